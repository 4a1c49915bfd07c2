"""The numerical search: a coarse survey, then steps downhill at every point, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from airpath.calibration.changes import changed, leaps, room
from airpath.calibration.cost import Cost
from airpath.calibration.neighbours import filled
from airpath.calibration.picks import best_rows
from airpath.calibration.slopes import PROBE, Slopes, rounds_for
from airpath.calibration.vetting import Vetting
from airpath.calibration.windows import Estimate
from airpath.core.arrays import Array
from airpath.core.tuning import Tuning
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Totals
from airpath.simulation.scenario import Scenario

SURVEY_WINDOWS, ROUND_WINDOWS, LEAST_WINDOWS = 2, 3, 12  # the first two for each point
GOLDEN = 0.618  # moves the windows' phase on, so that each round has windows of its own
RADII = (0.5, 0.25, 0.12)  # of the steps that a round tries
CONVERGED = 0.003  # of the cost, if no step changes it by more
# What a point must gain by a squared unit of change, lest a few seconds of data decide it:
CAUTION = 4e-3  # of the part of its change that the other points do not share
LEAST_GAIN = 2e-4  # of all of it
# The vetting's figures are taken as logarithms of the share that they use of what is allowed.
USES = (0.1, 3.0)  # outside these, a share's size does not matter
RESERVE, OVERUSE = 0.12, 0.3  # the cost of the squared logarithm sets in this much early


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
        bundle = self.bench.bundle

        def estimated(windows_a_point: int, round_: int) -> Estimate:
            count, phase = max(LEAST_WINDOWS, windows_a_point * len(points)), 0.5 + GOLDEN * round_
            known = present.tuning, present.traces
            return Estimate(self.bench, self.cost, self.scenarios, known, count, True, phase % 1)

        def tunings(changes: list[Array]) -> list[Tuning]:
            found = [changed(present.tuning, points, change, bundle) for change in changes]
            return self.vetting.with_margins([filled(one, donors, bundle) for one in found])

        # The cost has several basins, such as one for giving up each output.
        self.report("Search: a coarse survey")
        estimate, tried = estimated(SURVEY_WINDOWS, 0), tunings(leaps(bundle))
        start, found = (present.tuning, estimate.whole), estimate.shares(tried)
        picked = best_rows(self.cost, self.vetting, points, start, tried, found)
        costs = [self.cost(shares.summed()) if shares else np.inf for shares in found]
        present = self._kept(present, [picked, tried[int(np.argmin(costs))]], points, donors)
        for round_ in range(1, (rounds := rounds_for(self.evaluations)) + 1):
            self.report(f"Search: round {round_} of at most {rounds}")
            estimate, tuning = estimated(ROUND_WINDOWS, round_), present.tuning
            tried = tunings(self._steps(estimate, tuning, points, (-1) ** round_))
            costs = estimate(tried)
            best, *others = (tried[i] for i in np.argsort(costs))
            if abs(min(costs) / present.cost - 1) < CONVERGED:
                break
            passing = self.vetting.passing(best, points, *others, tuning)
            present = self._kept(present, [passing], points, donors)
        return present

    def _steps(
        self, estimate: Estimate, tuning: Tuning, points: list[int], sign: int
    ) -> list[Array]:
        """One for each radius. `sign` is that of the probes, where the bounds leave the choice."""
        bundle = self.bench.bundle
        low, high = room(tuning, points, PROBE, bundle)
        probe = np.where(np.abs(low + high) < PROBE / 10, sign, np.sign(low + high)) * PROBE
        probes = [changed(tuning, points, probe * one, bundle) for one in np.eye(len(probe.T))]
        uses = np.log(np.clip(self.vetting.uses(tuning, points, probes), *USES))
        of_use = (uses[1:] - uses[0]) / probe.T[:, :, None]

        def penalty(change: Array) -> tuple[float, Array]:
            own = change - change.mean(axis=0)
            over = np.maximum(uses[0] + np.einsum("ipf,pi->pf", of_use, change) + RESERVE, 0)
            cost = CAUTION * np.square(own).sum() + LEAST_GAIN * np.square(change).sum()
            half = CAUTION * own + LEAST_GAIN * change
            half += OVERUSE * np.einsum("ipf,pf->pi", of_use, over)
            return cost + OVERUSE * np.square(over).sum(), 2 * half

        slopes = Slopes(estimate, points, probes, probe)
        return [slopes.step(*room(tuning, points, radius, bundle), penalty) for radius in RADII]

    def _kept(
        self, present: Tuned, new: list[Tuning], points: list[int], donors: dict[int, list[int]]
    ) -> Tuned:
        """The best rows of these, by what each did on the whole scenarios."""
        bundle = self.bench.bundle
        new = self.vetting.with_margins([filled(tuning, donors, bundle) for tuning in new])
        self.best_of(new)
        assert present.shares
        start, found = (present.tuning, present.shares), [self.judge(one).shares for one in new]
        picked = best_rows(self.cost, self.vetting, points, start, new, found)
        combined = self.vetting.with_margins([filled(picked, donors, bundle)])
        passing = [tuning for tuning in new if not self.vetting.failing(tuning, points)]
        return self.best_of([present.tuning, *passing, *combined])
