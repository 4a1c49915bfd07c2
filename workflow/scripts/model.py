"""A point's samples → its model."""

from pathlib import Path

from airpath.core.arrays import Array
from airpath.models.experiment import Experiment
from airpath.models.lagged.advice import one_lag_cause
from airpath.models.lagged.identify import identify_lagged
from airpath.models.one_lag.identify import identify
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save


def run(
    output: Path,
    samples: Path,
    states: list[str],
    inputs: list[str],
    disturbances: list[str],
    min_fit: float,
    sample_time: float,
) -> list[str]:
    experiment = load(Experiment, samples)

    def cause(fit: Array) -> str:
        # Few points need this, so the job does not wait for the lagged stage's result.
        lagged = identify_lagged(experiment, [*states, *inputs, *disturbances])
        return one_lag_cause(lagged, sample_time, min_fit, fit)

    model = identify(experiment, states, min_fit, cause)
    save(model, output)
    return [f"Chose: {model.origin}", f"Fit in %: {model.fit.round(1).tolist()}", *model.warnings]


if __name__ == "__main__":
    execute(run, snakemake)
