"""The numerical search: a coarse survey, then an evolution at every point, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from airpath.calibration.changes import changed, leaps
from airpath.calibration.cost import Cost
from airpath.calibration.neighbours import filled
from airpath.calibration.optimiser import generations, strategy
from airpath.calibration.picks import Picks
from airpath.calibration.vetting import Vetting
from airpath.calibration.windows import Estimate
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Totals
from airpath.simulation.scenario import Scenario
from airpath.tuning import Tuning

LEAST_WINDOWS, WINDOWS_A_POINT = 12, 2
PHASES = (0.25, 0.75, 0.1)  # one for each round, so that each has windows of its own
STEP = 0.25
# What a point's change must gain for its squared size, lest a few seconds of data decide it.
CAUTION = 3e-4


@dataclass(frozen=True)
class Tuned:
    """A tuning on the whole scenarios. It has no traces or shares if the plant diverged."""

    tuning: Tuning
    traces: list[Trace]
    shares: Totals | None  # by point
    cost: float


@dataclass(frozen=True)
class Search:
    bench: Bench
    cost: Cost
    scenarios: Sequence[Scenario]
    evaluations: int
    report: Callable[[str], None]
    _judged: dict[bytes, Tuned] = field(default_factory=dict, init=False)

    @cached_property
    def vetting(self) -> Vetting:
        return Vetting(self.bench)

    def judge(self, tuning: Tuning) -> Tuned:
        return self.best_of([tuning])

    def best_of(self, tunings: Sequence[Tuning]) -> Tuned:
        """On the whole scenarios, which no tuning runs twice."""
        by_key = {tuning.table.tobytes(): tuning for tuning in tunings}
        new = {key: tuning for key, tuning in by_key.items() if key not in self._judged}
        for key, runs in zip(new, self.bench.trials([*new.values()], self.scenarios), strict=True):
            self._judged[key] = Tuned(new[key], [], None, np.inf)
            if isinstance(runs, list):
                shares = reduce(Totals.plus, map(self.cost.shares, runs))
                self._judged[key] = Tuned(new[key], runs, shares, self.cost(shares.summed()))
        return min((self._judged[key] for key in by_key), key=lambda tuned: tuned.cost)

    def run(self, present: Tuned, points: list[int], donors: dict[int, list[int]]) -> Tuned:
        """Tune `points`, at which `present` has passed its vetting. The others follow their donors.

        Each round works on windows, and keeps only what lowers the cost of the whole scenarios.
        """
        bundle, count = self.bench.bundle, max(LEAST_WINDOWS, WINDOWS_A_POINT * len(points))

        def tunings(start: Tuning, changes: Sequence[np.ndarray]) -> list[Tuning]:
            found = [filled(changed(start, points, one, bundle), donors, bundle) for one in changes]
            return self.vetting.with_margins(found)

        def begin(phase: float) -> tuple[Estimate, Picks]:
            known = present.tuning, present.traces
            estimate = Estimate(self.bench, self.cost, self.scenarios, known, count, True, phase)
            return estimate, Picks(self.cost, self.vetting, points, present.tuning, estimate.whole)

        # The cost has several basins, such as one for giving up each output.
        self.report("Search: a coarse survey")
        (estimate, picks), tried = begin(0.5), tunings(present.tuning, leaps(bundle))
        found = estimate.shares(tried)
        picks.offer(tried, found)
        costs = [self.cost(shares.summed()) if shares else np.inf for shares in found]
        present = self._kept(present, [picks.tuning, tried[int(np.argmin(costs))]], points, donors)
        start, size, seed = present.tuning, len(leaps(bundle)[0]), self.bench.setup.seed
        strategies = [strategy(size, STEP, seed + point) for point in points]
        for round_, phase in enumerate(PHASES, 1):
            self.report(f"Search: round {round_} of {len(PHASES)}")
            estimate, picks = begin(phase)
            for _ in generations(self.evaluations):
                changes = np.array([one.ask() for one in strategies])  # (point, tuning, entry)
                tried = tunings(start, [*changes.swapaxes(0, 1)])
                by_point = picks.offer(tried, estimate.shares(tried))
                by_point += CAUTION * np.square(changes).sum(axis=2)
                for one, vectors, values in zip(strategies, changes, by_point, strict=True):
                    one.tell([*vectors], values.tolist())
            (mean,) = tunings(start, [np.array([one.mean for one in strategies])])
            present = self._kept(present, [picks.tuning, mean], points, donors)
        return present

    def _kept(
        self, present: Tuned, new: list[Tuning], points: list[int], donors: dict[int, list[int]]
    ) -> Tuned:
        """The best rows of these, by what each did on the whole scenarios."""
        bundle = self.bench.bundle
        new = self.vetting.with_margins([filled(tuning, donors, bundle) for tuning in new])
        self.best_of(new)
        assert present.shares
        picks = Picks(self.cost, self.vetting, points, present.tuning, present.shares)
        picks.offer(new, [self.judge(tuning).shares for tuning in new])
        combined = self.vetting.with_margins([filled(picks.tuning, donors, bundle)])
        passing = [tuning for tuning in new if not self.vetting.failing(tuning, points)]
        return self.best_of([present.tuning, *passing, *combined])
