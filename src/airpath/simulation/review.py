"""A step of load and a step of setpoint, and how the loop answers each.

The lagged model is the best stand-in for the plant that the logs give. The steps are run without
noise, which would hide whether the loop comes to rest; a third run with it gives the travel.
"""

from dataclasses import dataclass

import numpy as np

from airpath.bundle.format import Bundle
from airpath.controller import Controller
from airpath.core.arrays import Array
from airpath.models.lagged.model import HUGE, SETTLED
from airpath.mpc.problem import limits_of

TESTS = ("load", "setpoint")
SOUND, RINGS, RESTLESS = "sound", "rings", "never settles"
AT_REST = 0.02  # of the largest excursion: what may still move in one window
MOST_WINDOWS, LEAST_SAMPLES, MOST_SAMPLES = 25, 1000, 5000
RINGING_SWINGS = 5  # to alternate sides, each by more than a tenth of the largest
RINGING_INPUT_SWINGS = 9
ROOM_USED = 0.5  # at most, so that the limits do not decide the test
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


@dataclass(frozen=True)
class PointReview:
    runs: dict[str, Run]
    travel: float  # percent of their ranges that all inputs together move in a sample

    @property
    def sound(self) -> bool:
        return all(run.verdict == SOUND for run in self.runs.values())


def review_point(controller: Controller, bundle: Bundle, point: int) -> PointReview:
    rig = _Rig(controller, bundle, point)
    n, m = len(bundle.state), len(bundle.input)
    load, setpoint = rig.steps()
    runs = {"load": rig.answer(load, 0 * setpoint), "setpoint": rig.answer(0 * load, setpoint)}
    noise = np.random.default_rng(0).standard_normal((NOISY_SAMPLES, n))
    rig.start()
    u = [rig.step(np.zeros(m), None, w)[n:] for w in noise * bundle.lagged_noise[point] / rig.sx]
    travel = np.abs(np.diff(u, axis=0)).mean(axis=0) / rig.task.range
    return PointReview(runs, float(100 * travel.sum()))


def states_after_load(controller: Controller, bundle: Bundle, point: int, samples: int) -> Array:
    """As in the review, but for a given time."""
    rig, n = _Rig(controller, bundle, point), len(bundle.state)
    load = rig.steps()[0]
    rig.start()
    return bundle.x_trim[point] + rig.sx * [rig.step(load, None)[:n] for _ in range(samples)]


class _Rig:
    """Works in spreads from the point's trim."""

    def __init__(self, controller: Controller, bundle: Bundle, point: int) -> None:
        self._controller, self._bundle, self.task = controller, bundle, bundle.task(point)
        self._n, self._place = len(bundle.state), bundle.operating_point[point]
        self._trim, self._spread = bundle.trim[point], bundle.spread[point]
        self.sx, self._model = self._spread[: self._n], self.task.dynamics
        self._v = bundle.v_trim[point] if bundle.disturbance else None

    def steps(self) -> tuple[Array, Array]:
        """A load of a spread on every input, and a setpoint that the inputs can hold."""
        limits, n, tracked = limits_of(self._bundle), self._n, self.task.tracked
        room = np.maximum(limits.room(self._trim), 0) / limits.per_row(self._spread)
        upward = self._bundle.u_max - self._trim[n:] >= self._trim[n:] - self._bundle.u_min
        u = np.where(upward, 1.0, -1.0)
        x = self._model.step_response[-1, :, : len(u)] @ u

        def fitting(change: Array) -> Array:
            needed = limits.on_trim @ change
            return change * (ROOM_USED * room[needed > 0] / needed[needed > 0]).min(initial=1)

        target = np.r_[x, u] / max(np.abs(x[tracked]).max(), 1)
        target = max(fitting(target), fitting(-target), key=lambda c: np.abs(c).max())
        return -fitting(np.r_[0 * x, u])[n:], target[tracked]

    def start(self) -> None:
        self._past = np.zeros(self._model.taps.shape[::2])
        self._controller.reset(self._trim[self._n :])
        self.step(np.zeros(self._model.inputs), None)

    def step(self, load: Array, setpoint: Array | None, w: Array | float = 0.0) -> Array:
        """The state, and the controller's answer to it."""
        n, past = self._n, self._past
        x = past[-1, :n].copy()
        u = self._controller.step(self._trim[:n] + self.sx * x, self._place, setpoint, self._v).u
        u = (u - self._trim[n:]) / self._spread[n:]
        past[-1, self._model.commanded] = u + load
        after = self._model.flat.dot(past.ravel()) + w
        past[:-1] = past[1:]
        past[-1, :n] = np.minimum(np.maximum(after, -HUGE), HUGE)
        return np.concatenate((x, u))

    def answer(self, load: Array, change: Array) -> Run:
        n, tracked, window = self._n, self.task.tracked, self.task.horizon
        setpoint = self._trim[tracked] + self._spread[tracked] * change
        given = setpoint if change.any() else None
        self.start()
        rows = [self.step(load, given) for _ in range(window)]
        while len(rows) < np.clip(MOST_WINDOWS * window, LEAST_SAMPLES, MOST_SAMPLES):
            rows += [self.step(load, given) for _ in range(window // 2)]
            z = np.array(rows)
            if at_rest := _at_rest(z[:, tracked], window) and _at_rest(z[:, n:], window):
                break
        y, u = z[:, tracked] - z[-window // 4 :, tracked].mean(axis=0), z[:, n:] - z[-1, n:]
        settled = _settled(y)
        # A ripple of the inputs that is over before the outputs have settled costs nothing.
        rippling = _swings(u) >= RINGING_INPUT_SWINGS and _swings(u, settled) >= 2
        rings = rippling or _swings(y) >= RINGING_SWINGS
        absolute = self._trim + self._spread * z
        return Run(
            setpoint,
            x=absolute[:, :n],
            u=absolute[:, n:],
            verdict=RESTLESS if not at_rest else RINGS if rings else SOUND,
            settling=settled * self._bundle.sample_time if at_rest else np.inf,
            overshoot=_overshoot(z[:, tracked] - change, change),
        )


def _at_rest(values: Array, window: int) -> bool:
    recent = np.ptp(values[-window // 2 :], axis=0).max()
    return bool(recent <= AT_REST * np.abs(values).max() + 1e-6)


def _far(values: Array) -> Array:
    """The sign of each value that is well away from zero; zero for the others."""
    return np.sign(values) * (np.abs(values) > SETTLED * np.abs(values).max() + 1e-6)


def _settled(values: Array) -> int:
    return int(np.flatnonzero(_far(values).any(axis=1)).max(initial=-1)) + 1


def _swings(values: Array, start: int = 0) -> int:
    """The most times that one column goes to the other side of zero, and well into it."""
    sides = (side[side != 0] for side in _far(values)[start:].T)
    return max(int(np.count_nonzero(np.diff(side, prepend=0))) for side in sides)


def _overshoot(error: Array, change: Array) -> float:
    """How far the output that was farthest off goes to the other side, in percent of that."""
    start, output = divmod(int(np.abs(error).argmax()), error.shape[1])
    if change.any():
        start, output = 0, int(np.abs(change).argmax())
    first = error[start, output]
    return float(100 * max((-error[start:, output] / first).max(), 0)) if first else 0.0
