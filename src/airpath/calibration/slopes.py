"""The optimiser, after Gauss and Newton: where the cost is least if the signals change linearly.

The cost has narrow valleys, such as those in which two inputs cancel in one output. The signals
themselves are nearly linear in the tuning, so one probe of each coordinate shows the valleys too.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, approx_fprime, minimize

from airpath.calibration.windows import Estimate
from airpath.core.arrays import Array
from airpath.simulation.contenders import Contender
from airpath.simulation.loop import Diverged

PROBE = 0.1
EVALUATIONS_A_ROUND = 8

Penalty = Callable[[Array], tuple[float, Array]]  # of a change: a further cost, and its gradient


def rounds_for(evaluations: int) -> int:
    return max(evaluations // EVALUATIONS_A_ROUND, 1)


class Slopes:
    """Of the `estimate`'s signals and totals, at the contender that it was made for.

    Each of `probes` has one coordinate moved at all `points`, by its column of `probe`. That is
    (point, coordinate), as are all changes. An estimate that is not by point has only point 0.
    """

    def __init__(
        self, estimate: Estimate, points: list[int], probes: Sequence[Contender], probe: Array
    ) -> None:
        self._cost, self._whole, self._points = estimate.cost, estimate.whole, points
        point, weight = estimate.shares_of_samples()
        tuned, row = np.isin(point, points), np.searchsorted(points, point)
        self._row, self._weight = row[tuned], weight[tuned]
        self._signals = estimate.signals(estimate.before)[tuned]
        self._of_signals = np.zeros((len(probes), *self._signals.shape))
        self._of_totals = np.zeros((*probe.shape, self._whole.table.shape[1]))
        # Error and travel follow from the signals, and violations have no slope.
        held = {key: vars(self._whole)[key] for key in ("squared_error", "travel", "violations")}
        for i, runs in enumerate(estimate.trials(probes)):
            if not isinstance(runs, Diverged):
                moved = estimate.signals(runs)[tuned] - self._signals
                self._of_signals[i] = moved / probe[self._row, i, None]
                more = replace(estimate.scaled(runs), **held).table - self._whole.table
                self._of_totals[:, i] = more[points] / probe[:, i, None]

    def step(self, low: Array, high: Array, penalty: Penalty | None = None) -> Array:
        """The best change within these bounds."""

        def objective(flat: Array) -> tuple[float, Array]:
            cost, gradient = self._predicted(change := flat.reshape(low.shape))
            more, steeper = penalty(change) if penalty else (0, 0)
            return cost + more, (gradient + steeper).ravel()

        bounds = Bounds(low.ravel(), high.ravel())
        found = minimize(objective, np.zeros(low.size), jac=True, bounds=bounds)
        return np.reshape(found.x, low.shape)

    def _predicted(self, change: Array) -> tuple[float, Array]:
        """The cost, and its gradient."""
        old, outputs = self._signals, len(self._cost.trims.squared_error)
        new = old + np.einsum("its,ti->ts", self._of_signals, change[self._row])
        is_error = np.arange(old.shape[1]) < outputs
        more = np.where(is_error, new**2 - old**2, np.abs(new) - np.abs(old))
        more = (self._weight * more).sum(axis=0)
        table = self._whole.table
        table[self._points] += np.einsum("pi,pif->pf", change, self._of_totals)
        row = np.maximum(table, 0).sum(axis=0)  # a point's overshoot can only vanish
        (totals := self._whole.like(row)).squared_error[:] += more[:outputs]
        totals.travel[:] += more[outputs:]

        def cost(row: Array) -> float:
            return self._cost(self._whole.like(np.maximum(row, 0)))

        by_total = approx_fprime(row, cost, 1e-6 * np.abs(row) + 1e-12)
        by_total[-2] = 0  # the violations
        price = self._whole.like(by_total)
        by_signal = self._weight * np.r_[price.squared_error, price.travel]
        by_signal *= np.where(is_error, 2 * new, np.sign(new))
        gradient = np.einsum("pif,pf->pi", self._of_totals, by_total * (table[self._points] >= 0))
        np.add.at(gradient, self._row, np.einsum("its,ts->ti", self._of_signals, by_signal))
        return cost(row), gradient
