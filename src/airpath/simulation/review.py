"""A step of load and a step of setpoint, and how the loop answers each.

The lagged model is the best stand-in for the plant that the logs give. The steps are run without
noise, which would hide whether the loop comes to rest; a third run with it gives the travel.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.controller import Controller
from airpath.core.arrays import Array
from airpath.models.dynamics import Dynamics
from airpath.models.local import LocalModels
from airpath.simulation.driver import Drive, closed_loop
from airpath.simulation.oscillation import RESTLESS, SOUND, judge

TESTS = ("load", "setpoint")
MOST_WINDOWS, LEAST_SAMPLES, MOST_SAMPLES = 25, 1000, 5000
NOISY_SAMPLES = 60


@dataclass(frozen=True)
class Run:
    """Absolute values, from the sample of the step on. `overshoot` is in percent."""

    setpoint: Array
    x: Array
    u: Array
    verdict: str
    settling: float  # s
    overshoot: float
    is_on_family: bool = False  # whether the plant was not the best model, but one as likely


@dataclass(frozen=True)
class PointReview:
    runs: dict[str, Run]
    travel: float  # percent of their ranges that all inputs together move in a sample

    @property
    def sound(self) -> bool:
        return all(run.verdict == SOUND for run in self.runs.values())


def review_point(controller: Controller, bundle: Bundle, point: int) -> PointReview:
    rig = _Rig(controller, bundle, point)
    load, setpoint = rig.steps()
    runs = {"load": rig.answer(load, 0 * setpoint), "setpoint": rig.answer(0 * load, setpoint)}
    noise = np.random.default_rng(0).standard_normal((NOISY_SAMPLES, bundle.signals.n))
    noisy = rig.samples(0 * load, None, noise * bundle.lagged.noise[point])
    u = np.array([*islice(noisy, NOISY_SAMPLES)])[:, bundle.signals.n :]
    travel = np.abs(np.diff(u, axis=0)).mean(axis=0) / bundle.signals.u_range
    return PointReview(runs, float(100 * travel.sum()))


def review_family(controller: Controller, bundle: Bundle, point: int) -> PointReview:
    """As `review_point`; but a step of load that fails on one of the model's family is the one."""
    review, load = (
        review_point(controller, bundle, point),
        _Rig(controller, bundle, point).steps()[0],
    )
    for member in bundle.family(point) if review.sound else ():
        run = _Rig(controller, bundle, point, member).answer(
            load, np.zeros(len(bundle.signals.output))
        )
        if run.verdict != SOUND:
            return replace(review, runs=review.runs | {"load": replace(run, is_on_family=True)})
    return review


def states_after_load(controller: Controller, bundle: Bundle, point: int, samples: int) -> Array:
    """As in the review, but for a given time."""
    rig = _Rig(controller, bundle, point)
    return np.array([*islice(rig.samples(rig.steps()[0], None), samples)])[:, : bundle.signals.n]


class _Rig:
    """Loads and changes of setpoint are in spreads."""

    def __init__(
        self, controller: Controller, bundle: Bundle, point: int, plant: Dynamics | None = None
    ) -> None:
        self._controller, self._signals, grid = controller, bundle.signals, bundle.grid
        self._plant, self._n = LocalModels(bundle.lagged.taps, grid), bundle.signals.n
        self._model = self._plant.linearised(point)
        if plant:
            self._plant.linearised = lambda point: plant
        self._trim, self._spread = grid.trim[point], grid.spread[point]
        v = grid.v_trim[point] if bundle.signals.disturbance else None
        self._rest = Drive(tuple(grid.operating_point[point].tolist()), v=v)

    def steps(self) -> tuple[Array, Array]:
        """A load of a spread on every input, and a setpoint that the inputs can hold."""
        limits, n, tracked = self._signals.limits, self._n, self._signals.tracked
        upward = self._signals.u_max - self._trim[n:] >= self._trim[n:] - self._signals.u_min
        u = np.where(upward, 1.0, -1.0)
        x = self._model.held()[:, : len(u)] @ u

        def fitting(change: Array) -> Array:
            return change * limits.fitting(self._trim, change * self._spread)

        target = np.r_[x, u] / max(np.abs(x[tracked]).max(), 1)
        target = max(fitting(target), fitting(-target), key=lambda c: np.abs(c).max())
        return -fitting(np.r_[0 * x, u])[n:], target[tracked]

    def samples(
        self, load: Array, setpoint: Array | None, w: Iterable[Array] = ()
    ) -> Iterator[Array]:
        """The states and the inputs, from the step on, which follows a sample at rest."""
        rest, u = self._rest, self._trim[self._n :]
        self._plant.errors = chain([0.0], w, repeat(0.0))
        self._controller.reset(u)
        step = rest._replace(setpoint=setpoint, load=load * self._spread[self._n :])
        start = self._plant.reset(rest.place, u, rest.v)
        loop = closed_loop(self._controller, self._plant, start, chain([rest], repeat(step)))
        return (np.concatenate((x, answer.u)) for x, answer in islice(loop, 1, None))

    def answer(self, load: Array, change: Array) -> Run:
        n, tracked = self._n, self._signals.tracked
        setpoint = self._trim[tracked] + self._spread[tracked] * change
        window = self._model.span(tracked)
        samples = self.samples(load, setpoint if change.any() else None)
        rows = [*islice(samples, window)]
        while len(rows) < np.clip(MOST_WINDOWS * window, LEAST_SAMPLES, MOST_SAMPLES):
            rows += islice(samples, window // 2)
            z = (np.array(rows) - self._trim) / self._spread
            verdict, settled = judge(z[:, tracked], z[:, n:], window)
            if verdict != RESTLESS:
                break
        x, u = np.hsplit(np.array(rows), [n])
        overshoot = _overshoot(z[:, tracked] - change, change)
        return Run(setpoint, x, u, verdict, settled * self._signals.sample_time, overshoot)


def _overshoot(error: Array, change: Array) -> float:
    """How far the output that was farthest off goes to the other side, in percent of that."""
    start, output = divmod(int(np.abs(error).argmax()), error.shape[1])
    if change.any():
        start, output = 0, int(np.abs(change).argmax())
    first = error[start, output]
    return float(100 * max((-error[start:, output] / first).max(), 0)) if first else 0.0
