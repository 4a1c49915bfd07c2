"""A point's samples → its model."""

from functools import partial
from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.identify import identify
from airpath.lagged.advice import one_lag_cause
from airpath.lagged.model import Lagged
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(
    output: Path, samples: Path, lagged: Path, states: list[str], min_fit: float, sample_time: float
) -> list[str]:
    cause = partial(one_lag_cause, load(Lagged, lagged), sample_time, min_fit)
    model = identify(load(Experiment, samples), states, min_fit, cause)
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}", *model.warnings]


if __name__ == "__main__":
    execute(run, snakemake)
