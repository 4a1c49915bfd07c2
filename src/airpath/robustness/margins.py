"""Exact margins of a policy and a box.

A box is (2, state): its low and its high corner. A policy is (2, step, input, state): P_j for
negative and for positive disturbances, equal if the policy is linear. With L_0 = I and
L_j+1 = A L_j + B P_j,

    margin_0 = 0,   margin_j+1 = margin_j + max over the box of F (L_j; P_j; P_j − P_j−1) w.
"""

import numpy as np

from airpath.arrays import Array
from airpath.errors import AirpathError
from airpath.robustness.horizon import Horizon
from airpath.robustness.system import ROUNDING, System, powers

MOST_TAIL_STEPS = 2**18


class Margins:
    def __init__(self, system: System) -> None:
        self.system = system
        self.horizon = Horizon(system.A, system.B, system.horizon)
        decay, self._contraction = _decay(system.closed_loop)
        # F z_j as rows on ξ_N, for j = N, N + 1, … until nothing but rounding is left
        self.tail_rows = system.end_rows @ decay

    def responses(self, policy: Array) -> Array:
        """(2, trajectory, state): the trajectory after a unit disturbance in each state."""
        n, m = self.system.B.shape
        inputs = self.horizon.from_inputs[:, m:]
        return self.horizon.from_state + inputs @ policy.reshape(2, -1, n)

    def ends(self, policy: Array, box: Array) -> Array:
        """(2, ξ, state): (x_N, u_N−1) after each facet's disturbance."""
        return self.horizon.end @ self.responses(policy) * box[:, None, :]

    def sequence(self, policy: Array, box: Array) -> Array:
        """(step, limit): margin_j from j = 0 on; the last row bounds all later ones."""
        extremes = self.responses(policy) * box[:, None, :]
        ends = self.ends(policy, box)
        near = self.system.F @ self.horizon.z @ extremes[:, None]
        values = np.concatenate([near, self.tail_rows @ ends[:, None]], axis=1)
        steps = np.maximum(values.max(axis=0), 0).sum(axis=-1)
        # Each later run of T steps sees the same rows, on a ξ_N shrunk by ‖Φ^T‖ once more.
        row_sums = np.linalg.norm(self.tail_rows, axis=2).sum(axis=0)
        size = np.linalg.norm(ends, axis=1).max(axis=0).sum()
        remainder = row_sums * size * self._contraction / (1 - self._contraction)
        return np.cumsum(np.vstack([np.zeros_like(remainder), steps, remainder]), axis=0)

    def overuse(self, policy: Array, box: Array) -> Array:
        """Each limit's final margin over its budget; above one, the box does not fit."""
        budget = self.system.budget
        return self.sequence(policy, box)[-1] / np.where(budget > 0, budget, ROUNDING)

    def shrunk(self, policy: Array, box: Array, spare: float = 0.0) -> Array:
        """The box, scaled down if need be to leave the share `spare` of every budget unused."""
        return box / max(self.overuse(policy, box).max() / (1 - spare), 1.0)


def _decay(closed_loop: Array) -> tuple[Array, float]:
    """Φ⁰ … Φ^(T − 1) and ‖Φ^T‖, for a T that makes that norm negligible if one is affordable."""
    steps, power = 1, closed_loop
    while (norm := float(np.linalg.norm(power, 2))) > 1e-13 and steps < MOST_TAIL_STEPS:
        steps, power = 2 * steps, power @ power
    if norm > 0.5:
        raise AirpathError(
            f"a disturbance has not died out after {steps} samples, so no margin can be bounded. "
            "Use a longer sample_time, or remove the state that no input reaches."
        )
    return powers(closed_loop, steps), norm
