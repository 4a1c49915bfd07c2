"""The plant of a study that has none of its own: the lagged model of the nearest point."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.core.schedule import Schedule, as_place
from airpath.models.lagged.model import HUGE


class ModelPlant:
    """All models read one past, as deviations from the present trim."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._n = bundle, len(bundle.state)
        self._schedule = Schedule(bundle.operating_point)
        self._trim_at = self._schedule.interpolator(bundle.full_trim)
        self._flat = [np.hstack([*bundle.lagged_taps(p)[::-1]]) for p in range(len(bundle.point))]
        self._farthest = HUGE * bundle.x_spread.max(axis=0)
        self._gain = cache(lambda point: np.nan_to_num(bundle.dynamics(point).gain))

    def reset(
        self, operating_point: Sequence[float], u: Array, disturbance: Sequence[float] = ()
    ) -> Array:
        """An integrator, which has nowhere to settle, starts at its trim."""
        place, n = as_place(operating_point), self._n
        trim, point = self._trim_at(place), self._schedule.nearest(place)
        forcing, spread = np.r_[u, disturbance], self._bundle.full_spread[point]
        x = trim[:n] + spread[:n] * (self._gain(point) @ ((forcing - trim[n:]) / spread[n:]))
        self._past = np.tile(np.r_[x, forcing], (self._bundle.lagged_A.shape[1], 1))
        return x

    def step(
        self, operating_point: Sequence[float], u: Array, disturbance: Sequence[float] = ()
    ) -> Array:
        place, past, n = as_place(operating_point), self._past, self._n
        trim = self._trim_at(place)
        past[-1, n:] = np.concatenate((u, disturbance))
        x = self._flat[self._schedule.nearest(place)].dot((past - trim).ravel())
        past[:-1] = past[1:]
        past[-1, :n] = trim[:n] + np.minimum(np.maximum(x, -self._farthest), self._farthest)
        return past[-1, :n].copy()
