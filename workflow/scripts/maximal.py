"""A point's model, observed box and room → its maximal sets."""

from pathlib import Path

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import Observed
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save
from airpath.tightening.methods import maximal_sets


def run(
    output: Path,
    model: Path,
    observed: Path,
    limits: Limits,
    trims: Array | None,
    horizon: int,
    share: float,
    methods: list[str],
) -> list[str]:
    """`trims` are the corners of the trims in the point's cell, if the grid table gives trims."""
    found = load(Model, model)
    limits.require_inside(found.trim, found.trim_source)
    trims = np.array([found.trim] * 2) if trims is None else trims
    sets = maximal_sets(found, load(Observed, observed).box, limits, trims, horizon, share, methods)
    save(sets, output)
    outcomes = [f"{k}: {s.unavailable or s.stop or 'solved'}" for k, s in sets.by_method.items()]
    return [f"Solver: {sets.solver}", *outcomes]


if __name__ == "__main__":
    execute(run, snakemake)
