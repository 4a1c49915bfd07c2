"""What one sample of the controller returns."""

from collections.abc import Callable
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from airpath.core.arrays import Array

Status = Literal["optimal", "relaxed", "fallback"]
STATUSES: tuple[Status, ...] = ("optimal", "relaxed", "fallback")


@dataclass(frozen=True)
class Step:
    """The inputs to apply, the point in use, and how the step went.

    `gave_way` names the limits that a `relaxed` step passed, once tightened. `held_back` names
    those that keep the outputs from the setpoint, if one was given.
    """

    u: Array
    point: str
    status: Status
    gave_way: tuple[str, ...] = ()
    held_back: tuple[str, ...] = ()
    _forecast: InitVar[Callable[[], Array] | None] = None

    def __post_init__(self, _forecast: Callable[[], Array] | None) -> None:
        vars(self)["_forecast"] = _forecast

    @cached_property
    def predicted(self) -> Array:
        """(step, state): the states that the plan expects, the present first. Empty in fallback."""
        forecast = vars(self)["_forecast"]
        return forecast() if forecast else np.zeros((0, 0))
