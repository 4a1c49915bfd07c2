"""Choosing each point's row from among the tunings that were tried.

A run's error and travel are charged to the point in use. So one run tries a row at every point,
and the rows of different runs can be combined.
"""

import numpy as np

from airpath.calibration.cost import REJECTED, Cost
from airpath.calibration.vetting import Vetting
from airpath.core.tuning import Tuning
from airpath.simulation.metrics import Totals

MOST_SWEEPS = 5


def best_rows(
    cost: Cost,
    vetting: Vetting,
    points: list[int],
    start: tuple[Tuning, Totals],
    tried: list[Tuning],
    found: list[Totals | None],
) -> Tuning:
    """`start` has passed its vetting at `points`. The totals are by point, and None if diverged."""
    tuning, whole = start
    rows = np.array([one.table for one in (tuning, *tried)])
    shares = np.array([(one or whole).table for one in (whole, *found)])
    barred = np.zeros(rows.shape[:2], bool)  # by tuning and point
    barred[1:][[one is None for one in found]] = True
    every = np.arange(len(tuning.table))
    picked = np.zeros_like(every)

    def costs(point: int) -> list[float]:
        others = np.delete(shares[picked, every], point, axis=0).sum(axis=0)
        return [
            1e6 * REJECTED if is_barred else cost(whole.like(others + own))
            for is_barred, own in zip(barred[:, point], shares[:, point], strict=True)
        ]

    while True:
        for _ in range(MOST_SWEEPS):
            before = picked.copy()
            for point in points:
                picked[point] = np.argmin(costs(point))
            if (before == picked).all():
                break
        best = tuning.like(rows[picked, every])
        if not (failing := vetting.failing(best, points)):
            return best
        barred[picked[failing], failing] = True
        picked[failing] = 0
