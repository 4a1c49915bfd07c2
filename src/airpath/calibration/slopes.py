"""A step of Gauss and Newton: where the cost is least if the loop's signals change linearly.

The cost has narrow valleys, such as those in which two inputs cancel in one output. The signals
themselves are nearly linear in the tuning, so one probe of each coordinate shows the valleys too.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, approx_fprime, minimize

from airpath.calibration.changes import change_between, changed
from airpath.calibration.cost import Cost
from airpath.calibration.vetting import Vetting
from airpath.calibration.windows import Estimate
from airpath.core.arrays import Array
from airpath.core.tuning import Tuning
from airpath.simulation.loop import Diverged

PROBE = 0.1
# What a point must gain by a squared unit of change, lest a few seconds of data decide it:
CAUTION = 4e-3  # of the part of its change that the other points do not share
LEAST_GAIN = 2e-4  # of all of it
# The vetting's figures are taken as logarithms of the share that they use of what is allowed.
USES = (0.1, 3.0)  # outside these, a share's size does not matter
RESERVE, OVERUSE = 0.12, 0.3  # the cost of the squared logarithm sets in this much early


class Slopes:
    """Of the `estimate`'s signals and totals, at the tuning that it was made for."""

    def __init__(
        self,
        cost: Cost,
        vetting: Vetting,
        estimate: Estimate,
        tuning: Tuning,
        points: list[int],
        sign: int,
    ) -> None:
        """`sign` is that of the probes, where the tuning's bounds leave the choice."""
        self._cost, self._whole, self._tuning, self._points = cost, estimate.whole, tuning, points
        low, high = self._room(PROBE)
        probe = np.where(np.abs(low + high) < PROBE / 10, sign, np.sign(low + high)) * PROBE
        probes = [changed(tuning, points, probe * one, cost.bundle) for one in np.eye(len(probe.T))]
        uses = np.log(np.clip(vetting.uses(tuning, points, probes), *USES))
        self._use, self._of_use = uses[0], (uses[1:] - uses[0]) / probe.T[:, :, None]
        point, weight = estimate.shares_of_samples()
        tuned, row = np.isin(point, points), np.searchsorted(points, point)
        self._row, self._weight = row[tuned], weight[tuned]
        self._signals = estimate.signals(estimate.before)[tuned]
        self._of_signals = np.zeros((len(probes), *self._signals.shape))
        self._of_totals = np.zeros((*probe.shape, self._whole.table.shape[1]))
        for i, runs in enumerate(estimate.trials(probes)):
            if not isinstance(runs, Diverged):
                moved = estimate.signals(runs)[tuned] - self._signals
                self._of_signals[i] = moved / probe[self._row, i, None]
                found = replace(
                    estimate.scaled(runs),
                    squared_error=self._whole.squared_error,
                    travel=self._whole.travel,
                    violations=self._whole.violations,
                )
                self._of_totals[:, i] = (found.table - self._whole.table)[points] / probe[
                    :, i, None
                ]

    def step(self, radius: float) -> Array:
        """(point, coordinate), with none above `radius`."""
        low, high = self._room(radius)

        def objective(flat: Array) -> tuple[float, Array]:
            cost, gradient = self._predicted(change := flat.reshape(low.shape))
            own = change - change.mean(axis=0)
            cost += CAUTION * np.square(own).sum() + LEAST_GAIN * np.square(change).sum()
            use = self._use + np.einsum("ipf,pi->pf", self._of_use, change)
            over = np.maximum(use + RESERVE, 0)
            cost += OVERUSE * np.square(over).sum()
            gradient += 2 * OVERUSE * np.einsum("ipf,pf->pi", self._of_use, over)
            return cost, (gradient + 2 * (CAUTION * own + LEAST_GAIN * change)).ravel()

        bounds = Bounds(low.ravel(), high.ravel())
        found = minimize(objective, np.zeros(low.size), jac=True, bounds=bounds)
        return np.reshape(found.x, low.shape)

    def _room(self, radius: float) -> tuple[Array, Array]:
        tuning, points, bundle = self._tuning, self._points, self._cost.bundle
        every = np.ones(tuning.table.shape[1] - 1)
        low, high = (
            change_between(tuning, changed(tuning, points, size * every, bundle), points, bundle)
            for size in (-radius, radius)
        )
        return np.clip(low, -radius, 0), np.clip(high, 0, radius)

    def _predicted(self, change: Array) -> tuple[float, Array]:
        """The cost, and its gradient."""
        old, outputs = self._signals, len(self._cost.bundle.signals.output)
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
