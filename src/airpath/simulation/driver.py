"""The one closed loop, between any plant and anything that steps like the controller."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from airpath.core.arrays import Array
from airpath.mpc.step import Step


class Steps(Protocol):
    def reset(self, u: Array) -> None: ...

    def step(
        self,
        x: Array,
        operating_point: tuple[float, ...],
        setpoint: Array | None,
        disturbance: Array | None,
    ) -> Step: ...


class Moves(Protocol):
    def step(self, operating_point: tuple[float, ...], u: Array, v: Array | None) -> Array: ...


class Drive(NamedTuple):
    """What a sample brings from outside the loop."""

    place: tuple[float, ...]
    setpoint: Array | None = None
    v: Array | None = None
    load: Array | float = 0.0  # added to the inputs
    noise: Array | float = 0.0  # of the sensors


def closed_loop(
    controller: Steps, plant: Moves, x: Array, drives: Iterable[Drive]
) -> Iterator[tuple[Array, Step]]:
    """Each sample's true state, from `x` on, and the controller's answer to it."""
    for place, setpoint, v, load, noise in drives:
        yield x, (step := controller.step(x + noise, place, setpoint, v))
        x = plant.step(place, step.u + load, v)
