"""A point's lagged model → its look-ahead tuning."""

from pathlib import Path

import numpy as np

from airpath.arrays import Array
from airpath.lagged.advice import require_fit
from airpath.lagged.model import Lagged
from airpath.lookahead.design import design_law
from airpath.robustness.limits import Limits
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(
    output: Path,
    lagged: Path,
    states: list[str],
    min_fit: float,
    limits: Limits,
    scales: list[tuple[str, float]],
    ranges: list[float],
    tuning: Array,
) -> list[str]:
    model = load(Lagged, lagged)
    require_fit(model, states, min_fit)
    limits.require_inside(model.trim[: limits.states + limits.inputs], model.trim_source)
    tracked, scale = [states.index(name) for name, _ in scales], [size for _, size in scales]
    design = design_law(model, tracked, np.array(scale), np.array(ranges), tuning)
    save(design, output)
    return [f"Horizon: {design.horizon}", f"Tuning: {design.tuning.tolist()}", str(design.margins)]


if __name__ == "__main__":
    execute(run, snakemake)
