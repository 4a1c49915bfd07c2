"""What all laws share: checking the values, the schedule, falling back, and the hard limits.

The C runtime follows this file, mpc/ and the laws' online halves.
"""

from functools import partial
from importlib import import_module
from math import isfinite
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError, located
from airpath.core.schedule import as_place
from airpath.mpc.online import Online, Sample, within
from airpath.mpc.plausible import ValidRanges, plausible_deviation, valid_ranges
from airpath.mpc.solver import Budget
from airpath.mpc.step import Step

LEAST_ITERATIONS, ITERATIONS_PER_UNKNOWN = 300, 20


def online_of(bundle: Bundle, method: str | None) -> Online:
    index = bundle.method_index(method) if bundle.guaranteed or method is not None else None
    return import_module("airpath.laws.*.online".replace("*", bundle.law.name)).start(bundle, index)


def most_iterations(bundle: Bundle, law: Online) -> int:
    default = max(LEAST_ITERATIONS, ITERATIONS_PER_UNKNOWN * law.unknowns)
    return bundle.settings.max_iterations or default


class Controller:
    """Make one with `Controller.open`. All values are absolute, in the config's units and order."""

    _u: Array | None  # None until the actuators' position is known
    _point: int  # −1 before the first step
    # The last of each that was sound:
    _trim: Array | None
    _setpoint: Array | None
    _v: Array | None

    def __init__(self, bundle: Bundle, method: str | None = None) -> None:
        self._signals, self._grid, self._law = (
            bundle.signals,
            bundle.grid,
            online_of(bundle, method),
        )
        self._holds = bundle.settings.fallback == "hold"
        self._iterations = most_iterations(bundle, self._law)
        self._n, self._tracked = bundle.signals.n, np.array(bundle.signals.tracked)
        self._inputs = slice(self._n, self._n + bundle.signals.m)
        self._schedule = bundle.grid.schedule
        self._trim_at = self._schedule.interpolator(bundle.grid.full_trim)
        self._plausible, self._plausible_v = np.split(plausible_deviation(bundle), [self._n])
        self._valid = valid_ranges(bundle) if ValidRanges in bundle else None
        self._restart(None)

    @classmethod
    def open(cls, path: str | PathLike[str], method: str | None = None) -> "Controller":
        """`method` picks other margins than the bundle's `tightening.use`."""
        bundle = read_bundle(path)
        with located(str(path)):
            return cls(bundle, method)

    def reset(self, u: ArrayLike) -> None:
        """Forget the past, and take over from the actuator positions `u`, clipped to their limits.

        Call it once, when the loop is closed. Until the first reset, the actuators are taken to be
        at the first step's trim.
        """
        u = _vector("u", u, self._signals.input)
        if not np.isfinite(u).all():
            raise AirpathError(f"u must be finite, but it is {u.tolist()}.")
        self._restart(self._signals.reachable(u))

    def step(
        self,
        x: ArrayLike,
        operating_point: ArrayLike = (),
        setpoint: ArrayLike | None = None,
        disturbance: ArrayLike | None = None,
        applied: ArrayLike | None = None,
    ) -> Step:
        """One sample. Whatever the values, the answer keeps its position and slew limits.

        `setpoint` is by output, and the outputs' trims by default. `disturbance` is required if
        the study has any. `applied` is what the actuators did since the last step, if that may
        differ from its `u`.
        """
        signals = self._signals
        x = _vector("x", x, signals.state)
        place = as_place(_vector("operating_point", operating_point, signals.axis).tolist())
        r = None if setpoint is None else _vector("setpoint", setpoint, signals.output)
        v = None
        if disturbance is not None or signals.disturbance:
            v = _vector(
                "disturbance", () if disturbance is None else disturbance, signals.disturbance
            )
        sound = applied is None or self._take_applied(_vector("applied", applied, signals.input))
        if not (isfinite(place[0]) and isfinite(place[1])):
            return self._hold()
        self._trim = trim = self._trim_at(place)
        sound &= self._take_setpoint(r) & self._take_disturbance(v, trim)
        seen = within(x - trim[: self._n], self._plausible)
        seen = seen and (self._valid is None or self._valid.hold(x))
        sample = self._sample(self._schedule.select(self._point, place), trim, x if seen else None)
        self._law.observe(sample)
        budget = Budget(self._iterations)
        found = self._law.decide(sample, self._point, budget) if seen and sound else None
        if found is None:
            self._point, wish = sample.point, self._law.coast(sample, budget)
            return self._fall_back(sample.u if self._holds else wish)
        self._point, names, u = found.point, signals.limit, self._move(found.u)
        return Step(
            u,
            self._grid.point[found.point],
            found.status,
            tuple([names[i] for i in found.gave_way]),
            tuple([names[i] for i in found.held_back]),
            partial(found.forecast, u.copy()),
        )

    def _restart(self, u: Array | None) -> None:
        self._u, self._point = u, -1
        self._trim = self._setpoint = self._v = None
        self._law.restart(taking_over=u is not None)

    def _take_applied(self, applied: Array) -> bool:
        known = np.isfinite(applied)
        if self._u is not None:
            applied = np.where(known, applied, self._u)
        if self._u is not None or known.all():
            self._u = self._signals.reachable(applied)
        return bool(known.all())

    def _take_setpoint(self, setpoint: Array | None) -> bool:
        if setpoint is not None and not np.isfinite(setpoint).all():
            return False
        self._setpoint = None if setpoint is None else setpoint.copy()
        return True

    def _take_disturbance(self, v: Array | None, trim: Array) -> bool:
        if v is None:
            return True
        if sound := within(v - trim[self._inputs.stop :], self._plausible_v):
            self._v = v.copy()
        return sound

    def _sample(self, point: int, trim: Array, x: Array | None) -> Sample:
        if self._u is None:
            self._u = self._signals.reachable(trim[self._inputs])
        setpoint = self._setpoint
        if setpoint is not None:
            farthest = self._plausible[self._tracked]
            setpoint = np.minimum(np.maximum(setpoint - trim[self._tracked], -farthest), farthest)
        v = trim[self._inputs.stop :] if self._v is None else self._v
        return Sample(point, trim, x, self._u, v, setpoint)

    def _hold(self) -> Step:
        """With the operating point unknown, there is no trim to move toward."""
        if self._trim is not None:
            self._law.observe(self._sample(self._point, self._trim, None))
        return self._fall_back(self._grid.u_trim[0] if self._u is None else self._u)

    def _fall_back(self, toward: Array) -> Step:
        nothing = partial(np.zeros, (0, self._n))
        point = self._grid.point[max(self._point, 0)]
        return Step(self._move(toward), point, "fallback", _forecast=nothing)

    def _move(self, wish: Array) -> Array:
        self._u = self._signals.reachable(wish, self._u)
        return self._u.copy()


def _vector(label: str, values: ArrayLike, names: list[str]) -> Array:
    """A masked value counts as missing, like NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        elif isinstance(values, list | tuple):
            values = [np.nan if value is np.ma.masked else value for value in values]
        vector = np.array(values, dtype=float, ndmin=1, copy=None)
    except (TypeError, ValueError, OverflowError):
        raise AirpathError(f"{label} must be a sequence of numbers, not {values!r}.") from None
    if vector.shape == (len(names),):
        return vector
    if not names:
        missing = "schedule" if label == "operating_point" else "disturbances"
        raise AirpathError(f"this bundle has no {missing}, so leave {label} out.")
    raise AirpathError(
        f"{label} must hold {len(names)} values ({', '.join(names)}), but its shape is "
        f"{vector.shape}."
    )
