"""Estimating a tuning's cost on whole scenarios from a few short windows of them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from airpath.calibration.cost import REJECTED, Cost
from airpath.core.arrays import Array, Indices
from airpath.simulation.bench import Bench, Outcome
from airpath.simulation.contenders import Contender
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.metrics import Totals, outputs_of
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

    Windows are drawn in proportion to their error, and count for the inverse of their chance. With
    `by_point`, each point's share is estimated apart, and rare points get more than their part of
    the windows. Another `phase`, between 0 and 1, draws other windows.
    """

    def __init__(
        self,
        bench: Bench,
        cost: Cost,
        scenarios: Sequence[Scenario],
        present: tuple[Contender, list[Trace]],
        count: int,
        by_point: bool = False,
        phase: float = 0.5,
    ) -> None:
        self._bench, self.cost, self._by_point = bench, cost, by_point
        (contender, traces), lag = present, time_constant(bench.bundle)
        self.whole = reduce(Totals.plus, (cost.shares(trace, by_point) for trace in traces))
        # Scenarios that are no longer than the windows would be are run whole.
        samples = int(self.whole.samples.sum())
        length = samples if samples <= count * (WINDOW + LEAD_IN) * lag else WINDOW * lag
        blocks = [
            (scenario, trace, slice(start, start + length))
            for scenario, trace in zip(scenarios, traces, strict=True)
            for start in range(0, len(trace.time) - 1, length)
        ]
        interest = np.array([self._interest(trace.part(rows)) for _, trace, rows in blocks])
        chosen = _drawn(interest, len(blocks) if length == samples else count, phase)
        self._windows = [Window.of(*blocks[i], lag) for i in chosen]
        self._weights = list(chosen.values())
        (self.before,) = bench.runs([contender], [window.scenario for window in self._windows])
        self._before = self._weighted(self.before)

    def __call__(self, contenders: Sequence[Contender]) -> list[float]:
        found = self.shares(contenders)
        return [self.cost(shares.summed()) if shares else 1e6 * REJECTED for shares in found]

    def around(self, traces: list[Trace]) -> "Estimate":
        """On the same windows, with the contender that ran these as the present one."""
        new = copy(self)
        new.whole, new.before, new._before = self.scaled(traces), traces, self._weighted(traces)
        return new

    def trials(self, contenders: Sequence[Contender]) -> list[Outcome]:
        return self._bench.trials(contenders, [window.scenario for window in self._windows])

    def shares(self, contenders: Sequence[Contender]) -> list[Totals | None]:
        """None for one under which the plant diverges."""
        outcomes = self.trials(contenders)
        return [None if isinstance(runs, Diverged) else self.scaled(runs) for runs in outcomes]

    def scaled(self, traces: list[Trace]) -> Totals:
        """Error and travel change by the windows' ratio, which varies far less than their sum."""
        whole, before, after = self.whole, self._before, self._weighted(traces)

        def scaled(name: str) -> Array:
            known, old, new = (getattr(one, name) for one in (whole, before, after))
            return known + self._ratio(name) * (new - old)

        # Faults that the windows show are real; those that they miss are taken to stay.
        return replace(
            whole,
            squared_error=scaled("squared_error"),
            travel=scaled("travel"),
            overshoot=np.maximum(whole.overshoot + after.overshoot - before.overshoot, 0),
            violations=np.maximum(whole.violations - before.violations, 0) + after.violations,
            excess=np.maximum(whole.excess - before.excess, 0) + after.excess,
        )

    def signals(self, traces: list[Trace]) -> Array:
        """(sample, signal): the outputs' errors, then the inputs' moves, in all windows."""
        found = []
        for window, trace in zip(self._windows, traces, strict=True):
            y, reference = outputs_of(self._bench.bundle, part := window.judged(trace))
            found.append(np.hstack([y - reference, np.diff(part.u, axis=0, prepend=part.u[:1])]))
        return np.vstack(found)

    def shares_of_samples(self) -> tuple[Indices, Array]:
        """For `signals`: each sample's point, and what its squared errors and moves count for."""
        points = [w.judged(t).point for w, t in zip(self._windows, self.before, strict=True)]
        weight = np.repeat(self._weights, [*map(len, points)])
        point = np.concatenate(points) * self._by_point
        ratios = np.hstack([self._ratio("squared_error"), self._ratio("travel")])
        return point, weight[:, None] * ratios[point]

    def _ratio(self, name: str) -> Array:
        known, seen = getattr(self.whole, name), getattr(self._before, name)
        return np.divide(known, seen, np.ones_like(seen), where=seen > 0)

    def _weighted(self, traces: list[Trace]) -> Totals:
        parts = zip(self._windows, traces, self._weights, strict=True)
        found = (self.cost.shares(w.judged(t), self._by_point).times(k) for w, t, k in parts)
        return reduce(Totals.plus, found)

    def _interest(self, part: Trace) -> float:
        bundle, whole = self._bench.bundle, self.whole
        y, reference = outputs_of(bundle, part)
        error = np.mean((y - reference) ** 2 / (whole.summed().rms ** 2 + 1e-300), axis=1)
        broken = ((part.x > bundle.signals.x_max) | (part.x < bundle.signals.x_min)).any(axis=1)
        interest = 0.5 + error + 100 * broken
        if self._by_point:
            interest *= 1 + 10 * min(self.cost.shares(part, False).excess[0], 1)
            interest /= np.sqrt(whole.samples[part.point])
        return float(interest.sum())


def _drawn(interest: Array, count: int, phase: float = 0.5) -> dict[int, float]:
    """Up to `count` indices, evenly spaced by interest, each with the inverse of its chance."""
    chance = (interest > 0).astype(float)
    if chance.sum() > count:
        chance = np.zeros(len(interest))
        for _ in range(count):  # those that would pass certainty hand their excess to the others
            open_ = chance < 1
            chance[open_] = np.minimum(
                interest[open_] * (count - (~open_).sum()) / interest[open_].sum(), 1
            )
    marks = np.arange(round(chance.sum())) + phase
    return {int(i): 1 / chance[i] for i in np.searchsorted(np.cumsum(chance), marks)}
