"""A trajectory over the horizon as one vector, (x_0 … x_N, u_−1 … u_N−1), and rows on it."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.limits import Limits

# Spreads by which a prediction may pass a state's limit. With a trim on that limit, the terminal
# set would otherwise be flat, and rounding would decide what is feasible.
LEEWAY = 2e-7


class Horizon:
    """Each matrix here picks its name out of a trajectory: `x[j] @ trajectory` is x_j."""

    def __init__(self, a: Array, b: Array, steps: int) -> None:
        n, m = b.shape
        self.size = (steps + 1) * (n + m)
        states, inputs = np.split(np.eye(self.size), [(steps + 1) * n])
        self.x = states.reshape(steps + 1, n, -1)
        self.u_before, self.u = inputs[:m], inputs[m:].reshape(steps, m, -1)
        self.moves = (inputs[m:] - inputs[:-m]).reshape(steps, m, -1)
        self.z = np.concatenate([self.x[:-1], self.u, self.moves], axis=1)
        self.end = np.vstack([self.x[-1], self.u[-1]])
        self.model_error = (self.x[1:] - a @ self.x[:-1] - b @ self.u).reshape(steps * n, -1)
        # A trajectory is from_state @ x_0 + from_inputs @ (u_−1 … u_N−1) + from_offset @ w,
        # with w added to the model at every step.
        solved = np.linalg.inv(np.vstack([self.x[0], self.model_error, inputs]))
        self.from_state, by_step, self.from_inputs = np.hsplit(solved, [n, (steps + 1) * n])
        self.from_offset = by_step.reshape(self.size, steps, n).sum(axis=1)


@dataclass(frozen=True)
class Rows:
    """normal @ vector ≤ room[limit] − margin."""

    normal: Array
    limit: Indices
    margin: Array

    def scaled(self, entry_unit: Array, limit_unit: Array) -> "Rows":
        """The same rows, with the vector's entries and the limits measured in these units."""
        unit = limit_unit[self.limit]
        return Rows(self.normal * entry_unit / unit[:, None], self.limit, self.margin / unit)


def hard_rows(
    horizon: Horizon, limits: Limits, margin: Array, terminal: Rows
) -> tuple[Rows, Indices]:
    """The online problem's limit rows on a trajectory, and the step of each; N marks terminal rows.

    `margin` is (step, limit), in spreads. Nothing can change the present state, so it has no rows.
    """
    steps = len(horizon.z)
    step, limit = np.nonzero((np.arange(steps)[:, None] > 0) | ~limits.on_state)
    rows = Rows(
        np.vstack([(limits.F @ horizon.z)[step, limit], terminal.normal @ horizon.end]),
        np.concatenate([limit, terminal.limit]),
        np.concatenate([(margin - LEEWAY * limits.on_state)[step, limit], terminal.margin]),
    )
    return rows, np.concatenate([step, np.full(len(terminal.limit), steps)])
