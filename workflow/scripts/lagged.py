"""A point's samples → its lagged model."""

from pathlib import Path

from airpath.models.experiment import Experiment
from airpath.models.lagged.identify import identify_lagged
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save


def run(
    output: Path, samples: Path, states: list[str], inputs: list[str], disturbances: list[str]
) -> list[str]:
    model = identify_lagged(load(Experiment, samples), [*states, *inputs, *disturbances])
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}"]


if __name__ == "__main__":
    execute(run, snakemake)
