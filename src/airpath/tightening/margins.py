"""Exact margins of a policy and a box.

A box is (2, state): its low and its high corner. A policy is (2, step, input, state): P_j for
negative and for positive disturbances, equal if the policy is linear. With L_0 = I and
L_j+1 = A L_j + B P_j,

    margin_0 = 0,   margin_j+1 = margin_j + max over the box of F (L_j; P_j; P_j − P_j−1) w.
"""

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.tightening.horizon import Horizon
from airpath.tightening.system import ROUNDING, System, powers

MOST_TAIL_STEPS = 2**18
CHUNK = 256  # tail steps that are held at once
NEGLIGIBLE = 1e-12  # spreads


class Margins:
    def __init__(self, system: System) -> None:
        self.system = system
        self.horizon = Horizon(system.A, system.B, system.horizon)
        self._tail_steps, self._row_sums = _decay(system.closed_loop, system.end_rows)
        self._chunk_rows = system.end_rows @ powers(system.closed_loop, CHUNK)
        self._leap = np.linalg.matrix_power(system.closed_loop, CHUNK)

    def tail_rows(self, limit: int) -> Array:
        """The limit's F z_j as rows on ξ_N, for j = N, N + 1, … until only rounding is left."""
        rows, power = self._chunk_rows[:, limit], self._leap
        while len(rows) < self._tail_steps:
            rows, power = np.vstack([rows, rows @ power]), power @ power
        return rows

    def responses(self, policy: Array) -> Array:
        """(2, trajectory, state): the trajectory after a unit disturbance in each state."""
        n, m = self.system.B.shape
        inputs = self.horizon.from_inputs[:, m:]
        return self.horizon.from_state + inputs @ policy.reshape(2, -1, n)

    def ends(self, policy: Array, box: Array) -> Array:
        """(2, ξ, state): (x_N, u_N−1) after each facet's disturbance."""
        return self.horizon.end @ self.responses(policy) * box[:, None, :]

    def sequence(self, policy: Array, box: Array) -> Array:
        """(step, limit): margin_0 … margin_N, and then a bound on all later ones."""
        return self.by_state(policy, box).sum(axis=-1)

    def by_state(self, policy: Array, box: Array) -> Array:
        """(step, limit, state): each state's part of the sequence."""
        extremes = self.responses(policy) * box[:, None, :]
        near = _worst(self.system.F @ self.horizon.z @ extremes[:, None])
        tail = self._tail_sum(self.ends(policy, box))
        return np.cumsum([np.zeros_like(tail), *near, tail], axis=0)

    def _tail_sum(self, ends: Array) -> Array:
        total = np.zeros((len(self._row_sums), ends.shape[-1]))
        for _ in range(MOST_TAIL_STEPS // CHUNK):
            total += _worst(self._chunk_rows @ ends[:, None]).sum(axis=0)
            ends = self._leap @ ends
            remainder = np.outer(self._row_sums, np.linalg.norm(ends, axis=1).max(axis=0))
            if remainder.max() < NEGLIGIBLE:
                break
        return total + remainder

    def overuse(self, policy: Array, box: Array) -> Array:
        """Each limit's final margin over its budget; above one, the box does not fit."""
        budget = self.system.budget
        return self.sequence(policy, box)[-1] / np.where(budget > 0, budget, ROUNDING)

    def shrunk(self, policy: Array, box: Array, spare: float = 0.0) -> Array:
        """The box, scaled down if need be to leave the share `spare` of every budget unused."""
        return box / max(self.overuse(policy, box).max() / (1 - spare), 1.0)


def _worst(values: Array) -> Array:
    """For (sign, …): the worst of either facet and zero."""
    return np.maximum(values.max(axis=0), 0)


def _decay(closed_loop: Array, rows: Array) -> tuple[int, Array]:
    """A T that makes ‖Φ^T‖ negligible if one is affordable, and bounds on each Σ_j ‖row Φ^j‖."""
    steps, power, gramian = 1, closed_loop, np.eye(len(closed_loop))
    while (norm := float(np.linalg.norm(power, 2))) > 1e-13 and steps < MOST_TAIL_STEPS:
        steps, power, gramian = 2 * steps, power @ power, gramian + power @ gramian @ power.T
    if norm > 0.5:
        raise AirpathError(
            f"a disturbance has not died out after {steps} samples, so no margin can be bounded. "
            "Use a longer sample_time, or remove the state that no input reaches."
        )
    # Cauchy-Schwarz over the first T steps; each later run of T is smaller by ‖Φ^T‖ again.
    return steps, np.sqrt(steps * np.abs(np.sum(rows @ gramian * rows, axis=1))) / (1 - norm)
