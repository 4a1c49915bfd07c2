"""A point's model and samples → its observed disturbances."""

from pathlib import Path

from airpath.models.experiment import Experiment
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import observe
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save


def run(output: Path, samples: Path, model: Path, states: list[str]) -> list[str]:
    observed = observe(load(Model, model), load(Experiment, samples), states)
    save(observed, output)
    return [f"Observed box: {observed.box.tolist()}", *observed.warnings]


if __name__ == "__main__":
    execute(run, snakemake)
