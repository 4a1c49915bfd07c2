"""One schedule for the whole map: the axes travel, and the inputs step about the moving trim."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.schedule import Schedule
from airpath.study.levels import Pace, slewed

AMPLITUDE = 0.25  # of an input's range
HOLD = (4, 60)  # samples, for a plant that settles in 100
SIZES = (1.0, 0.4, 0.1)  # of the amplitude; a controller makes small moves as well as large ones
STRETCH = 10  # longest holds for which a size lasts
RAMP, REST = (0.1, 4.0), (1.0, 2.0)  # settling times
LEAST_SPANS = 40  # a shorter sweep travels faster, so that it still gets around
RAMPS_PER_JUMP = 4
AT_EDGE, RESTING = 0.3, 0.3  # chances: that a ramp ends at an axis's end, and that a rest follows

Leg = tuple[Array, float]  # where to, in shares of each axis; and in how many settling times


@dataclass(frozen=True)
class Sweep:
    """By sample. Its signals are the inputs, then the disturbances."""

    places: Array  # (sample, axis)
    trim: Array  # (sample, signal), as are the next two
    offset: Array  # from the trim
    level: Indices  # which level is held; no two share a number
    slew: Array

    @property
    def forcing(self) -> Array:
        return slewed(self.trim + self.offset, self.slew)


def map_sweep(
    rng: np.random.Generator,
    coordinates: Array,
    trims: Array,
    size: Array,
    limits: tuple[Array, Array, Array],
    pace: Pace,
) -> Sweep:
    """`coordinates` and `trims` are by point. `limits` are the lowest, the highest and the slew.

    It starts and ends at rest, with every signal at its trim.
    """
    schedule, (low, high, slew) = Schedule(coordinates), limits
    places = _within_outline(schedule, _route(rng, coordinates, pace))[:, : coordinates.shape[1]]
    trim = schedule.along(trims, places)
    shares, level = _levels(rng, len(size), pace)
    return Sweep(places, trim, np.clip(size * shares, low - trim, high - trim), level, slew)


def _route(rng: np.random.Generator, coordinates: Array, pace: Pace) -> Array:
    """(sample, 2): shares of the first axis, and of the second's extent at that place."""
    route = np.zeros((pace.samples, 2))
    moving = np.flatnonzero(np.ptp(coordinates, axis=0))
    if not len(moving):
        return route
    span = min(pace.span, pace.samples / LEAST_SPANS)
    path, legs = [np.zeros(len(moving))] * pace.steady, _legs(rng, len(moving))
    while len(path) < pace.samples - pace.steady:
        target, spans = next(legs)
        path.extend(np.linspace(path[-1], target, max(round(spans * span), 1) + 1)[1:])
    route[:, moving] = np.array(path)[
        np.minimum(range(pace.samples), pace.samples - pace.steady - 1)
    ]
    return route


def _legs(rng: np.random.Generator, axes: int) -> Iterator[Leg]:
    """Without end. Chance seldom jumps between corners, so each such jump gets its turn."""
    jumps = np.array([*permutations(product((0.0, 1.0), repeat=axes), 2)])
    while True:
        for start, end in rng.permutation(jumps):
            yield start, _ramp(rng)
            yield start, rng.uniform(*REST)
            yield end, rng.choice((0, RAMP[0]))
            yield end, rng.uniform(RAMP[0], REST[1])
            if rng.random() < 0.5:  # and back, often before the plant has settled
                yield start, rng.choice((0, RAMP[0]))
                yield start, rng.uniform(RAMP[0], REST[0])
            for _ in range(RAMPS_PER_JUMP):
                place = rng.random(axes)
                place = np.where(rng.random(axes) < AT_EDGE, place.round(), place)
                yield place, _ramp(rng)
                if rng.random() < RESTING:
                    yield place, rng.uniform(*REST)


def _ramp(rng: np.random.Generator) -> float:
    """Evenly on a logarithmic scale, or nearly every ramp would be slow."""
    return float(np.exp(rng.uniform(*np.log(RAMP))))


def _within_outline(schedule: Schedule, shares: Array) -> Array:
    """Even a ramp past a dent in the outline stays inside, since it bends with the outline."""
    lines = schedule.lines
    first = np.interp(shares[:, 0], (0, 1), (lines[0], lines[-1]))
    low, high = (np.interp(first, lines, [k[end] for k in schedule.knots]) for end in (0, -1))
    return np.column_stack([first, np.minimum(low + shares[:, 1] * (high - low), high)])


def _levels(rng: np.random.Generator, signals: int, pace: Pace) -> tuple[Array, Indices]:
    """(sample, signal): the levels, between -1 and 1, and their numbers."""
    first, last = pace.steady, pace.samples - pace.steady
    stretch = max(min(STRETCH * pace.hold[1], (last - first) // len(SIZES)), 1)
    rounds = range(0, last - first, stretch * len(SIZES))
    sizes = np.concatenate([rng.permutation(SIZES) for _ in rounds])
    values, level = [0.0], np.zeros((pace.samples, signals), int)
    for column in level.T:
        start = first
        while start < last:
            end = min(start + int(rng.integers(pace.hold[0], pace.hold[1] + 1)), last)
            column[start:end] = len(values)
            values.append(sizes[(start - first) // stretch] * rng.uniform(-1, 1))
            start = end
    return np.array(values)[level], level
