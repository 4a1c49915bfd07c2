"""Estimating a tuning's cost on whole scenarios from a few short windows of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import compress

import numpy as np

from airpath.arrays import Array
from airpath.calibration.cost import REJECTED, Cost, totals_of
from airpath.simulation.bench import Bench
from airpath.simulation.contenders import Contender
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.metrics import Totals, outputs_of, totals
from airpath.simulation.response import time_constant
from airpath.simulation.scenario import Scenario

WINDOW, LEAD_IN = 5, 2  # time constants of the plant


@dataclass(frozen=True)
class Window:
    """A stretch of a scenario after a lead-in, in which the plant forgets its settled start."""

    scenario: Scenario
    lead_in: int

    @staticmethod
    def of(scenario: Scenario, known: Trace, rows: slice, lag: int) -> "Window":
        """Under a setpoint or a load, it starts from the inputs of the `known` run."""
        first = max(rows.start - LEAD_IN * lag, 0)
        part = scenario.part(first, rows.stop)
        if first and scenario.is_driven:
            inputs = known.u[first] - known.trim[first, known.x.shape[1] :]
            part = replace(part, first_inputs=inputs)
        return Window(part, rows.start - first)

    def judged(self, trace: Trace) -> Trace:
        return trace.part(slice(self.lead_in, None))


class Estimate:
    """The cost of a contender near `present`, whose whole `traces` are known.

    Windows are drawn in proportion to their error and to the time that `point` (or any point) is
    in use there, and count for the inverse of their chance.
    """

    def __init__(
        self,
        bench: Bench,
        cost: Cost,
        scenarios: Sequence[Scenario],
        present: tuple[Contender, list[Trace]],
        count: int,
        point: int | None = None,
    ) -> None:
        self._bench, self._cost = bench, cost
        contender, traces = present
        self._whole, lag = totals_of(bench.bundle, traces), time_constant(bench.bundle)
        # Scenarios that are no longer than the windows would be are run whole.
        samples = int(self._whole.samples)
        length = samples if samples <= count * (WINDOW + LEAD_IN) * lag else WINDOW * lag
        blocks = [
            (scenario, trace, slice(start, start + length))
            for scenario, trace in zip(scenarios, traces, strict=True)
            for start in range(0, len(trace.time) - 1, length)
        ]
        parts = [trace.part(rows) for _, trace, rows in blocks]
        interest = np.array([self._interest(part, point) for part in parts])
        chosen = _drawn(interest, count)
        self._windows = [Window.of(*blocks[i], lag) for i in chosen]
        self._weights = list(chosen.values())
        self._affected = totals_of(bench.bundle, list(compress(parts, interest)))
        (before,) = bench.runs([contender], [window.scenario for window in self._windows])
        self._before = self._weighted(before)

    def __call__(self, contenders: Sequence[Contender]) -> list[float]:
        outcomes = self._bench.trials(contenders, [window.scenario for window in self._windows])
        return [
            1e6 * REJECTED if isinstance(traces, Diverged) else self._cost(self._totals(traces))
            for traces in outcomes
        ]

    def _totals(self, traces: list[Trace]) -> Totals:
        """Error and travel change by the windows' ratio, which varies far less than their sum."""
        whole, after = self._whole, self._weighted(traces)

        def scaled(name: str) -> Array:
            old, new = getattr(self._before, name), getattr(after, name)
            factor = np.divide(getattr(self._affected, name), old, np.ones(len(old)), where=old > 0)
            return getattr(whole, name) + factor * (new - old)

        # Violations that the windows show are real; those that they miss are taken to stay.
        unseen = max(whole.violations - self._before.violations, 0)
        return replace(
            whole,
            squared_error=scaled("squared_error"),
            travel=scaled("travel"),
            overshoot=np.maximum(whole.overshoot + after.overshoot - self._before.overshoot, 0),
            violations=unseen + after.violations,
        )

    def _weighted(self, traces: list[Trace]) -> Totals:
        parts = zip(self._windows, traces, self._weights, strict=True)
        found = (totals(self._bench.bundle, w.judged(t)).times(weight) for w, t, weight in parts)
        return reduce(Totals.plus, found)

    def _interest(self, part: Trace, point: int | None) -> float:
        bundle = self._bench.bundle
        y, reference = outputs_of(bundle, part)
        error = np.mean((y - reference) ** 2 / (self._whole.rms**2 + 1e-300), axis=1)
        broken = ((part.x > bundle.x_max) | (part.x < bundle.x_min)).any(axis=1)
        return float(
            np.sum((0.5 + error + 100 * broken) * (True if point is None else part.point == point))
        )


def _drawn(interest: Array, count: int) -> dict[int, float]:
    """Up to `count` indices, evenly spaced by interest, each with the inverse of its chance."""
    chance = (interest > 0).astype(float)
    if chance.sum() > count:
        chance = np.zeros(len(interest))
        for _ in range(count):  # those that would pass certainty hand their excess to the others
            open_ = chance < 1
            chance[open_] = np.minimum(
                interest[open_] * (count - (~open_).sum()) / interest[open_].sum(), 1
            )
    marks = np.arange(round(chance.sum())) + 0.5
    return {int(i): 1 / chance[i] for i in np.searchsorted(np.cumsum(chance), marks)}
