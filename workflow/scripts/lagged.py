"""A point's samples → its lagged model."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.lagged.identify import identify_lagged
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(output: Path, samples: Path, states: list[str], inputs: list[str]) -> list[str]:
    model = identify_lagged(load(Experiment, samples), [*states, *inputs])
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}"]


if __name__ == "__main__":
    execute(run, snakemake)
