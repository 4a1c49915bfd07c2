"""For each state limit, the driving that leaves it the least room. A search, and no proof."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution

from airpath.core.arrays import Array
from airpath.simulation.bench import FEW, Bench
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.response import time_constant
from airpath.simulation.scenario import Scenario
from airpath.simulation.stress.freedom import Freedom
from airpath.simulation.stress.paths import LONGEST, Paths

POPULATION = 10
ROUNDS = 3, 30  # the fewest and the most, for each limit
SAMPLES = 60_000  # after which no more rounds start. Not seconds, which differ between machines.
# The worst driving mostly lies on an edge and is as fast as allowed, so plans reach past their
# range and are clipped.
OVERHANG = 0.25


@dataclass(frozen=True)
class Worst:
    room: float  # negative past the limit; -inf if the plant's state was not finite
    scenario: Scenario
    is_searched: bool  # or else one of the study's own, which the search did not beat


def rooms_in(bench: Bench, trace: Trace) -> Array:
    """(sample, state limit)."""
    limits = bench.bundle.signals.limits
    rows = limits.on_state
    return limits.bound[rows] - limits.sign[rows] * trace.x[:, limits.column[rows]]


def least_rooms(bench: Bench, scenarios: Sequence[Scenario]) -> Array:
    """(scenario, state limit), under the bundle's controller."""
    if len(scenarios) > FEW:  # the bench would run them all on one core
        batches = (scenarios[at : at + FEW] for at in range(0, len(scenarios), FEW))
        return np.vstack([least_rooms(bench, batch) for batch in batches])
    (outcome,) = bench.trials([bench.bundle.tuning], scenarios)
    if not isinstance(outcome, Diverged):
        return np.array([rooms_in(bench, trace).min(axis=0) for trace in outcome])
    if len(scenarios) > 1:
        return np.vstack([least_rooms(bench, [scenario]) for scenario in scenarios])
    return np.full((1, bench.bundle.signals.limits.on_state.sum()), -np.inf)


def worst_driving(
    bench: Bench,
    freedom: Freedom,
    scenarios: Sequence[Scenario],
    runs: Sequence[Trace],
    progress: Callable[[str], None],
) -> list[Worst]:
    """By state limit. `runs` are the controller's on the study's `scenarios`."""
    paths = Paths(bench.bundle, freedom, LONGEST * time_constant(bench.bundle))
    search = _Search(bench, paths, progress)
    for scenario, run in zip(scenarios, runs, strict=True):
        search.start_from(scenario, run)
    if len(freedom.column):
        progress("Stress: trying the jumps between corners and the scenarios' worst stretches")
        search.tried([*search.stretches, *paths.jumps(search.rng)])
        if (freedom.low < freedom.high).any():
            for limit in range(len(search.worst)):
                search.refine(limit)
    return [search.worst[limit] for limit in range(len(search.worst))]


class _Search:
    """Every run counts for all limits, whichever it was meant for."""

    def __init__(self, bench: Bench, paths: Paths, progress: Callable[[str], None]) -> None:
        self.bench, self.paths, self.progress = bench, paths, progress
        self.rng = np.random.default_rng(bench.setup.seed)
        self.worst: dict[int, Worst] = {}
        self.stretches: list[Array] = []
        self._known: dict[bytes, tuple[Array, Array]] = {}  # each plan, and its rooms
        self._samples = 0

    def start_from(self, scenario: Scenario, run: Trace) -> None:
        values = self.paths.freedom.of(run)
        for limit, rooms in enumerate(rooms_in(self.bench, run).T):
            at = int(rooms.argmin())
            self._keep(limit, Worst(rooms[at], scenario.part(0, at + self.paths.longest), False))
            if values.size:
                self.stretches.append(self.paths.like(values, at))

    def tried(self, plans: Sequence[Array]) -> Array:
        """(plan, limit): the least rooms."""
        new = {plan.tobytes(): plan for plan in plans if plan.tobytes() not in self._known}
        scenarios = [self.paths.scenario(plan) for plan in new.values()]
        found = least_rooms(self.bench, scenarios) if new else np.empty(0)
        for (key, plan), scenario, rooms in zip(new.items(), scenarios, found, strict=True):
            self._known[key] = plan.copy(), rooms
            self._samples += len(scenario.time)
            for limit, room in enumerate(rooms.tolist()):
                self._keep(limit, Worst(room, scenario, True))
        return np.array([self._known[plan.tobytes()][1] for plan in plans])

    def refine(self, limit: int) -> None:
        """By differential evolution, a whole generation at a time, so cores change nothing."""
        if np.isinf(self.worst[limit].room):
            return
        ranked = sorted(self._known.values(), key=lambda known: known[1][limit])
        best = np.array([plan for plan, _ in ranked[: POPULATION // 2]])
        # The starts agree in many numbers, and evolution moves only those that differ.
        shape = best.shape[1:]
        others = self.rng.normal(np.resize(best, (POPULATION - len(best), *shape)), OVERHANG)
        name, before, rounds = self.bench.bundle.signals.limit[limit], self._samples, 0

        def cost(columns: Array) -> Array:
            # SciPy takes the costs' variance, which must be finite.
            return np.maximum(self.tried(list(columns.T.reshape(-1, *shape)))[:, limit], -1e100)

        def is_done(intermediate_result: object) -> bool:
            nonlocal rounds
            rounds += 1
            spent, room = (self._samples - before) / SAMPLES, self.worst[limit].room
            done = min(max(min(spent, rounds / ROUNDS[0]), rounds / ROUNDS[1]), 1)
            if rounds % ROUNDS[0] == 0 or done == 1:
                self.progress(f"Stress: {name}, {100 * done:.0f} % done, room left {room:.4g}")
            return done == 1 or room == -np.inf

        differential_evolution(
            cost,
            [(-OVERHANG, 1 + OVERHANG)] * best[0].size,
            init=np.vstack([best, others]).reshape(POPULATION, -1),
            maxiter=ROUNDS[1],
            tol=0,
            seed=self.rng,
            callback=is_done,
            polish=False,
            updating="deferred",
            vectorized=True,
        )

    def _keep(self, limit: int, found: Worst) -> None:
        if limit not in self.worst or found.room < self.worst[limit].room:
            self.worst[limit] = found
