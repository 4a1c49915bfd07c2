"""Excitation schedules for a study: of one point, or of the whole map."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.core.wording import with_unit
from airpath.study import sweep
from airpath.study.config import Axis, Config
from airpath.study.grid import Point
from airpath.study.levels import HOLD, Pace, random_levels
from airpath.study.signals import signals_of

AMPLITUDE = 0.07  # of an input's range
USUAL_SETTLING = 100  # samples
LEAST_SAMPLES, MOST_SAMPLES = 600, 10**7
MAP_LENGTH = (1, 4, 10)  # in lengths of a point's schedule, by the number of axes that move
SLEW_ROOM = 1 - 1e-4  # for the rounding of the values


@dataclass(frozen=True)
class Request:
    """What the user asks of every schedule. `amplitudes` and `trims` are by signal."""

    seed: int
    pace: Pace
    amplitudes: dict[str, float]
    trims: dict[str, float]


@dataclass(frozen=True)
class Excitation:
    """By sample. A disturbance without an amplitude stays at its trim, or NaN if it has none."""

    places: Array
    forcing: Array  # the inputs, then the disturbances


def pace_for(
    config: Config,
    settling: float | None,
    samples: int | None,
    hold: tuple[int, int] | None,
    usual_hold: tuple[int, int] = HOLD,
    length: int = 1,
) -> Pace:
    """Whatever is None follows from the plant's `settling`, in seconds."""
    if settling is None:
        return Pace(samples or 2800 * length, hold or usual_hold, USUAL_SETTLING, USUAL_SETTLING)
    span = settling / config.sample_time
    # Two spans are spent at rest, and each further input needs more levels to be told apart.
    spans = 7 * (1 + len(config.inputs)) * length
    if not 0 < span * spans <= MOST_SAMPLES:
        raise AirpathError(
            f"--settling must be a time in seconds, above zero and at most "
            f"{plain(MOST_SAMPLES * config.sample_time / spans)} at this sample time."
        )
    fewest, most = (max(round(h * span / USUAL_SETTLING), 1) for h in usual_hold)
    samples = samples or max(round(span * spans), LEAST_SAMPLES * length)
    steady = min(max(round(span), USUAL_SETTLING), samples // 3)
    return Pace(samples, hold or (fewest, max(most, HOLD[0])), steady, span)


def map_pace_for(
    config: Config,
    points: Sequence[Point],
    settling: float | None,
    samples: int | None,
    hold: tuple[int, int] | None,
) -> Pace:
    moving = np.count_nonzero(np.ptp([point.coordinates for point in points], axis=0))
    return pace_for(config, settling, samples, hold, sweep.HOLD, MAP_LENGTH[moving])


def plain(number: float) -> str:
    """Four digits, and never an exponent."""
    return np.format_float_positional(number, 4, fractional=False, trim="-")


def point_excitation(config: Config, point: Point, request: Request, take: int = 0) -> Excitation:
    """Each `take` has other levels, for a point with several logs."""
    pace, size = request.pace, _sizes(config, request, AMPLITUDE)
    advice = f", and add --point {point.name} if other points differ"
    full = _trim(config, point, request.trims, size, advice)
    trim, low, high, slew = (values[size > 0] for values in (full, *_limits(config)))
    # Seeded by name, so that adding a point changes no other point's schedule.
    seed = [request.seed, zlib.crc32(point.name.encode())]
    rng = np.random.default_rng([*seed, take] if take else seed)
    bounds = np.maximum(trim - size[size > 0], low), np.minimum(trim + size[size > 0], high)
    u = random_levels(rng, trim, bounds, slew, pace.samples - pace.steady, pace.steady, pace.hold)
    back = (np.clip(trim - u[-1], -k * slew, k * slew) for k in range(1, pace.steady + 1))
    forcing = np.tile(full, (pace.samples, 1))
    forcing[:, size > 0] = np.vstack([u, *(u[-1] + step for step in back)])
    return Excitation(np.tile(point.coordinates, (pace.samples, 1)), _tidy(config, forcing))


def map_excitation(
    config: Config,
    points: Sequence[Point],
    request: Request,
    learnt: Callable[[Point], dict[str, float]] = lambda point: {},
    shrink: Callable[[sweep.Sweep], sweep.Sweep] = lambda plan: plan,
) -> Excitation:
    """`learnt` gives the trims that a point's logs showed, which rank below the grid's."""
    size, advice = _sizes(config, request, sweep.AMPLITUDE), ", or by point in config/grid.csv"
    trims = np.array([_trim(config, p, request.trims | learnt(p), size, advice) for p in points])
    coordinates = np.array([point.coordinates for point in points])
    rng = np.random.default_rng(request.seed)
    plan = sweep.map_sweep(rng, coordinates, trims, size, _limits(config), request.pace)
    plan = shrink(replace(plan, places=_rounded(plan.places)))
    return Excitation(plan.places, _tidy(config, plan.forcing))


def schedule_table(config: Config, request: Request, excitation: Excitation) -> list[list[object]]:
    """The header, then time, the axes, the inputs and the disturbances that the cell imposes."""
    imposed = [v for v in config.disturbances if v.name in request.amplitudes]
    forcing = excitation.forcing[:, _sizes(config, request, 1) > 0]
    return _table(config, excitation.places, [*config.inputs, *imposed], forcing)


def log_table(config: Config, excitation: Excitation, states: Array) -> list[list[object]]:
    signals = [*config.signals, *config.disturbances]
    values = np.hstack([_rounded(states), excitation.forcing])
    return _table(config, excitation.places, signals, values)


def _sizes(config: Config, request: Request, share: float) -> Array:
    """By input and disturbance: the amplitude, or zero if it is not to be moved."""
    given, (fewest, most) = request.amplitudes, request.pace.hold
    if not all(0 < size < np.inf for size in given.values()) or fewest > most:
        raise AirpathError(
            "every --amplitude must be a number above zero, and --hold must be FEWEST MOST."
        )
    sizes = [given.get(u.name, share * (u.max - u.min)) for u in config.inputs]
    return np.array([*sizes, *(given.get(v.name, 0.0) for v in config.disturbances)])


def _limits(config: Config) -> tuple[Array, Array, Array]:
    """By input and disturbance: the lowest, the highest and the slew."""
    own, free = signals_of(config), np.full(len(config.disturbances), np.inf)
    return np.r_[own.u_min, -free], np.r_[own.u_max, free], np.r_[own.u_slew, free] * SLEW_ROOM


def _trim(config: Config, point: Point, others: dict[str, float], size: Array, or_: str) -> Array:
    """By input and disturbance: the grid's, or else that in `others`."""
    in_grid = [
        *zip(config.signals, point.trim or (), strict=False),
        *zip(config.disturbances, point.v_trim, strict=False),
    ]
    known = others | {signal.name: value for signal, value in in_grid if not np.isnan(value)}
    names = [signal.name for signal in (*config.inputs, *config.disturbances)]
    trim, (low, high, _) = np.array([known.get(name, np.nan) for name in names]), _limits(config)
    trim[np.isinf(trim)] = np.nan
    for i in np.flatnonzero((size > 0) & ~((low <= trim) & (trim <= high))):
        raise AirpathError(
            f"point {point.name}: '{names[i]}' needs a trim within its limits. Give it with "
            f"--trim {names[i]}=VALUE{or_}."
        )
    return trim


def _rounded(values: Array) -> Array:
    return np.array([[float(f"{value:.10g}") for value in row] for row in values.tolist()])


def _tidy(config: Config, forcing: Array) -> Array:
    low, high, _ = _limits(config)
    return np.clip(_rounded(forcing), low, high)


def _table(
    config: Config, places: Array, signals: Sequence[Axis], values: Array
) -> list[list[object]]:
    # An axis may be one of the signals, and a channel can have only one column.
    taken = {_channel(signal).casefold() for signal in signals}
    axes = [i for i, axis in enumerate(config.schedule) if _channel(axis).casefold() not in taken]
    columns = [*(config.schedule[i] for i in axes), *signals]
    header = [with_unit(_channel(signal), signal.unit) for signal in columns]
    time = np.round(config.sample_time * np.arange(len(values)), 9)
    return [["time [s]", *header], *np.column_stack([time, places[:, axes], values]).tolist()]


def _channel(signal: Axis) -> str:
    return signal.channel or signal.name
