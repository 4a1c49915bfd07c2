"""The operating points, with their trims and the spreads in which all numerical work is done."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airpath.core.arrays import Array
from airpath.core.part import DISTURBANCE, INPUT, STATE, Names, Part, text, variable
from airpath.core.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Grid(Part):
    title = "grid"

    hysteresis: float
    point: Names = text("point", "operating point")
    operating_point: Array = variable("point axis", "axis_unit", "place on the schedule")
    trim_source: Names = text("point", "where the trim came from")
    x_trim: Array = variable("point state", STATE, "steady state")
    u_trim: Array = variable("point input", INPUT, "steady input")
    v_trim: Array = variable("point disturbance", DISTURBANCE, "usual disturbance")
    x_spread: Array = variable("point state", STATE, "standard deviation in training")
    u_spread: Array = variable("point input", INPUT, "standard deviation in training")
    v_spread: Array = variable("point disturbance", DISTURBANCE, "standard deviation in training")

    @property
    def points(self) -> range:
        return range(len(self.point))

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.operating_point, self.hysteresis)

    @property
    def trim(self) -> Array:
        """(point, signal): states, then inputs."""
        return np.hstack([self.x_trim, self.u_trim])

    @property
    def spread(self) -> Array:
        return np.hstack([self.x_spread, self.u_spread])

    @property
    def full_trim(self) -> Array:
        """(point, signal): states, inputs, then disturbances."""
        return np.hstack([self.trim, self.v_trim])

    @property
    def full_spread(self) -> Array:
        return np.hstack([self.spread, self.v_spread])

    def trims_met(self, point: int) -> Array:
        """The low and high corner of the trims that the point is used with."""
        return np.array(self.schedule.value_range(self.trim, point))
