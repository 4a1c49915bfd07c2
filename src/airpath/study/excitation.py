"""A point's excitation schedule as a table for the test cell."""

import zlib
from dataclasses import dataclass

import numpy as np

from airpath.core.errors import AirpathError
from airpath.study.config import Axis, Config
from airpath.study.grid import Point
from airpath.study.levels import HOLD, random_levels
from airpath.study.signals import signals_of

AMPLITUDE = 0.07  # of an input's range
USUAL_SETTLING = 100  # samples
LEAST_SAMPLES, MOST_SAMPLES = 600, 10**7


@dataclass(frozen=True)
class Pace:
    """In samples. The inputs rest at their trims for `steady` before the levels, and after."""

    samples: int
    hold: tuple[int, int]
    steady: int


def pace_for(
    config: Config, settling: float | None, samples: int | None, hold: tuple[int, int] | None
) -> Pace:
    """Whatever is None follows from the plant's `settling`, in seconds."""
    if settling is None:
        return Pace(samples or 2800, hold or HOLD, USUAL_SETTLING)
    span = settling / config.sample_time
    # Two spans are spent at rest, and each further input needs more levels to be told apart.
    spans = 7 * (1 + len(config.inputs))
    if not 0 < span * spans <= MOST_SAMPLES:
        raise AirpathError(
            f"--settling must be a time in seconds, above zero and at most "
            f"{MOST_SAMPLES * config.sample_time / spans:.3g} at this sample time."
        )
    fewest, most = (max(round(h * span / USUAL_SETTLING), 1) for h in HOLD)
    samples = samples or max(round(span * spans), LEAST_SAMPLES)
    steady = min(max(round(span), USUAL_SETTLING), samples // 3)
    return Pace(samples, hold or (fewest, max(most, HOLD[0])), steady)


def schedule_table(
    config: Config,
    point: Point,
    seed: int,
    pace: Pace,
    amplitudes: dict[str, float],
    trims: dict[str, float],
) -> list[list[object]]:
    """The header, then time, the point's axes and the inputs at each sample.

    A disturbance that has an amplitude is imposed by the cell, and follows the inputs.
    """
    samples, hold, steady = pace.samples, pace.hold, pace.steady
    imposed = [signal for signal in config.disturbances if signal.name in amplitudes]
    names, free = [signal.name for signal in (*config.inputs, *imposed)], [np.inf] * len(imposed)
    own = signals_of(config)
    low, high, slew = -np.r_[-own.u_min, free], np.r_[own.u_max, free], np.r_[own.u_slew, free]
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
    u = random_levels(rng, trim, bounds, slew, samples - steady, steady, hold)
    u = np.vstack(
        [u, *(u[-1] + np.clip(trim - u[-1], -k * slew, k * slew) for k in range(1, steady + 1))]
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
