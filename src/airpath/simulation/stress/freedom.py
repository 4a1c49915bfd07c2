"""What the search may move, how far and how fast."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array, Indices, Mask
from airpath.simulation.loop import Trace
from airpath.simulation.scenario import Scenario


@dataclass(frozen=True)
class Freedom:
    """Each array has an entry for each free signal: all axes, then those that scenarios give."""

    column: Indices  # among the axes, the setpoints and the disturbances
    low: Array
    high: Array
    rate: Array  # the largest change in one sample
    is_assumed: Mask  # no scenario shows its rate
    outline: Array  # with two axes, a row for each line of the grid: (first, least, greatest)

    def values(self, shares: Array) -> Array:
        """(row, signal), from shares of the ranges. The second axis's depends on the first."""
        low, high = self._ends(self.low + shares * (self.high - self.low))
        return low + shares * (high - low)

    def shares(self, values: Array) -> Array:
        """The inverse of `values`, which takes what lies outside to the edge."""
        low, high = self._ends(values)
        return np.clip((values - low) / np.where(high > low, high - low, np.inf), 0, 1)

    def corners(self) -> Array:
        """(corner, signal), as shares."""
        return np.array(list(product(*([0.0, 1.0][: 1 + int(m)] for m in self.high > self.low))))

    def route(self, start: Array, end: Array) -> Array:
        """(stop, signal): a straight line, bent where it would leave the outline.

        The outline is convex between two lines of the grid, so stops on those are enough.
        """
        stops = [start]
        for first, least, greatest in self.outline[:: 1 if start[0] < end[0] else -1]:
            if min(start[0], end[0]) < first < max(start[0], end[0]):
                stop = start + (first - start[0]) / (end[0] - start[0]) * (end - start)
                stop[1] = np.clip(stop[1], least, greatest)
                stops.append(stop)
        return np.array([*stops, end])

    def of(self, trace: Trace) -> Array:
        """(sample, signal): the free signals in a run."""
        return _driving(trace)[:, self.column]

    def _ends(self, values: Array) -> tuple[Array, Array]:
        low, high = (np.tile(end, (len(values), 1)) for end in (self.low, self.high))
        if len(self.outline):
            first, least, greatest = self.outline.T
            low[:, 1] = np.interp(values[:, 0], first, least)
            high[:, 1] = np.interp(values[:, 0], first, greatest)
        return low, high


def freedom_in(bundle: Bundle, scenarios: Sequence[Scenario], runs: Sequence[Trace]) -> Freedom:
    """Axes range over the grid; setpoints and disturbances over what the scenarios give them."""
    signals, places, schedule = bundle.signals, bundle.grid.operating_point, bundle.grid.schedule
    axes, outputs, disturbances = map(len, (signals.axis, signals.output, signals.disturbance))
    count = axes + outputs + disturbances
    low, high, rate = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    for scenario, run in zip(scenarios, runs, strict=True):
        setpoint = _is_given(scenario.setpoint, outputs)
        given = np.r_[np.ones(axes, bool), setpoint, _is_given(scenario.disturbance, disturbances)]
        values = _driving(run)[:, given]
        low[given] = np.minimum(low[given], values.min(axis=0))
        high[given] = np.maximum(high[given], values.max(axis=0))
        rate[given] = np.maximum(rate[given], np.abs(np.diff(values, axis=0)).max(axis=0))
    low[:axes], high[:axes] = places.min(axis=0), places.max(axis=0)
    free = np.flatnonzero(low <= high)
    low, high, rate = low[free], high[free], rate[free]
    # With nothing to go by, the harshest: a jump over the whole range.
    is_assumed = (rate == 0) & (low < high) & (free < axes)
    rate = np.where(is_assumed, high - low, rate)
    lines = [(at, k[0], k[-1]) for at, k in zip(schedule.lines, schedule.knots, strict=True)]
    return Freedom(free, low, high, rate, is_assumed, np.reshape(lines * (axes == 2), (-1, 3)))


def _driving(trace: Trace) -> Array:
    return np.hstack([trace.operating_point, trace.reference, trace.disturbance])


def _is_given(values: Array | None, count: int) -> Mask:
    return np.zeros(count, bool) if values is None else np.isfinite(values).sum(axis=0) > 0
