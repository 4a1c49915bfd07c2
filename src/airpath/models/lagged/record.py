"""Scaled samples of all signals, and the predictions of a lagged model along them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs

from airpath.core.arrays import Array, Indices
from airpath.models.dynamics import HUGE


@dataclass(frozen=True)
class Record:
    """Rows before `first` serve only as the past of the others."""

    z: Array  # (sample, signal), in spreads from the trim
    segment: Indices
    states: int
    first: int = 0

    @cached_property
    def age(self) -> Indices:
        """By row: how many rows come before it without a gap."""
        index = np.arange(len(self.z))
        starts = np.r_[True, np.diff(self.segment) != 0]
        return index - np.maximum.accumulate(np.where(starts, index, 0))

    def targets(self, lags: int) -> Indices:
        """The rows that a model with so many lags can predict."""
        rows = np.flatnonzero(self.age >= lags)
        return rows[rows >= self.first]

    def residuals(self, taps: Array, bias: Array, rows: Indices) -> Array:
        found = self.z[rows, : self.states] - bias
        for lag in np.flatnonzero(taps.any(axis=(1, 2))):
            found -= self.z[rows - 1 - lag] @ taps[lag].T
        return found


class Runs:
    """Predictions of `rows` that start anew from the measured past every `steps` rows.

    A prediction's error obeys e_k − Σ A_i e_k−1−i = the residual, with no error before the start.
    That is a banded triangular system, which LAPACK solves far faster than a loop.
    """

    def __init__(self, rows: Indices, steps: int, phase: int = 0) -> None:
        index = np.arange(len(rows))
        starts = np.r_[True, np.diff(rows) != 1] | (index % steps == phase)
        self.ahead = index - np.maximum.accumulate(np.where(starts, index, 0))

    def spread_through(self, taps: Array, residuals: Array) -> Array:
        """The errors that `residuals` (row, state, …) cause."""
        n, count = taps.shape[1], len(self.ahead)
        used = np.flatnonzero(taps[:, :, :n].any(axis=(1, 2)))
        band = np.zeros((count, n, (used.max(initial=0) + 2) * n))
        for lag in used:
            within = np.r_[self.ahead[lag + 1 :] > lag, np.zeros(lag + 1, bool)][:count, None]
            for j in range(n):
                start = (lag + 1) * n - j
                band[:, j, start : start + n] = within * -taps[lag, :, j]
        right = residuals.reshape(count * n, -1)
        found = dtbtrs(band.reshape(count * n, -1).T, right, uplo="L", diag="U")[0]
        return np.clip(np.nan_to_num(found, nan=HUGE), -HUGE, HUGE).reshape(residuals.shape)


def free_run_errors(record: Record, taps: Array, bias: Array, rows: Indices) -> Array:
    """Measured minus simulated, where only the start of each segment is taken from the log."""
    return Runs(rows, len(rows)).spread_through(taps, record.residuals(taps, bias, rows))
