"""The rows and the variables that the convex program and SCP share."""

import cvxpy as cp
import numpy as np
from scipy.linalg import null_space

from airpath.arrays import Array, Indices
from airpath.robustness.margins import Margins

MOST_BLOCKS = 40
BLOCK_ANGLE = 0.1  # rad


class Program:
    """Rows on a response, and a response's variables.

    The positive parts of `rows` (in budgets), added by `sums`, are the share of each budget
    used. The `tight` rows belong to limits with no room, and must not be positive at all.
    """

    def __init__(self, margins: Margins, nilpotent: bool) -> None:
        self.margins, budget = margins, margins.system.budget
        by_limit = _rows_by_limit(margins, nilpotent)
        limit = np.repeat(np.arange(len(budget)), [len(rows) for rows in by_limit])
        rows = (
            np.vstack(by_limit)
            / np.where(budget > 0, budget, budget[budget > 0].min())[limit, None]
        )
        self.rows, self.tight = rows[budget[limit] > 0], rows[budget[limit] == 0]
        self.sums = (np.flatnonzero(budget > 0)[:, None] == limit[budget[limit] > 0]).astype(float)
        self._parametrise(rows, nilpotent)

    def _parametrise(self, rows: Array, nilpotent: bool) -> None:
        """Every response is `least` @ start + `free` @ v, so no equality reaches the solver.

        `least` has the smallest rows, and `free` is orthonormal in them. Without this
        conditioning the solver fails on the large gains of nilpotent policies.
        """
        horizon, m = self.margins.horizon, self.margins.system.B.shape[1]
        least, free = horizon.from_state, horizon.from_inputs[:, m:]
        self.exists = True
        if nilpotent:
            end = np.vstack([horizon.x[-2], horizon.u[-1]])
            least = least - free @ np.linalg.lstsq(end @ free, end @ least, rcond=1e-7)[0]
            free = free @ null_space(end @ free, rcond=1e-12)
            self.exists = bool(np.abs(end @ least).max() < 1e-8)
        directions, triangle = np.linalg.qr(rows @ free)
        self.free = free @ np.linalg.inv(triangle)
        self.least = least - self.free @ (directions.T @ rows @ least)
        self.size = np.maximum(np.linalg.norm(rows @ self.least, axis=0), 1e-6)


class Responses:
    """Variable responses. Response c starts at `starts[c]` in the state `states[c]`."""

    def __init__(self, program: Program, states: Indices, starts: cp.Expression) -> None:
        self._program, self._states, self._starts = program, states, starts
        shape = program.free.shape[1], len(states)
        self._v = cp.Variable(shape) if shape[0] else None  # a policy can be unique

    def on(self, rows: Array) -> cp.Expression:
        """(row, response): the rows' values."""
        program, states = self._program, self._states
        least = (rows @ program.least[:, states]) @ cp.diag(self._starts)
        if self._v is None:
            return least
        return least + (rows @ program.free) @ self._v @ np.diag(program.size[states])

    def within_tight_rows(self, columns: Indices, signs: Array) -> list[cp.Constraint]:
        """The constraints on these responses when they are used with these signs."""
        if not len(self._program.tight):
            return []
        scale = signs / self._program.size[self._states[columns]]
        return [self.on(self._program.tight)[:, columns] @ np.diag(scale) <= 0]

    def inputs(self) -> Array:
        """(step, input, response), once solved."""
        inputs = self._program.margins.horizon.u
        return np.asarray(self.on(np.concatenate(inputs)).value).reshape(*inputs.shape[:2], -1)


def _rows_by_limit(margins: Margins, nilpotent: bool) -> list[Array]:
    system, horizon = margins.system, margins.horizon
    near = (system.F @ horizon.z).swapaxes(0, 1)
    if nilpotent:
        return list(near)
    tails = margins.tail_rows.swapaxes(0, 1)
    return [
        np.vstack([rows, _blocks(tail, summed=room > 0) @ horizon.end])
        for rows, tail, room in zip(near, tails, system.room, strict=True)
    ]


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
