"""The convex program in which each state's negative and positive disturbance has its own response.

    maximise Σ log α   s.t.   Σ_j Σ_i max(0, F z_j^(i,−), F z_j^(i,+)) ≤ share × room,

where z^(i,±) is a trajectory of the model that starts at ±α e_i. It contains every linear policy.
"""

import cvxpy as cp
import numpy as np

from airpath.core.arrays import Array
from airpath.tightening.program import Program, Responses
from airpath.tightening.solver import SolverFailure, solve

# Budget that the first solve leaves unused, so that the second has an interior.
SPARE = 4e-6
# A facet this near to a bound, relatively, is on it.
SNAP = 1e-6
# The share of the box's size that is worth giving up to free every limit's whole budget.
THRIFT = 1e-4


class Boxes:
    """The boxes inside `cap`, each facet a fraction of cap's, with the margins that they need.

    With `linear`, a state's two facets share one response, and so keep their ratio.
    """

    def __init__(self, program: Program, cap: Array, linear: bool = False) -> None:
        self._program, self._cap, n = program, cap, cap.shape[1]
        self._live = np.flatnonzero(cap)
        owners, self._response = np.unique(
            self._live % n if linear else self._live, return_inverse=True
        )
        self._fraction = cp.Variable(len(owners), nonneg=True)
        self._responses = Responses(program, owners % n, self._fraction)
        facets = cap.ravel()[self._live]
        self._constraints = self._responses.constraints(self._response, np.sign(facets))
        self._values = self._responses.on(program.rows, self._response, facets)
        states, state = np.unique(self._live % n, return_inverse=True)
        worst = cp.Variable((len(program.rows), len(states)), nonneg=True)
        self._worst_of_both = worst[:, state] >= self._values
        self._use = program.sums @ cp.sum(worst, axis=1)

    def reach(self) -> Array:
        """How far each facet can go if it is the only one; zero if it is forced to zero."""
        alone = self._program.sums @ cp.pos(self._values) <= 1
        self._solve(cp.Maximize(cp.sum(self._fraction)), alone, self._fraction <= 1)
        return self._box()

    def largest(self, allowed: Array | float, thrift: float = 0.0) -> tuple[Array, Array]:
        """The policy and box of greatest volume that use at most `allowed` of each budget.

        With `thrift`, the margins are the least for that box too. Where a budget binds, a second
        solve for them has almost no interior, and is slow.
        """
        gain = cp.geo_mean(self._fraction[self._response]) - thrift * cp.mean(self._use)
        self._solve(cp.Maximize(gain), *self._within(allowed), self._fraction <= 1)
        return self._policy(), self._box()

    def least_margins(self, allowed: Array | float) -> Array | None:
        """The policy with the least margins for the whole of `cap`; None if the solver fails."""
        try:
            self._solve(cp.Minimize(cp.sum(self._use)), *self._within(allowed), self._fraction == 1)
        except SolverFailure:
            return None
        return self._policy()

    def _within(self, allowed: Array | float) -> list[cp.Constraint]:
        return [self._worst_of_both, self._use <= allowed]

    def _solve(self, objective: cp.Minimize | cp.Maximize, *more: cp.Constraint) -> None:
        solve(cp.Problem(objective, [*self._constraints, *more]))

    def _box(self) -> Array:
        fraction = self._by_facet(np.asarray(self._fraction.value))
        return self._cap * np.select([fraction < SNAP, fraction > 1 - SNAP], [0, 1], fraction)

    def _policy(self) -> Array:
        return self._by_facet(
            self._responses.inputs() / np.maximum(np.asarray(self._fraction.value), SNAP)
        )

    def _by_facet(self, by_response: Array) -> Array:
        """(…, response) as (sign, …, state), with zero for a facet at zero."""
        spread_out = np.zeros((*by_response.shape[:-1], self._cap.size))
        spread_out[..., self._live] = by_response[..., self._response]
        return np.array(np.split(spread_out, 2, axis=-1))
