"""A point's model, observed box and room → its maximal sets."""

from pathlib import Path

import numpy as np

from airpath.arrays import Array
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.robustness.limits import Limits
from airpath.robustness.methods import maximal_sets
from airpath.stages.job import Result
from airpath.stages.records import save


def run(
    output: Path,
    model: Result,
    observed: Result,
    limits: Limits,
    trims: Array | None,
    horizon: int,
    share: float,
    methods: list[str],
) -> list[str]:
    """`trims` are the corners of the trims in the point's cell, if the grid table gives trims."""
    found = model.load(Model)
    limits.require_inside(found.trim, found.trim_source)
    trims = np.array([found.trim] * 2) if trims is None else trims
    sets = maximal_sets(found, observed.load(Observed).box, limits, trims, horizon, share, methods)
    save(sets, output)
    outcomes = [f"{k}: {s.unavailable or s.stop or 'solved'}" for k, s in sets.by_method.items()]
    return [f"Solver: {sets.solver}", *outcomes]
