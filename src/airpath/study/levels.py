"""Input schedules that identify well: independent random levels about a trim."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array

HOLD = (4, 40)  # samples; the longest should span the plant's slowest time constant


@dataclass(frozen=True)
class Pace:
    """In samples. The inputs rest at their trims for `steady` before the levels, and after."""

    samples: int
    hold: tuple[int, int]
    steady: int
    span: float  # in which the plant settles


def random_levels(
    rng: np.random.Generator,
    trim: Array,
    bounds: tuple[Array, Array],
    slew: Array,
    samples: int,
    steady: int,
    hold: tuple[int, int] = HOLD,
) -> Array:
    """(sample, input): the trim for `steady` samples, then held levels within `bounds`.

    A jump larger than the slew becomes a ramp.
    """
    targets = np.tile(trim, (samples, 1))
    for column, low, high in zip(targets.T, *bounds, strict=True):
        start = steady
        while start < samples:
            end = start + int(rng.integers(hold[0], hold[1] + 1))
            column[start:end] = rng.uniform(low, high)
            start = end
    return slewed(targets, slew)


def slewed(targets: Array, slew: Array) -> Array:
    """(sample, input): following `targets` as fast as the slew allows."""
    u = targets.copy()
    for k in range(1, len(u)):
        u[k] = np.clip(targets[k], u[k - 1] - slew, u[k - 1] + slew)
    return u
