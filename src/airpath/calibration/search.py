"""The numerical search: first one change shared by all points, then each point on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array
from airpath.calibration.cost import Cost, totals_of
from airpath.calibration.optimiser import minimise
from airpath.calibration.windows import Estimate
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.scenario import Scenario
from airpath.tuning import Tuning

SHARED_WINDOWS, POINT_WINDOWS = 12, 5
SHARED_STEP, POINT_STEP = 0.4, 0.3
SHARED_ROUNDS = 2
# Changes of damping and adaptation to start from: the second helps only with the first.
JUMPS = ((0.0, 0.0), (1.0, 0.0), (1.0, 0.8))
TAU_SAMPLES = (0.5, 1000.0)
# The size at which each begins to matter, and its bound; with more damping the inputs freeze.
FROM_ZERO = {"smoothness": (1.0, 30.0), "damping": (1.0, 30.0), "adaptation": (0.05, 0.5)}
# What a point's own change must gain for its squared size, lest a few seconds of data decide it.
CAUTION = 1e-3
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

    def judge(self, tuning: Tuning) -> Tuned:
        try:
            (traces,) = self.bench.runs([tuning], self.scenarios)
        except Diverged:
            return Tuned(tuning, [], np.inf)
        return Tuned(tuning, traces, self.cost(totals_of(self.bench.bundle, traces)))

    def run(self, present: Tuned, points: list[int]) -> Tuned:
        """Tune `points`. A change is kept only if it lowers the cost of the whole scenarios."""
        for number in range(SHARED_ROUNDS):
            self.report(f"Search: all points together ({number + 1} of {SHARED_ROUNDS})")
            shared, _ = self._improved(present, points, None, number)
            present = min(present, self.judge(shared), key=lambda tuned: tuned.cost)
        proposals = {}
        for index, point in enumerate(points):
            self.report(
                f"Search: point {self.bench.bundle.point[point]} ({index + 1} of {len(points)})"
            )
            if any((trace.point == point).any() for trace in present.traces):
                proposals[point] = self._improved(present, [point], point, SHARED_ROUNDS + point)
        self.report("Search: confirming on the whole scenarios")
        ranked = sorted(
            (p for p in proposals if proposals[p][1] > 0), key=lambda p: -proposals[p][1]
        )
        for group in np.array_split(ranked, MOST_CONFIRMATIONS):
            tuning = present.tuning.copy()
            for point in group:
                tuning.table[point] = proposals[point][0].table[point]
            if len(group):
                present = min(present, self.judge(tuning), key=lambda tuned: tuned.cost)
        return present

    def _improved(
        self, present: Tuned, points: list[int], focus: int | None, seed: int
    ) -> tuple[Tuning, float]:
        """A tuning with one change at all `points`, and its estimated gain."""
        windows, step = (
            (SHARED_WINDOWS, SHARED_STEP) if focus is None else (POINT_WINDOWS, POINT_STEP)
        )
        known = present.tuning, present.traces
        estimate = Estimate(self.bench, self.cost, self.scenarios, known, windows, focus)

        def tuning(change: Array) -> Tuning:
            return changed(present.tuning, points, change, self.bench.bundle.sample_time)

        def costs(batch: list[Array]) -> list[float]:
            caution = 0 if focus is None else CAUTION
            estimates = estimate([tuning(change) for change in batch])
            return (estimates + caution * np.square(batch).sum(axis=1)).tolist()

        starts = np.zeros((len(JUMPS) if focus is None else 1, present.tuning.table.shape[1] - 1))
        starts[:, -2:] = JUMPS[: len(starts)]
        evaluations = self.evaluations * (2 if focus is None else 1)
        best, gain = minimise(costs, list(starts), step, evaluations, self.bench.setup.seed + seed)
        return tuning(best), gain


def changed(tuning: Tuning, points: list[int], change: Array, sample_time: float) -> Tuning:
    """`change` has an entry for each column but the first priority, and acts on a log scale."""
    outputs, old, new = tuning.tau.shape[1], Tuning(tuning.table[points]), tuning.copy()
    factor = Tuning(np.exp(np.insert(np.clip(change, -20, 20), outputs, 0))[None])
    new.tau[points] = np.clip(old.tau * factor.tau, *sample_time * np.array(TAU_SAMPLES))
    new.priority[points] = np.maximum(old.priority, 1e-3) * factor.priority
    new.priority[points] /= new.priority[points].sum(axis=1, keepdims=True)
    # These start at zero, and matter on a wider scale than the rest.
    for name, (unit, most) in FROM_ZERO.items():
        value = (unit + old.parameters[name]) * factor.parameters[name] ** 2 - unit
        new.parameters[name][points] = np.clip(value, 0, most)
    return new
