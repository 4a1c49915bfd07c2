"""Logs in which a row's states already hold the answer to that row's inputs.

A logger that reads after it writes makes them. Feedback also ties the two within a row, but the
other way round: there the input answers every move of the states, and turns them round.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.core.wording import listed
from airpath.logs.samples import Samples
from airpath.models.experiment import signals_of, spread_of, window_starts

LAGS = 4
ROWS_PER_COEFFICIENT = 4
MOST_ROWS = 20_000
CERTAIN = 8.0  # standard errors
SIZEABLE = 0.25  # of the answer a row later
FAINT = 0.02  # spreads of the state, for a spread of the input
LASTS = 0.5  # of the first answer, a row later; a controller's moves turn the state round
GROWS = 1.1  # times the first answer; a proportional controller makes a mere copy
UNFORESEEN = 0.9  # of an input's variance that remains when more is known
HELD = 0.05  # of a step; the input may move so much in the next row
LEAST_STEPS = 3


@dataclass(frozen=True)
class SameRow:
    paths: Mask  # (state, input)
    is_sure: bool  # that no controller made the inputs from the same row
    is_whole: bool  # no state or input takes a row to answer, so all may be shifted alike

    def warning(self, states: Sequence[str], inputs: Sequence[str], sample_time: float) -> str:
        x = listed([f"'{states[i]}'" for i in np.flatnonzero(self.paths.any(axis=1)).tolist()])
        u = listed([f"'{inputs[j]}'" for j in np.flatnonzero(self.paths.any(axis=0)).tolist()])
        if not self.is_sure:
            done = "A controller at a constant setpoint can look the same, so nothing was shifted"
        elif not self.is_whole:
            done = "Other signals take a row to answer, so nothing was shifted"
        else:
            done = "So the inputs were shifted one sample earlier"
        return (
            f"the answer of {x} to {u} shows within the same row, as when a logger reads after it "
            f"writes. {done}. A shifted model is for a loop that writes its inputs just after it "
            "reads the states, and so a whole sample before it reads again. Set 'logs: "
            f"{{shift_inputs: {sample_time:.12g}}}' for the shift, or 0 for the log as it is."
        )


def shifted(log: Samples) -> Samples:
    """Each row gets the next one's inputs."""
    has_next = np.r_[np.diff(log.segment) == 0, False]
    return replace(log, u=np.roll(log.u, -1, axis=0)).rows(has_next)


def same_row(log: Samples, n: int) -> SameRow | None:
    """The log's first `n` columns are states, and the measured disturbances follow."""
    width, m = log.x.shape[1] + log.u.shape[1], log.u.shape[1]
    for lags in (LAGS, 2, 1):
        rows = window_starts(log.segment, lags)[:MOST_ROWS] + lags
        if len(rows) >= ROWS_PER_COEFFICIENT * (lags + 1) * width:
            break
    else:
        return None
    z = (signals_of(log) - signals_of(log).mean(axis=0)) / spread_of(log)
    past = z[rows[:, None] - np.arange(1, lags + 1)]  # (row, lag, signal)
    known = np.column_stack([past.reshape(len(rows), -1), z[rows, n:-m], np.ones(len(rows))])
    x, u = z[rows, :n], z[rows, -m:]
    theta, errors, residuals = _regression(np.hstack([known, u]), x)
    now, next_row = theta[-m:].T, theta[width - m : width].T
    later = now + next_row + theta[:n].T @ now  # the response to a step, a row on
    paths = (np.abs(now) > np.maximum(CERTAIN * errors[-m:].T, FAINT)) & (
        later * now > LASTS * now**2
    )
    paths &= np.abs(now) > SIZEABLE * np.abs(later - now)
    sure = np.zeros(paths.shape, bool)
    for i, j in np.argwhere(paths).tolist():
        own = np.column_stack([past[:, :, width - m + j], np.ones(len(rows))])
        by_all, by_own = (np.var(_regression(c, u[:, [j]])[2]) for c in (known, own))
        effect, grows = now[i, j] * u[:, j], later[i, j] / now[i, j] > GROWS
        steps, goes_on = _after_steps(z[:, i], now[i, j] * z[:, width - m + j], log.segment)
        is_white = by_all > UNFORESEEN * np.var(u[:, j])
        sure[i, j] = goes_on or (grows and (is_white or _ignores(effect, known, residuals[:, i])))
        paths[i, j] = sure[i, j] or (steps and by_all > UNFORESEEN * by_own)
    if not paths.any():
        return None
    is_late = np.abs(next_row) > np.maximum(CERTAIN * errors[width - m : width].T, FAINT)
    is_late &= SIZEABLE * np.abs(next_row) > np.abs(now)
    is_late &= ~(paths.any(axis=1, keepdims=True) & paths.any(axis=0))
    return SameRow(paths, bool(sure.any()), not is_late.any())


def _regression(columns: Array, targets: Array) -> tuple[Array, Array, Array]:
    """The coefficients (column, target), their standard errors, and the residuals."""
    inverse = np.linalg.inv(columns.T @ columns + 1e-9 * len(columns) * np.eye(columns.shape[1]))
    theta = inverse @ (columns.T @ targets)
    residuals = targets - columns @ theta
    variance = (residuals**2).sum(axis=0) / (len(columns) - columns.shape[1])
    return theta, np.sqrt(np.outer(np.abs(np.diag(inverse)), variance)), residuals


def _after_steps(x: Array, effect: Array, segment: Indices) -> tuple[bool, bool]:
    """Whether the input moves in held steps that show at once, and whether the state then goes on.

    `effect` is the input times the state's answer to it. Under a controller the state would turn
    round, or the input would follow it further.
    """
    at = window_starts(segment, 4) + 3
    dx, du = (np.diff(signal, prepend=signal[0]) for signal in (x, effect))
    large = at[np.abs(du[at]) > np.sqrt(np.mean(du[at] ** 2))]
    steps = large[np.abs(du[large + 1]) < HELD * np.abs(du[large])]
    if len(steps) < max(LEAST_STEPS, len(large) / 4):
        return False, False
    before = np.column_stack([du[steps], du[steps - 1], dx[steps - 1], dx[steps - 2]])
    before = before[:, : max(len(steps) // 2 - 1, 1)]
    theta, errors, _ = _regression(before, np.column_stack([dx[steps], dx[steps + 1]]))
    (first, second), (first_error, second_error) = theta[0], errors[0]
    shows = first > max(CERTAIN * first_error, 0.5) and second > -2 * second_error
    return bool(shows), bool(shows and second > max(CERTAIN / 2 * second_error, 0.05))


def _ignores(effect: Array, known: Array, noise: Array) -> bool:
    """Whether a controller made the input from earlier rows, and so without this row's noise."""
    calm = np.ones(len(effect), bool)
    for _ in range(3):  # without the steps of setpoint
        surprise = np.abs(effect - known @ _regression(known[calm], effect[calm, None])[0][:, 0])
        calm = surprise <= np.quantile(surprise, 0.8)
    always_moves = np.mean(np.diff(effect) == 0) < 0.1
    return bool(always_moves and np.median(surprise) < 0.2 * np.median(np.abs(noise)))
