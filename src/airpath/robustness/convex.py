"""The convex program in which each state's negative and positive disturbance has its own response.

    maximise Σ log α   s.t.   Σ_j Σ_i max(0, F z_j^(i,−), F z_j^(i,+)) ≤ share × room,

where z^(i,±) is a trajectory of the model that starts at ±α e_i. It contains every linear policy.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from airpath.arrays import Array, Indices
from airpath.robustness.margins import Margins
from airpath.robustness.solver import SolverFailure, solve

# Budget that the first solve leaves unused, so that the second has an interior.
SPARE = 4e-6
# A facet this near to a bound, relatively, is on it.
SNAP = 1e-6
MOST_BLOCKS = 40
BLOCK_ANGLE = 0.1  # rad


@dataclass(frozen=True)
class Program:
    """The rows whose positive parts add up to the margin of their `limit`."""

    margins: Margins
    rows: Array
    limit: Indices
    nilpotent: bool

    @property
    def roomy(self) -> tuple[Array, Array]:
        """The rows of limits that have room, in budgets, and the matrix that sums them by limit."""
        budget = self.margins.system.budget
        keep = budget[self.limit] > 0
        sums = np.flatnonzero(budget > 0)[:, None] == self.limit[keep]
        return self.rows[keep] / budget[self.limit[keep], None], sums.astype(float)

    def trajectories(self, starts: cp.Expression, facing: Array) -> tuple[cp.Variable, list]:
        """A trajectory from each column of `starts`, and its constraints.

        `facing` (2, column) tells whether the column is ever used negated, and ever as it is.
        """
        horizon = self.margins.horizon
        w = cp.Variable((horizon.size, starts.shape[1]))
        zero = [horizon.model_error, horizon.u_before]
        zero += [horizon.x[-2], horizon.u[-1]] if self.nilpotent else []
        constraints = [horizon.x[0] @ w == starts, np.vstack(zero) @ w == 0]
        tight = self.rows[self.margins.system.budget[self.limit] == 0]
        for sign, used in zip((-1, 1), facing, strict=True):
            if len(tight) and used.any():
                constraints.append(sign * tight @ w[:, np.flatnonzero(used)] <= 0)
        return w, constraints


def build_program(margins: Margins, nilpotent: bool) -> Program:
    system, horizon = margins.system, margins.horizon
    by_limit = list((system.F @ horizon.z).swapaxes(0, 1))
    if not nilpotent:
        for index, tail in enumerate(margins.tail_rows.swapaxes(0, 1)):
            blocks = _blocks(tail, summed=system.room[index] > 0)
            by_limit[index] = np.vstack([by_limit[index], blocks @ horizon.end])
    limit = np.repeat(np.arange(len(by_limit)), [len(rows) for rows in by_limit])
    return Program(margins, np.vstack(by_limit), limit, nilpotent)


def _blocks(tail: Array, summed: bool) -> Array:
    """A limit's thousands of tail rows as a few: neighbours that point the same way are merged.

    That is exact unless a response changes sign within a block; the answer is checked exactly.
    """
    size = np.linalg.norm(tail, axis=1)
    matters = np.cumsum(size[::-1])[::-1] > (1e-4 if summed else 1e-9) * size.sum()
    if not matters.any():
        return tail[:0]
    direction = tail[matters] / np.maximum(size[matters, None], 1e-300)
    turned = np.cumsum(np.linalg.norm(np.diff(direction, axis=0, prepend=direction[:1]), axis=1))
    fineness = 1 if summed else 10  # with no room, there is no budget to absorb an error
    block = turned // (max(BLOCK_ANGLE, turned[-1] / MOST_BLOCKS) / fineness)
    first = np.flatnonzero(np.diff(block, prepend=-1))
    return np.add.reduceat(tail, first) if summed else direction[[*first, -1]]


class Boxes:
    """The boxes inside `cap`, each facet a fraction of cap's, with the margins that they need.

    `linear` ties a state's two responses together, and so the ratio of its two facets.
    """

    def __init__(self, program: Program, cap: Array, linear: bool = False) -> None:
        self._program, self._cap, n = program, cap, cap.shape[1]
        self._live = np.flatnonzero(cap.ravel())
        self._fraction = cp.Variable(2 * n, nonneg=True)
        starts = np.hstack([np.eye(n), np.eye(n)]) @ cp.diag(self._fraction)
        facing = np.array([cap.ravel() < 0, cap.ravel() > 0])
        self._w, self._constraints = program.trajectories(starts, facing)
        self._constraints.append(self._fraction <= 1)
        if (dead := np.flatnonzero(cap.ravel() == 0)).size:
            self._constraints.append(
                program.margins.horizon.u.reshape(-1, self._w.shape[0]) @ self._w[:, dead] == 0
            )
        if linear and (both := np.flatnonzero(cap.all(axis=0))).size:
            inputs = np.vstack([program.margins.horizon.x[0], *program.margins.horizon.u])
            self._constraints.append(inputs @ (self._w[:, both] - self._w[:, n + both]) == 0)
        rows, self._sums = program.roomy
        self._values = rows @ self._w @ np.diag(cap.ravel())
        self._use = self._sums @ cp.sum(
            cp.maximum(self._values[:, :n], self._values[:, n:], 0), axis=1
        )

    def reach(self) -> Array:
        """How far each facet can go if it is the only one; zero if it is forced to zero."""
        alone = self._sums @ cp.pos(self._values) <= 1
        self._solve(cp.Maximize(cp.sum(self._fraction[self._live])), alone)
        return self._box()

    def largest(self, allowed: Array | float) -> tuple[Array, Array]:
        """The policy and box of greatest volume that use at most `allowed` of each budget."""
        self._solve(cp.Maximize(cp.geo_mean(self._fraction[self._live])), self._use <= allowed)
        return self._policy(), self._box()

    def least_margins(self, allowed: Array | float) -> Array | None:
        """The policy with the least margins for the whole of `cap`; None if the solver fails."""
        whole = self._fraction[self._live] == 1
        try:
            self._solve(cp.Minimize(cp.sum(self._use)), self._use <= allowed, whole)
        except SolverFailure:
            return None
        return self._policy()

    def _solve(self, objective: cp.Minimize | cp.Maximize, *more: cp.Constraint) -> None:
        solve(cp.Problem(objective, [*self._constraints, *more]))

    def _box(self) -> Array:
        fraction = np.reshape(self._fraction.value, self._cap.shape)
        return self._cap * np.select([fraction < SNAP, fraction > 1 - SNAP], [0, 1], fraction)

    def _policy(self) -> Array:
        per_unit = (
            self._program.margins.horizon.u @ self._w.value / np.maximum(self._fraction.value, SNAP)
        )
        return np.array(np.split(per_unit * (self._cap.ravel() != 0), 2, axis=-1))
