"""The numerical search: a coarse survey, one change shared by all points, then each point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from airpath.arrays import Array
from airpath.calibration.changes import changed, leaps
from airpath.calibration.cost import REJECTED, Cost, totals_of
from airpath.calibration.optimiser import minimise
from airpath.calibration.vetting import Vetting
from airpath.calibration.windows import Estimate
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Trace
from airpath.simulation.response import time_constant
from airpath.simulation.scenario import Scenario
from airpath.tuning import Tuning

SHARED_WINDOWS, POINT_WINDOWS = 12, 5
STEP = 0.25
FINALISTS = 2  # of the survey, to run on the whole scenarios
# What a point's own change must gain for its squared size, lest a few seconds of data decide it.
CAUTION = 1e-3
LEAST_VISIT = 3  # time constants; a point with less takes only the shared changes
MOST_CONFIRMATIONS = 3


@dataclass(frozen=True)
class Tuned:
    """A tuning, with its traces and cost on the whole scenarios."""

    tuning: Tuning
    traces: list[Trace]
    cost: float


@dataclass(frozen=True)
class Search:
    bench: Bench
    cost: Cost
    scenarios: Sequence[Scenario]
    evaluations: int
    report: Callable[[str], None]
    _judged: dict[bytes, Tuned] = field(default_factory=dict)

    @cached_property
    def vetting(self) -> Vetting:
        return Vetting(self.bench)

    def judge(self, tuning: Tuning) -> Tuned:
        return self.best_of([tuning])

    def best_of(self, tunings: Sequence[Tuning]) -> Tuned:
        """On the whole scenarios, which no tuning runs twice."""
        by_key = {tuning.table.tobytes(): tuning for tuning in tunings}
        new = {key: tuning for key, tuning in by_key.items() if key not in self._judged}
        for key, traces in zip(
            new, self.bench.trials([*new.values()], self.scenarios), strict=True
        ):
            self._judged[key] = (
                Tuned(new[key], traces, self.cost(totals_of(self.bench.bundle, traces)))
                if isinstance(traces, list)
                else Tuned(new[key], [], np.inf)
            )
        return min((self._judged[key] for key in by_key), key=lambda tuned: tuned.cost)

    def run(self, present: Tuned, points: list[int]) -> Tuned:
        """Tune `points`. A change is kept only if it lowers the cost of the whole scenarios."""

        def kept(*tunings: Tuning) -> Tuned:
            vetted = [self.vetting.passing(one, points, present.tuning) for one in tunings]
            return self.best_of([present.tuning, *vetted])

        self.report("Search: a coarse survey")
        present = kept(*self._survey(present, points))
        self.report("Search: all points together")
        present = kept(self._improved(present, points, None)[0])
        bundle, proposals = self.bench.bundle, {}
        in_use = np.concatenate([trace.point for trace in present.traces])
        for index, point in enumerate(points):
            self.report(f"Search: point {bundle.point[point]} ({index + 1} of {len(points)})")
            if np.count_nonzero(in_use == point) >= LEAST_VISIT * time_constant(bundle):
                proposals[point] = self._improved(present, [point], point)
        self.report("Search: confirming on the whole scenarios")
        ranked = sorted(
            (p for p in proposals if proposals[p][1] > 0), key=lambda p: -proposals[p][1]
        )
        for group in np.array_split(ranked, MOST_CONFIRMATIONS):
            tuning = present.tuning.copy()
            for point in group:
                tuning.table[point] = proposals[point][0].table[point]
            present = kept(tuning)
        return present

    def _survey(self, present: Tuned, points: list[int]) -> list[Tuning]:
        """The cost has several basins, such as one for giving up each output."""
        bundle = self.bench.bundle
        tunings = [changed(present.tuning, points, leap, bundle) for leap in leaps(bundle)]
        # This far from the present tuning, travel is estimated too roughly for a hard budget.
        lenient, known = replace(self.cost, travel_budget=np.inf), (present.tuning, present.traces)
        estimates = Estimate(self.bench, lenient, self.scenarios, known, SHARED_WINDOWS)(tunings)
        return [tunings[index] for index in np.argsort(estimates)[:FINALISTS]]

    def _improved(
        self, present: Tuned, points: list[int], focus: int | None
    ) -> tuple[Tuning, float]:
        """A tuning with one change at all `points`, and its estimated gain."""
        windows, caution, evaluations, stream = (
            (SHARED_WINDOWS, 0.0, 2 * self.evaluations, 0)
            if focus is None
            else (POINT_WINDOWS, CAUTION, self.evaluations, focus + 1)
        )
        known = present.tuning, present.traces
        estimate = Estimate(self.bench, self.cost, self.scenarios, known, windows, focus)

        def tuning(change: Array) -> Tuning:
            return changed(present.tuning, points, change, self.bench.bundle)

        def costs(batch: list[Array]) -> list[float]:
            estimates = estimate([tuning(change) for change in batch])
            found = estimates + caution * np.square(batch).sum(axis=1)
            # Several points are vetted afterwards; it would cost more than their windows here.
            for index in np.argsort(found) if len(points) == 1 else ():
                if not self.vetting.failing(tuning(batch[index]), points):
                    break
                found[index] += REJECTED
            return found.tolist()

        start = np.zeros(present.tuning.table.shape[1] - 1)
        best, gain = minimise(costs, start, STEP, evaluations, self.bench.setup.seed + stream)
        return tuning(best), gain
