"""Least squares on one-step errors, and how far the log leaves its answer open."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.models.lagged.record import Record

UNEXCITED = 3e-5  # spreads squared; a pattern in an input's recent past with less never occurred
BLOCKS = 12
MEMBERS = 6


@dataclass(frozen=True)
class Candidate:
    """`used` marks the taps that are fitted."""

    origin: str
    used: Mask
    taps: Array
    bias: Array
    is_regularised: bool = False
    colour: Array | None = None  # C_i in w = e + Σ_i C_i e_−1−i, if that was fitted
    changes: Array | None = None  # then, what `family_changes` would give


class Regression:
    """For the `states` that share the `used` (lag, signal) taps. The bias comes last."""

    def __init__(self, record: Record, rows: Indices, used: Mask, states: list[int]) -> None:
        self.states, self._targets = states, record.z[rows][:, states]
        self._columns = columns = regressors(record.z, rows, used)
        # What an input never did could have any effect, however wild. It is taken to have none.
        self._unexcited, signal = np.zeros((0, columns.shape[1])), np.nonzero(used)[1]
        for at in (np.flatnonzero(signal == s) for s in range(record.states, used.shape[1])):
            power, patterns = np.linalg.eigh(columns[:, at].T @ columns[:, at] / len(rows))
            weak = power < UNEXCITED
            more = np.zeros((weak.sum(), columns.shape[1]))
            more[:, at] = (patterns * np.sqrt(np.abs(1 - power / UNEXCITED)))[:, weak].T
            self._unexcited = np.vstack([self._unexcited, more])
        self.is_regularised = len(self._unexcited) > 0
        self._design = np.vstack([columns, np.sqrt(UNEXCITED * len(rows)) * self._unexcited])

    @cached_property
    def solved(self) -> Array:
        """(coefficient, state)."""
        targets = np.pad(self._targets, ((0, len(self._unexcited)), (0, 0)))
        return np.linalg.lstsq(self._design, targets, rcond=1e-9)[0].astype(float)

    def changes(self, random: np.random.Generator) -> Array:
        """(member, coefficient, state): how the answer changes with the log's errors drawn anew."""
        drawn = redrawn(self._targets - self._columns @ self.solved, random)
        targets = np.pad(drawn.reshape(len(drawn), -1), ((0, len(self._unexcited)), (0, 0)))
        change = np.linalg.lstsq(self._design, targets, rcond=1e-9)[0].reshape(-1, *drawn.shape[1:])
        # An effect that the log never showed may be as large as those that it did.
        free = self._unexcited.any(axis=0)
        size = np.sqrt((self.solved[free] ** 2).sum(axis=0) / max(free.sum(), 1))
        guesses = random.standard_normal((len(self._unexcited), *drawn.shape[1:])) * size
        return (change + np.tensordot(self._unexcited.T, guesses, 1)).swapaxes(0, 1)


def redrawn(errors: Array, random: np.random.Generator) -> Array:
    """(row, member, state): errors like these.

    Whole blocks change sign, which keeps their correlation. One block may hold the only step, and
    hide its error in the fit, so white errors of the same size are added.
    """
    block = np.arange(len(errors)) * BLOCKS // len(errors)
    drawn = random.choice([-1, 1], (BLOCKS, MEMBERS, 1))[block] * errors[:, None]
    return drawn + random.standard_normal(drawn.shape) * errors.std(axis=0)


def regressions(record: Record, used: Mask) -> list[Regression]:
    """`used` is (lag, state, signal)."""
    every, alike = list(range(record.states)), (used == used[:, :1]).all()
    rows = record.targets(len(used))
    groups = [every] if alike else [[i] for i in every]
    return [Regression(record, rows, used[:, states[0]], states) for states in groups]


def assembled(origin: str, used: Mask, parts: list[Regression]) -> Candidate:
    taps, bias = np.zeros(used.shape), np.zeros(used.shape[1])
    for part in parts:
        for i, row in zip(part.states, part.solved.T, strict=True):
            taps[:, i][used[:, i]], bias[i] = row[:-1], row[-1]
    is_regularised = any(part.is_regularised for part in parts)
    return Candidate(origin + ", regularised" * is_regularised, used, taps, bias, is_regularised)


def regressors(z: Array, rows: Indices, used: Mask) -> Array:
    """The signals under the `used` (lag, signal) taps of one state, and a one for the bias."""
    lag, signal = np.nonzero(used)
    return np.column_stack([z[rows[:, None] - 1 - lag, signal], np.ones(len(rows))])


def family_changes(record: Record, used: Mask) -> Array:
    """(member, lag, state, signal): changes of the taps that the log cannot rule out."""
    changes, random = np.zeros((MEMBERS, *used.shape)), np.random.default_rng(0)
    for regression in regressions(record, used):
        for i, rows in zip(
            regression.states, np.moveaxis(regression.changes(random), 2, 0), strict=True
        ):
            changes[:, :, i][:, used[:, i]] = rows[:, :-1]
    return changes
