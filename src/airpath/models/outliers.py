"""Residuals that stand far from the rest. They are reported, never dropped."""

from collections.abc import Sequence

import numpy as np

from airpath.core.arrays import Array
from airpath.logs.samples import Samples
from airpath.models.experiment import window_starts
from airpath.models.one_lag import regression

FAR = 6.0  # times the size that 95 % of a state's residuals stay under
MOST_LISTED = 5


def outlier_warnings(
    theta: Array, training: Samples, validation: Samples, states: Sequence[str]
) -> list[str]:
    """For the model with one lag."""
    both = [(data, window_starts(data.segment, 1) + 1) for data in (training, validation)]
    first, second = ((regression.residuals(theta, data), data.time[rows]) for data, rows in both)
    return describe_outliers(first, second, states, 1, [data.files_at(rows) for data, rows in both])


def describe_outliers(
    training: tuple[Array, Array],
    validation: tuple[Array, Array],
    states: Sequence[str],
    lags: int,
    files: Sequence[Sequence[str]] = ((), ()),
) -> list[str]:
    """Each part is its residuals, and the time of each. `files` is by part, then residual."""
    parts = {
        "in the training data, where they bend the model": training,
        "in the validation data, where they set the disturbance box": validation,
    }
    usual = np.quantile(np.abs(np.vstack([training[0], validation[0]])), 0.95, axis=0) + 1e-6
    return [
        f"outliers {where}: {events}. If they are sensor faults, list their times under "
        "identification.exclude."
        for (where, (residuals, time)), names in zip(parts.items(), files, strict=True)
        if (events := _describe(np.abs(residuals) / usual, time, names, states, lags))
    ]


def _describe(
    ratio: Array, time: Array, files: Sequence[str], states: Sequence[str], lags: int
) -> str | None:
    """The worst events, in words, each with the time of the first sample that jumped."""
    far = np.flatnonzero(ratio.max(axis=1) > FAR)
    if not len(far):
        return None
    # One spike spoils the step into it, and every later one that has it among its lags.
    events = np.split(far, np.flatnonzero(np.diff(far) > lags) + 1)
    worst = sorted(events, key=lambda rows: -ratio[rows].max())[:MOST_LISTED]
    listed = [
        f"{states[ratio[row].argmax()]} at {time[row]:.10g} s"
        + (f" of {files[row]}" if files else "")
        + f" ({ratio[row].max():.0f} times the usual residual)"
        for row in sorted(rows[0] for rows in worst)
    ]
    more = len(events) - len(worst)
    return ", ".join(listed) + (f" and {more} more" if more else "")
