"""The rows and the variables that the convex program and SCP share."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from airpath.core.arrays import Array, Indices
from airpath.tightening.margins import Margins

MOST_BLOCKS = 40
BLOCK_ANGLE = 0.1  # rad
AFFORDABLE_BLOCKS = 6000  # over all limits and states; larger plants get coarser blocks
LEAST_BLOCKS = 4
AFFORDABLE_VALUES = 100_000  # rows times facets, over all of a search's solves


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
        owned = np.flatnonzero(budget > 0)[:, None] == limit[budget[limit] > 0]
        self.sums = sparse.csr_array(owned, dtype=float)
        self._parametrise(rows, nilpotent)

    def affordable(self, box: Array, least: int, most: int) -> int:
        """How many solves a search for this box's facets may take; a large plant gets fewer."""
        values = len(self.rows) * np.count_nonzero(box)
        return int(np.clip(AFFORDABLE_VALUES // values, least, most))

    def _parametrise(self, rows: Array, nilpotent: bool) -> None:
        """Every response is `least` @ start, which has the smallest rows, plus a free motion.

        Without that split the solver fails on the large gains of nilpotent policies. The free
        motion's variables are the trajectory's own entries, bound by the `model`: they are more
        than its degrees of freedom, but sparse, so the work grows only linearly with the horizon.
        """
        horizon, m = self.margins.horizon, self.margins.system.B.shape[1]
        least, free = horizon.from_state, horizon.from_inputs[:, m:]
        zero, self.exists = [horizon.x[0], horizon.u_before], True
        if nilpotent:
            end = np.vstack([horizon.x[-2], horizon.u[-1]])
            least = least - free @ np.linalg.lstsq(end @ free, end @ least, rcond=1e-7)[0]
            free = free @ null_space(end @ free, rcond=1e-12)
            zero, self.exists = [*zero, end, horizon.x[-1]], bool(np.abs(end @ least).max() < 1e-8)
        directions, triangle = np.linalg.qr(rows @ free)
        # Turns a trajectory into the free motion whose rows are nearest to its own.
        self.projection = free @ np.linalg.solve(triangle, directions.T @ rows)
        self.least = least - self.projection @ least
        self.size = np.maximum(np.linalg.norm(rows @ self.least, axis=0), 1e-6)
        self.entries = ~np.vstack(zero).any(axis=0) & bool(free.size)  # a policy can be unique
        model = horizon.model_error[:, self.entries]
        self.model = sparse.csr_array(model[model.any(axis=1)])


class Responses:
    """Variable responses. Response c starts at `starts[c]` in the state `states[c]`."""

    def __init__(self, program: Program, states: Indices, starts: cp.Expression) -> None:
        self._program, self._states, self._starts = program, states, starts
        shape = int(program.entries.sum()), len(states)
        self._motion = cp.Variable(shape) if shape[0] else None  # in units of `program.size`

    def on(self, rows: Array, responses: Indices, factors: Array) -> cp.Expression:
        """(row, c): the rows' values on the response `responses[c]`, times `factors[c]`."""
        program, states = self._program, self._states
        pick = sparse.csr_array(factors[:, None] * np.eye(len(states))[responses])
        least = (rows @ program.least[:, states[responses]]).T[:, :, None]
        values = (sparse.block_diag(list(least), "csr") @ pick) @ self._starts
        if self._motion is not None:
            free = sparse.kron(pick * program.size[states], rows[:, program.entries], "csr")
            free.eliminate_zeros()
            values += free @ cp.vec(self._motion, "F")
        return cp.reshape(values, (len(rows), len(responses)), "F")

    def constraints(self, responses: Indices, signs: Array) -> list[cp.Constraint]:
        """The model, and the tight rows on these responses when used with these signs."""
        program, found = self._program, []
        if self._motion is not None:
            found.append(program.model @ self._motion == 0)
        if len(program.tight):
            scale = signs / program.size[self._states[responses]]
            found.append(self.on(program.tight, responses, scale) <= 0)
        return found

    def inputs(self) -> Array:
        """(step, input, response), once solved. The solver's error in the model is taken out."""
        program, states = self._program, self._states
        found = program.least[:, states] * np.asarray(self._starts.value)
        if self._motion is not None:
            motion = np.asarray(self._motion.value) * program.size[states]
            found += program.projection[:, program.entries] @ motion
        return program.margins.horizon.u @ found


def _rows_by_limit(margins: Margins, nilpotent: bool) -> list[Array]:
    system, horizon = margins.system, margins.horizon
    near = (system.F @ horizon.z).swapaxes(0, 1)
    if nilpotent:
        return list(near)
    most = max(AFFORDABLE_BLOCKS // (len(near) * len(system.A)), LEAST_BLOCKS)
    return [
        np.vstack([rows, _blocks(margins.tail_rows(limit), most, summed=room > 0) @ horizon.end])
        for limit, (rows, room) in enumerate(zip(near, system.room, strict=True))
    ]


def _blocks(tail: Array, most: int, summed: bool) -> Array:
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
    if summed and len(np.unique(block)) > most:
        # A block's error goes as its weight times the square of its angle: share that out evenly.
        error = np.cumsum(np.cbrt(size[matters] * np.diff(turned, prepend=0) ** 2))
        block = np.minimum(error * most // error[-1], most - 1)
    first = np.flatnonzero(np.diff(block, prepend=-1))
    return np.add.reduceat(tail, first) if summed else direction[[*first, -1]]
