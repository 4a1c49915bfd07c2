"""A point's samples → its model."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.identify import identify
from airpath.stages.job import Result
from airpath.stages.records import save


def run(output: Path, samples: Result, states: list[str], min_fit: float) -> list[str]:
    model = identify(samples.load(Experiment), states, min_fit)
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}", *model.warnings]
