"""Choosing each point's row from among the tunings that were tried.

A run's error and travel are charged to the point in use. So one run tries a row at every point,
and the rows of different runs can be combined.
"""

import numpy as np

from airpath.calibration.cost import REJECTED, Cost
from airpath.calibration.vetting import Vetting
from airpath.simulation.metrics import Totals
from airpath.tuning import Tuning

MOST_SWEEPS = 5


class Picks:
    """The first tuning has passed its vetting at `points`. Each comes with its totals by point."""

    def __init__(
        self, cost: Cost, vetting: Vetting, points: list[int], tuning: Tuning, shares: Totals
    ) -> None:
        self._cost, self._vetting, self._points = cost, vetting, points
        self._tunings, self._shares, self._like = [tuning], [shares.table], shares.like
        self._picked = np.zeros(len(tuning.table), int)
        self._barred: set[tuple[int, int]] = set()  # (tuning, point)

    @property
    def tuning(self) -> Tuning:
        rows = [self._tunings[index].table[point] for point, index in enumerate(self._picked)]
        return self._tunings[0].like(np.array(rows))

    def offer(self, tunings: list[Tuning], found: list[Totals | None]) -> None:
        for tuning, shares in zip(tunings, found, strict=True):
            if shares is None:
                self._barred |= {(len(self._tunings), point) for point in self._points}
            self._tunings.append(tuning)
            self._shares.append(shares.table if shares else self._shares[0])
        passed = self._picked.copy()
        self._sweep()
        while failing := self._vetting.failing(self.tuning, self._points):
            self._barred |= {(int(self._picked[point]), point) for point in failing}
            self._picked[failing] = passed[failing]
            self._sweep()

    def _sweep(self) -> None:
        for _ in range(MOST_SWEEPS):
            before = self._picked.copy()
            for point in self._points:
                self._picked[point] = np.argmin(self._costs(point))
            if (before == self._picked).all():
                break

    def _costs(self, point: int) -> list[float]:
        picked = np.array([self._shares[index][p] for p, index in enumerate(self._picked)])
        others = np.delete(picked, point, axis=0).sum(axis=0)
        return [
            1e6 * REJECTED
            if (index, point) in self._barred
            else self._cost(self._like(others + shares[point]))
            for index, shares in enumerate(self._shares)
        ]
