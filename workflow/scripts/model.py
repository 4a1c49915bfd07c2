"""A point's samples → its model."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.identify import identify
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(output: Path, samples: Path, states: list[str], min_fit: float) -> list[str]:
    model = identify(load(Experiment, samples), states, min_fit)
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}", *model.warnings]


if __name__ == "__main__":
    execute(run, snakemake)
