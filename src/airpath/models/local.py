"""The points' linear models: as parts of a bundle, and together as a model of the whole map."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import repeat

import numpy as np

from airpath.core.arrays import Array
from airpath.core.grid import Grid
from airpath.core.part import DISTURBANCE, INPUT, STATE, Names, Part, text, variable
from airpath.core.schedule import as_place
from airpath.models.dynamics import Dynamics

_ONE_LAG = "x+ = A x + B u + w"
_LAGGED = "x+ = sum over lags of (A x + B u + D v) + w, with the signals that many samples ago"
_BY_LAG = "point lag next_state"


@dataclass(frozen=True, kw_only=True)
class OneLagModels(Part):
    title = "model"

    origin: Names = text("point", "the start from which the model was refined", "model_origin")
    A: Array = variable("point next_state state", f"{STATE}/{STATE}", _ONE_LAG)
    B: Array = variable("point next_state input", f"{STATE}/{INPUT}", _ONE_LAG)
    fit: Array = variable("point state", "%", "free-run fit of the model A, B", "one_lag_fit")
    observed_low: Array = variable("point state", STATE, "least one-step residual, or zero")
    observed_high: Array = variable("point state", STATE, "greatest one-step residual, or zero")

    @cached_property
    def taps(self) -> Array:
        return np.concatenate([self.A, self.B], axis=2)[:, None]

    @property
    def residuals(self) -> Array:
        """(point, state): about the largest."""
        return np.maximum(-self.observed_low, self.observed_high)


@dataclass(frozen=True, kw_only=True)
class LaggedModels(Part):
    title = "lagged model"

    origin: Names = text(
        "point", "the shape of the lagged model, and how it was fitted", "lagged_origin"
    )
    A: Array = variable(f"{_BY_LAG} state", f"{STATE}/{STATE}", _LAGGED, "lagged_A")
    B: Array = variable(f"{_BY_LAG} input", f"{STATE}/{INPUT}", _LAGGED, "lagged_B")
    D: Array = variable(f"{_BY_LAG} disturbance", f"{STATE}/{DISTURBANCE}", _LAGGED, "lagged_D")
    fit: Array = variable("point state", "%", "free-run fit of the lagged model", "lagged_fit")
    noise: Array = variable(
        "point state", STATE, "RMS one-step residual in training", "lagged_noise"
    )
    v_noise: Array = variable("point disturbance", DISTURBANCE, "RMS noise of its sensor")
    error_low: Array = variable("point state", STATE, "least error of the lagged predictions")
    error_high: Array = variable("point state", STATE, "greatest error of the lagged predictions")

    @cached_property
    def taps(self) -> Array:
        """(point, lag, state, signal): [A_i B_i D_i], padded to the longest."""
        return np.concatenate([self.A, self.B, self.D], axis=3)

    @property
    def residuals(self) -> Array:
        return 3 * self.noise


@dataclass(frozen=True, kw_only=True)
class Families(Part):
    """Not in bundles from before version 1.2."""

    title = "model family"

    changes: Array = variable(
        "point member lag next_state signal",
        "1",
        "in spreads: changes of the lagged [A B D] that the log cannot rule out",
        "family_changes",
    )


def linearised(taps: Array, grid: Grid, point: int) -> Dynamics:
    """A point's model in spreads, without its padding."""
    spread, n = grid.full_spread[point, : taps.shape[3]], taps.shape[2]
    lags = np.flatnonzero(taps[point].any(axis=(1, 2))).max(initial=0) + 1
    return Dynamics(taps[point, :lags] * spread / spread[:n, None], grid.u_trim.shape[1])


class LocalModels:
    """A plant that follows the nearest point's model. All read one past, about the present trim.

    `errors` gives each step's w, in the config's units.
    """

    def __init__(self, taps: Array, grid: Grid) -> None:
        self._schedule, self._spread = grid.schedule, grid.full_spread
        self._lags, self._n = taps.shape[1:3]
        self._trim_at = grid.schedule.interpolator(grid.full_trim)
        self._place: tuple[float, ...] | None = None
        self.linearised: Callable[[int], Dynamics] = cache(
            lambda point: linearised(taps, grid, point)
        )
        self.errors: Iterator[Array | float] = repeat(0.0)

    def reset(self, operating_point: tuple[float, ...], u: Array, v: Array | None = None) -> Array:
        """At rest. An integrator, which has nowhere to settle, starts at its trim."""
        model, trim, spread = self._at(operating_point)
        forcing, n = u if v is None else np.r_[u, v], self._n
        x = trim[:n] + spread[:n] * (
            np.nan_to_num(model.gain) @ ((forcing - trim[n:]) / spread[n:])
        )
        self._past = np.tile(np.r_[x, forcing], (self._lags, 1))
        return x

    def step(self, operating_point: tuple[float, ...], u: Array, v: Array | None = None) -> Array:
        (model, trim, spread), past, n = self._at(operating_point), self._past, self._n
        past[-1, n:] = u if v is None else np.concatenate((u, v))
        x = trim[:n] + spread[:n] * model.after((past - trim) / spread) + next(self.errors)
        past[:-1] = past[1:]
        past[-1, :n] = x
        return x

    def run(self, drives: Array, start: Array) -> Array:
        """The states at each sample. `drives` are the inputs, the disturbances and then the axes.

        The run follows `start`, the first measured states, for as long as those last.
        """
        forcing, places = np.hsplit(drives, [self._spread.shape[1] - self._n])
        first = start[0] if len(start) else self.reset(tuple(places[0]), forcing[0])
        self._past = np.tile(np.r_[first, forcing[0]], (self._lags, 1))
        x = np.tile(first, (len(drives), 1))
        for k, place in enumerate(places[:-1].tolist()):
            x[k + 1] = self.step(tuple(place), forcing[k])
            if k + 1 < len(start):
                self._past[-1, : self._n] = start[k + 1]
        return x

    def _at(self, operating_point: tuple[float, ...]) -> tuple[Dynamics, Array, Array]:
        if operating_point != self._place:
            self._place, place = operating_point, as_place(operating_point)
            point = self._schedule.nearest(place)
            self._here = self.linearised(point), self._trim_at(place), self._spread[point]
        return self._here
