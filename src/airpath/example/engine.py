"""The example engine as a plant: `simulation: {plant: "airpath.example.engine:Engine"}`."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from airpath.core.arrays import Array
from airpath.example.physics import EGR_DELAY, advance

LONGEST_STEP = 5e-4  # s; 1 ms is unstable once the throttle is less than a fifth closed
SETTLING_TIME = 40.0  # s


class Engine:
    """States p_im, p_em, w_comp, y_egr; inputs throttle, egr, vgt; schedule speed, fuel.

    `egr_area` below one is a worn, sooted EGR valve.
    """

    def __init__(self, sample_time: float, egr_area: float = 1.0) -> None:
        self._steps = ceil(round(sample_time / LONGEST_STEP, 6))
        self._dt = sample_time / self._steps
        self._egr_area = float(egr_area)
        self._settled: dict[tuple[float, ...], Array] = {}

    def reset(self, operating_point: Sequence[float], u: ArrayLike) -> Array:
        throttle, egr, vgt = command = np.array(u, dtype=float)
        self._past = np.tile(command, (round(EGR_DELAY / self._dt), 1))
        key = (*operating_point, *command)
        if key not in self._settled:
            self._state = np.array([1.3e5, 1.25e5, 1.4e5, 5e3, throttle, egr, egr, vgt])
            self._advance(operating_point, command, round(SETTLING_TIME / self._dt))
            self._settled[key] = self._state
        self._state = self._settled[key].copy()
        return self._advance(operating_point, command, 0)

    def step(self, operating_point: Sequence[float], u: ArrayLike) -> Array:
        return self._advance(operating_point, np.asarray(u, dtype=float), self._steps)

    def _advance(self, operating_point: Sequence[float], u: Array, steps: int) -> Array:
        speed, fuel = map(float, operating_point)
        return advance(self._state, self._past, u, speed, fuel, self._egr_area, self._dt, steps)
