"""Whether a signal settles, rings or never settles, by its swings out of a band."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.models.dynamics import SETTLED

SOUND, RINGS, RESTLESS = "sound", "rings", "never settles"
AT_REST = 0.02  # of the largest excursion: what may still move in half a window
RINGING_SWINGS, RINGING_INPUT_SWINGS = 5, 9
CYCLES, LEAST_SAMPLES = 5, 48  # of a window; in fewer, slow noise passes for a wave
RULING = 0.65  # of the window's variance; a square wave's first harmonic has 0.81
SUSTAINED = 0.8  # the swing in a window's second half over that in its first


class Swings:
    """The excursions of one signal out of a band. Each lasts until one to the other side."""

    def __init__(self, values: Array, low: Array | float, high: Array | float) -> None:
        away = values - np.clip(values, low, high)
        self.above, self.below = float(away.max(initial=0)), abs(float(away.min(initial=0)))
        rows = np.flatnonzero(away)
        self.ends: Indices = rows[np.diff(np.sign(away[rows]), append=0) != 0] + 1


def judge(y: Array, u: Array, window: int, noise: float = 1e-6) -> tuple[str, float]:
    """The verdict on a loop's answer to one upset, and the samples until its outputs settle.

    Outputs and inputs are (sample, signal): in spreads, from where they were before the upset.
    The plant answers within `window` samples. Moves up to `noise`, peak to trough, count as none.
    """

    def ends(values: Array) -> list[Indices]:
        band = SETTLED * np.abs(values).max() + noise
        return [Swings(column, -band, band).ends for column in values.T]

    for values in (y, u):
        if not np.ptp(values[-window // 2 :], 0).max() <= AT_REST * np.abs(values).max() + noise:
            return RESTLESS, np.inf
    of_y, of_u = ends(y - y[-window // 4 :].mean(axis=0)), ends(u - u[-1])
    settled = int(np.concatenate(of_y).max(initial=0))
    # A ripple of the inputs that is over before the outputs have settled costs nothing.
    late = max(np.count_nonzero(of_input > settled) for of_input in of_u)
    rippling = max(map(len, of_u)) >= RINGING_INPUT_SWINGS and late >= 2
    return RINGS if rippling or max(map(len, of_y)) >= RINGING_SWINGS else SOUND, settled


@dataclass(frozen=True)
class Oscillation:
    rows: slice
    period: float  # samples
    swing: float  # from peak to trough


def sustained(values: Array, least_swing: float) -> Oscillation | None:
    """The longest and clearest in a log. Noise swings too, so one frequency must rule, and stay."""
    values, best, found = values - values.mean(), 0.0, None
    for period, window in _periods(len(values)):
        share, swing, lasts = _windows(values, period, window)
        share *= (share >= RULING) & (swing > least_swing) & lasts
        if share.sum() > best:
            best, starts = share.sum(), np.flatnonzero(share)
            stretches = np.split(starts, np.flatnonzero(np.diff(starts) > window) + 1)
            starts = max(stretches, key=len)
            rows = slice(int(starts[0]), int(starts[-1]) + window)
            found = Oscillation(rows, period, _swing(values[rows], period))
    return found


def swing_at(values: Array, period: float) -> float:
    """From peak to trough, of the sine with this period that is in the values."""
    return 4 * float(np.abs(np.mean((values - values.mean()) * _turning(len(values), period))))


def _periods(samples: int) -> Iterator[tuple[float, int]]:
    """Each with its window, and so close together that no wave falls between two."""
    period = 2.0
    while (window := max(round(CYCLES * period), LEAST_SAMPLES)) <= samples:
        yield period, window
        period *= 1 + period / (4 * window)


def _windows(values: Array, period: float, window: int) -> tuple[Array, Array, Mask]:
    """By the window's start: the sine's share of the variance, its swing, and whether it lasts."""

    def means(of: Array, length: int = window) -> Array:
        sums = np.r_[0, np.cumsum(of)]
        return (sums[length:] - sums[:-length]) / length

    turn = _turning(len(values), period)
    mean, squares = means(values), means(values**2)
    size = np.abs(means(values * turn) - mean * means(turn))
    # Near a period of two samples, a sine counts twice.
    size /= np.sqrt(1 + np.abs(np.mean(turn[:window] ** 2)))
    variance = np.maximum(squares - mean**2, 1e-9 * squares.max() + 1e-300)
    half = window // 2
    halves = np.maximum(means(values**2, half) - means(values, half) ** 2, 0)
    lasts = halves[window - half :] >= SUSTAINED**2 * halves[: len(mean)]
    return 2 * size**2 / variance, 4 * size, lasts


def _turning(samples: int, period: float) -> Array:
    return np.exp(-2j * np.pi * np.arange(samples) / period)


def _swing(values: Array, period: float) -> float:
    cycle = int(np.ceil(period))
    cycles = values[: len(values) // cycle * cycle].reshape(-1, cycle)
    return float(np.median(np.ptp(cycles, axis=1)))
