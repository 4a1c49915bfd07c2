"""A point's model and samples → its observed disturbances."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.model import Model
from airpath.identification.observed import observe
from airpath.stages.job import Result
from airpath.stages.records import save


def run(output: Path, samples: Result, model: Result, states: list[str]) -> list[str]:
    observed = observe(model.load(Model), samples.load(Experiment), states)
    save(observed, output)
    return [f"Observed box: {observed.box.tolist()}", *observed.warnings]
