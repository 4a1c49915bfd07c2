"""A point's model and samples → its observed disturbances."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.model import Model
from airpath.identification.observed import observe
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(output: Path, samples: Path, model: Path, states: list[str]) -> list[str]:
    observed = observe(load(Model, model), load(Experiment, samples), states)
    save(observed, output)
    return [f"Observed box: {observed.box.tolist()}", *observed.warnings]


if __name__ == "__main__":
    execute(run, snakemake)
