"""A point's excitation schedule as a table for the test cell."""

import zlib

import numpy as np

from airpath.errors import AirpathError
from airpath.identification.excitation import random_levels
from airpath.study.config import Axis, Config
from airpath.study.grid import Point
from airpath.study.limits import limit_values

AMPLITUDE = 0.07  # of an input's range
STEADY = 100  # samples at the trim before the first level, and after the last


def schedule_table(
    config: Config,
    point: Point,
    seed: int,
    samples: int,
    hold: tuple[int, int],
    amplitudes: dict[str, float],
    trims: dict[str, float],
) -> list[list[object]]:
    """The header, then time, the point's axes and the inputs at each sample."""
    n, names = len(config.states), [signal.name for signal in config.inputs]
    low, high, slew = (values[-len(names) :] for values in limit_values(config))
    known = trims | dict(zip(names, point.trim[n:], strict=True) if point.trim else ())
    trim = np.array([known.get(name, np.nan) for name in names])
    size = np.array([amplitudes.get(s.name, AMPLITUDE * (s.max - s.min)) for s in config.inputs])
    for i in np.flatnonzero(~((low <= trim) & (trim <= high))):
        raise AirpathError(
            f"point {point.name}: '{names[i]}' needs a trim within its limits. Give it with "
            f"--trim {names[i]}=VALUE, and add --point {point.name} if other points differ."
        )
    if not (size > 0).all() or hold[0] > hold[1]:
        raise AirpathError("every --amplitude must be above zero, and --hold must be FEWEST MOST.")
    # Seeded by name, so that adding a point changes no other point's schedule.
    rng = np.random.default_rng([seed, zlib.crc32(point.name.encode())])
    bounds = np.maximum(trim - size, low), np.minimum(trim + size, high)
    slew = slew * (1 - 1e-4)  # room for the rounding below
    u = random_levels(rng, trim, bounds, slew, samples - STEADY, STEADY, hold)
    u = np.vstack(
        [u, *(u[-1] + np.clip(trim - u[-1], -k * slew, k * slew) for k in range(1, STEADY + 1))]
    )
    u = np.clip([[float(f"{value:.10g}") for value in row] for row in u], low, high)
    header: list[object] = ["time [s]", *map(_heading, (*config.schedule, *config.inputs))]
    time = np.round(config.sample_time * np.arange(samples), 9).tolist()
    return [
        header,
        *([t, *point.coordinates, *row] for t, row in zip(time, u.tolist(), strict=True)),
    ]


def _heading(signal: Axis) -> str:
    return (signal.channel or signal.name) + (f" [{signal.unit}]" if signal.unit else "")
