"""Carrying a log over a few missing samples, since a model with many lags needs long segments.

A straight line would miss what the inputs did meanwhile. So the values are those that leave the
least residuals in a small model of the samples around them.
"""

from dataclasses import replace

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.logs.samples import Samples, holes_in
from airpath.models.experiment import segment_rows, signals_of, spread_of

LONGEST = 10  # samples; a longer hole splits the log
MOST_SHARE = 0.25  # of the rows; more would be made-up data
LAGS = 4
MOST_DELAY = 1000  # samples
ROWS_PER_COEFFICIENT = 4
MOST_ROWS = 5000
MOST_AT_ONCE = 100  # missing samples in one solve
PULL = 1e-3  # toward the straight line, for samples that no residual depends on


def bridged(log: Samples) -> Samples:
    """`log` has NaN for its missing states. What cannot be bridged splits it."""
    holes = holes_in(log.x)
    if not holes.any():
        return log
    log = log.without(holes if holes.mean() > MOST_SHARE else _too_wide(holes, log.segment))
    missing, x, index = np.isnan(log.x), log.x.copy(), np.arange(len(log.x))
    if not missing.any():
        return log
    for column, lost in zip(x.T, missing.T, strict=True):
        column[lost] = np.interp(index[lost], index[~lost], column[~lost])
    log = replace(log, x=x)
    signals, spread = signals_of(log), spread_of(log)
    z = (signals - signals.mean(axis=0)) / spread
    age = np.concatenate([rows - rows[0] for rows in segment_rows(log.segment)])
    for i in np.flatnonzero(missing.any(axis=0)).tolist():
        x[:, i] += spread[i] * _correction(z, i, missing, age)
    return log


def delay_of(effect: Array, cause: Array) -> int:
    """The lag at which the two are most alike."""
    size = 1 << (len(effect) + MOST_DELAY).bit_length()
    alike = np.fft.irfft(np.fft.rfft(effect, size) * np.fft.rfft(cause, size).conj())
    return int(np.abs(alike[: min(MOST_DELAY, len(effect) // 2 + 1)]).argmax())


def _too_wide(holes: Mask, segment: Indices) -> Mask:
    """Long holes, and those at a segment's end."""
    wide = np.zeros(len(holes), bool)
    for rows in segment_rows(segment):
        for run in segment_rows(holes[rows] * 1):
            if len(run) > LONGEST or run[0] == 0 or run[-1] == len(rows) - 1:
                wide[rows[run]] = holes[rows[run]]
    return wide


def _correction(z: Array, i: int, missing: Mask, age: Indices) -> Array:
    """What to add to the straight lines in state `i`."""
    n, holes, change = missing.shape[1], missing.any(axis=1), np.zeros(len(z))
    for lags in (LAGS, 2, 1):
        touched = np.convolve(holes, np.ones(lags + 1))[: len(z)] > 0
        sound = np.flatnonzero((age >= lags) & ~touched)
        if len(sound) >= ROWS_PER_COEFFICIENT * (lags * (2 * z.shape[1] - n) + 1):
            break
    else:
        return change
    sound = sound[:: len(sound) // MOST_ROWS + 1]
    taps = [(lag, signal) for signal in range(z.shape[1]) for lag in range(1, lags + 1)]
    bends = np.diff(z[:, i], 2, prepend=[z[0, i]] * 2) if lags > 1 else 0 * change
    for j in range(n, z.shape[1]):
        delay = delay_of(bends * ~touched, np.diff(z[:, j], prepend=z[0, j]))
        taps += [(lag, j) for lag in range(max(delay - 2, lags + 1), delay + lags)]
    lag, signal = np.transpose(taps)

    def regressors(rows: Indices) -> Array:
        past = z[rows[:, None] - np.minimum(lag, age[rows, None]), signal]
        return np.column_stack([past, np.ones(len(rows))])

    theta = np.linalg.lstsq(regressors(sound), z[sound, i], rcond=1e-9)[0]
    own = np.r_[1, -theta[i * lags : (i + 1) * lags], 0]
    lost = np.flatnonzero(missing[:, i])
    starts = (np.diff(lost) > lags) | (np.arange(1, len(lost)) % MOST_AT_ONCE == 0)
    for some in np.split(lost, np.flatnonzero(starts) + 1):
        rows = np.arange(some[0], min(some[-1] + lags + 1, len(z)))
        rows = rows[age[rows] >= lags]
        slopes = own[np.clip(rows[:, None] - some, -1, lags + 1)]
        residuals = z[rows, i] - regressors(rows) @ theta
        curvature = slopes.T @ slopes + PULL**2 * np.eye(len(some))
        change[some] = -np.linalg.solve(curvature, slopes.T @ residuals)
    return change
