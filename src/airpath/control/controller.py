"""The switched envelope MPC. export/runtime/airpath.c follows this file step by step."""

from dataclasses import dataclass
from math import isfinite
from os import PathLike
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from airpath.arrays import Array
from airpath.bundle.file import read_bundle
from airpath.bundle.format import Bundle
from airpath.control.local import plausible_deviation, prepare
from airpath.control.problem import Parameters, limits_of
from airpath.control.solver import ACCEPTED, Solver
from airpath.errors import AirpathError, located
from airpath.schedule import Schedule, as_place

LONGEST_DELAY = 3  # samples for which a switch waits for the new point to become feasible

Status = Literal["optimal", "relaxed", "fallback"]
STATUSES: tuple[Status, ...] = ("optimal", "relaxed", "fallback")


@dataclass(frozen=True, slots=True)
class Step:
    """The inputs to apply, the point in use, and for `relaxed` the limits that gave way."""

    u: Array
    point: str
    status: Status
    gave_way: tuple[str, ...] = ()


class Controller:
    """Make one with `Controller.open`. All values are absolute, in the config's units and order."""

    _u: Array | None  # None until the actuators' position is known
    _point: int  # −1 before the first step

    def __init__(self, bundle: Bundle, method: str | None = None) -> None:
        index, points = bundle.method_index(method), range(len(bundle.point))
        self._bundle, self._limits = bundle, limits_of(bundle)
        self._n, self._outputs = len(bundle.state), len(bundle.output)
        self._schedule = Schedule(bundle.operating_point, bundle.hysteresis)
        self._trim_at, self._on_trim = (
            self._schedule.interpolator(bundle.trim),
            self._limits.on_trim,
        )
        self._tracked = np.array(bundle.tracked)
        self._plausible = plausible_deviation(bundle)
        self._locals = [prepare(bundle, index, point) for point in points]
        self._hard = [Solver(local.problem, relaxed=False) for local in self._locals]
        self._relaxed = [Solver(local.problem, relaxed=True) for local in self._locals]
        self._at = Parameters(self._n, len(bundle.input), self._outputs)
        self._theta = np.ones(self._at.size)
        self._restart(None)

    @classmethod
    def open(cls, path: str | PathLike[str], method: str | None = None) -> "Controller":
        """`method` picks other margins than the bundle's `tightening.use`."""
        bundle = read_bundle(path)
        with located(str(path)):
            return cls(bundle, method)

    def reset(self, u: ArrayLike) -> None:
        """Forget the past, and start from the actuator positions `u`, clipped to their limits.

        Until the first reset, the actuators are taken to be at the first step's trim.
        """
        u = _vector("u", u, self._bundle.input)
        if not np.isfinite(u).all():
            raise AirpathError(f"u must be finite, but it is {u.tolist()}.")
        self._restart(np.clip(u, self._bundle.u_min, self._bundle.u_max))

    def step(self, x: ArrayLike, operating_point: ArrayLike = ()) -> Step:
        """One sample. Whatever the values, the answer keeps its position and slew limits."""
        x = _vector("x", x, self._bundle.state)
        place = as_place(_vector("operating_point", operating_point, self._bundle.axis).tolist())
        if not (isfinite(place[0]) and isfinite(place[1])):
            return self._fall_back(self._bundle.u_trim[0] if self._u is None else self._u)
        trim = self._trim_at(place)
        wanted = self._schedule.select(self._point, place)
        if self._u is None:
            self._u = np.clip(trim[self._n :], self._bundle.u_min, self._bundle.u_max)
        now = np.concatenate((x, self._u)) - trim
        if not _within(now[: self._n], self._plausible):  # false for NaN, too
            self._point = wanted
            return self._fall_back(trim[self._n :])
        self._observe(wanted, x, now, trim)
        self._theta[: len(now)], self._theta[self._at.trim] = now, trim
        return self._optimise(wanted, trim)

    def _restart(self, u: Array | None) -> None:
        self._u, self._point, self._delayed = u, -1, 0
        self._before: tuple[Array, Array] | None = None  # the last states, and their deviation
        self._recent_trim: Array | None = None
        # The filtered transition (x⁺, x, u), whose residual is the offset under any point's model.
        self._learnt = np.zeros(2 * self._n + len(self._bundle.input))
        self._envelope = np.zeros(self._outputs)
        for solver in (*self._hard, *self._relaxed):
            solver.forget()

    def _observe(self, point: int, x: Array, now: Array, trim: Array) -> None:
        """Compare the measurement with the last sample's prediction, and learn the offset."""
        local, n, before = self._locals[point], self._n, self._before
        deviation = now[:n]
        self._before = x.copy(), deviation
        if self._recent_trim is None:
            self._recent_trim = trim[:n].copy()
        drift = trim[:n] - self._recent_trim
        self._recent_trim += local.rate * drift
        if before is None:
            return
        x_before, deviation_before = before
        if not _within(deviation - deviation_before, local.jump):
            self._envelope[:] = 0
        if self._bundle.offset_free:
            self._learnt *= 1 - local.rate
            if not _within(drift, local.steady):
                return
            transition = np.concatenate((deviation, x_before - trim[:n], now[n:]))
            if _within(local.residual.dot(transition), local.learnable):
                self._learnt += local.rate * transition

    def _optimise(self, wanted: int, trim: Array) -> Step:
        present = self._point
        if (s := self._solve(self._hard, wanted, trim)) is not None:
            self._delayed = 0
            return self._apply(s, trim, "optimal")
        may_wait = present not in (-1, wanted) and self._delayed < LONGEST_DELAY
        if may_wait and (s := self._solve(self._hard, present, trim)) is not None:
            self._delayed += 1
            return self._apply(s, trim, "optimal")
        self._delayed = 0
        if (s := self._solve(self._relaxed, wanted, trim)) is not None:
            return self._apply(s, trim, "relaxed")
        return self._fall_back(trim[self._n :])

    def _solve(self, solvers: list[Solver], point: int, trim: Array) -> Array | None:
        local, self._point = self._locals[point], point
        error = np.abs(self._theta[self._tracked])
        self._theta[self._at.floor] = np.maximum(local.problem.decay * self._envelope, error)
        # Only as much of the offset is cancelled as keeps its target inside the tightened limits.
        offset = local.residual.dot(self._learnt)
        needed = local.problem.target_use.dot(offset)
        room = np.maximum(local.target_bound - self._on_trim.dot(trim), 0)
        short = needed > room
        part = (room[short] / needed[short]).min() if np.count_nonzero(short) else 1.0
        self._theta[self._at.offset] = part * offset
        return solvers[point].solve(self._theta)

    def _apply(self, s: Array, trim: Array, status: Status) -> Step:
        problem, outputs = self._locals[self._point].problem, self._outputs
        s, first = s[: problem.from_solution.shape[1]], slice(outputs + len(trim) - self._n)
        signals = problem.from_solution[first].dot(s) + problem.from_parameters[first].dot(
            self._theta
        )
        u, name = self._move(trim[self._n :] + signals[outputs:]), self._bundle.point[self._point]
        if status == "optimal":
            self._envelope = signals[:outputs]
            return Step(u, name, status)
        self._envelope[:] = 0
        hard = self._hard[self._point]
        broken = problem.limit[hard.matrix @ s - hard.bounds @ self._theta > ACCEPTED]
        return Step(
            u, name, status, tuple(self._limits.names[i] for i in np.unique(broken) if i >= 0)
        )

    def _fall_back(self, toward: Array) -> Step:
        self._before, self._delayed, self._envelope[:] = None, 0, 0
        return Step(self._move(toward), self._bundle.point[max(self._point, 0)], "fallback")

    def _move(self, wish: Array) -> Array:
        bundle = self._bundle
        if self._u is not None:
            wish = np.minimum(np.maximum(wish, self._u - bundle.u_slew), self._u + bundle.u_slew)
        self._u = np.minimum(np.maximum(wish, bundle.u_min), bundle.u_max)
        return self._u.copy()


def _within(values: Array, bounds: Array) -> bool:
    # On vectors this short, count_nonzero and dot take a third of the time of all and @.
    return np.count_nonzero(np.abs(values) <= bounds) == len(bounds)


def _vector(label: str, values: ArrayLike, names: list[str]) -> Array:
    try:
        vector = np.array(values, dtype=float, ndmin=1, copy=None)
    except (TypeError, ValueError):
        raise AirpathError(f"{label} must be a sequence of numbers, not {values!r}.") from None
    if vector.shape == (len(names),):
        return vector
    if not names:
        raise AirpathError(f"this bundle has no schedule, so leave {label} out.")
    raise AirpathError(
        f"{label} must hold {len(names)} values ({', '.join(names)}), but its shape is "
        f"{vector.shape}."
    )
