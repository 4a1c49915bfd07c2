"""The dead time of each path, from an input or a disturbance to a state."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from airpath.core.arrays import Array, Indices
from airpath.models.lagged.record import Record

MOST_DEAD_TIME = 500  # samples, and no more than a third of the training data
WINDOW = 6  # lags of each signal in the regression that judges a dead time
OWN_LAGS = 12
MOST_ROWS = 6000
# Rises in the squared error, in variances of one residual.
CHANCE = 6.0  # what dropping a lag that does nothing may cost
EVIDENCE = 40.0  # what a path must explain, since the best of many wrong delays explains some


def longest_dead_time(record: Record) -> int:
    return min(MOST_DEAD_TIME, int(record.age.max()) // 3)


def dead_times(record: Record) -> Indices:
    """(state, input or disturbance): the lags to pass over. Zero for a path that does not show."""
    n, z = record.states, record.z
    longest = longest_dead_time(record)
    rows = record.targets(OWN_LAGS)[:MOST_ROWS]
    found = np.zeros((n, z.shape[1] - n), dtype=np.int64)
    if len(rows) < 4 * (OWN_LAGS + WINDOW * found.shape[1]):
        return found
    # Before its segment began, a signal is taken to have stood still.
    lags = np.minimum(np.arange(1, longest + WINDOW + 1), record.age[rows, None])
    pasts = [_Past(signal[rows[:, None] - lags]) for signal in z.T[n:]]
    for i in range(n):
        own = np.column_stack([np.ones(len(rows)), *(z[rows - k - 1, i] for k in range(OWN_LAGS))])
        placed: dict[int, Array] = {}
        for j in list(range(len(pasts))) * min(len(pasts), 2):
            others = np.hstack([own, *(window for k, window in placed.items() if k != j)])
            found[i, j] = pasts[j].onset(z[rows, i], others)
            placed[j] = pasts[j].values[:, found[i, j] : found[i, j] + WINDOW]
    return found


class _Past:
    """A signal at every lag that is tried, as (row, lag)."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._windows = sliding_window_view(np.arange(values.shape[1]), WINDOW)
        self._gram = values.T @ values

    def onset(self, target: Array, others: Array) -> int:
        """The latest window of lags that explains `target`, beside `others`, as well as any."""
        basis, sizes, _ = np.linalg.svd(others, full_matrices=False)
        basis = basis[:, sizes > 1e-7 * sizes[0]]
        target = target - basis @ (basis.T @ target)
        at, shared = self._windows, (self.values.T @ basis)[self._windows]
        gram = self._gram[at[:, :, None], at[:, None, :]] - shared @ shared.swapaxes(1, 2)
        cross = (target @ self.values)[at][..., None]
        ridge = 1e-10 * len(target) * np.eye(WINDOW)
        explained = (cross * np.linalg.solve(gram + ridge, cross)).sum(axis=(1, 2))
        best = int(explained.argmax())
        variance = max(target @ target - explained[best], 1e-6 * explained[best]) / len(target)
        if explained[best] <= EVIDENCE * variance:
            return 0
        as_good = explained[best : best + WINDOW] >= explained[best] - CHANCE * variance
        return best + int(np.cumprod(as_good).sum()) - 1
