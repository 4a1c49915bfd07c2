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
    """The header, then time, the point's axes and the inputs at each sample.

    A disturbance that has an amplitude is imposed by the cell, and follows the inputs.
    """
    imposed = [signal for signal in config.disturbances if signal.name in amplitudes]
    names, free = [signal.name for signal in (*config.inputs, *imposed)], [np.inf] * len(imposed)
    low, high, slew = (values[-len(config.inputs) :] for values in limit_values(config))
    low, high, slew = np.r_[low, np.negative(free)], np.r_[high, free], np.r_[slew, free]
    in_grid = [
        *zip(config.signals, point.trim or (), strict=False),
        *zip(config.disturbances, point.v_trim, strict=False),
    ]
    known = trims | {signal.name: value for signal, value in in_grid if not np.isnan(value)}
    trim = np.array([known.get(name, np.nan) for name in names])
    sizes = {signal.name: AMPLITUDE * (signal.max - signal.min) for signal in config.inputs}
    size = np.array([(sizes | amplitudes)[name] for name in names])
    for i in np.flatnonzero(~((low <= trim) & (trim <= high) & np.isfinite(trim))):
        raise AirpathError(
            f"point {point.name}: '{names[i]}' needs a trim within its limits. Give it with "
            f"--trim {names[i]}=VALUE, and add --point {point.name} if other points differ."
        )
    if not ((size > 0) & np.isfinite(size)).all() or hold[0] > hold[1]:
        raise AirpathError(
            "every --amplitude must be a number above zero, and --hold must be FEWEST MOST."
        )
    # Seeded by name, so that adding a point changes no other point's schedule.
    rng = np.random.default_rng([seed, zlib.crc32(point.name.encode())])
    bounds = np.maximum(trim - size, low), np.minimum(trim + size, high)
    slew = slew * (1 - 1e-4)  # room for the rounding below
    u = random_levels(rng, trim, bounds, slew, samples - STEADY, STEADY, hold)
    u = np.vstack(
        [u, *(u[-1] + np.clip(trim - u[-1], -k * slew, k * slew) for k in range(1, STEADY + 1))]
    )
    u = np.clip([[float(f"{value:.10g}") for value in row] for row in u], low, high)
    header: list[object] = [
        "time [s]",
        *map(_heading, (*config.schedule, *config.inputs, *imposed)),
    ]
    time = np.round(config.sample_time * np.arange(samples), 9).tolist()
    return [
        header,
        *([t, *point.coordinates, *row] for t, row in zip(time, u.tolist(), strict=True)),
    ]


def _heading(signal: Axis) -> str:
    return (signal.channel or signal.name) + (f" [{signal.unit}]" if signal.unit else "")
