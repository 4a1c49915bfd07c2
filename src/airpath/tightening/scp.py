"""The `scp` method: Algorithm 2 of Sankar et al., for a linear policy with L_N−1 = 0."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from airpath.core.arrays import Array
from airpath.tightening.convex import SNAP, SPARE, Boxes
from airpath.tightening.margins import Margins
from airpath.tightening.maximal import MaximalSet, empty_set, objective
from airpath.tightening.program import Program, Responses
from airpath.tightening.solver import SolverFailure, solve

MOST_ITERATIONS = 100
LEAST_ITERATIONS = 3
TOLERANCE = 1e-5
PROXIMAL_WEIGHT = 1e-3
PATIENCE = 8  # iterations without a gain of LEAST_GAIN, after which the search has stalled
LEAST_GAIN = 1e-3


def scp_set(margins: Margins) -> MaximalSet:
    system = margins.system
    program = Program(margins, nilpotent=True)
    if not program.exists:
        return empty_set(
            system,
            f"no policy cancels every disturbance within {system.horizon - 1} steps: a mode is "
            "uncontrollable, or the horizon is too short for this many states. Lengthen "
            "controller.horizon, or take scp out of tightening.methods",
        )
    reach = _linear_reach(program)
    if not reach.any():
        return replace(empty_set(system), history=np.zeros(1), bound=0.0, stop="no disturbance")
    bound = objective(Boxes(program, reach).largest(1.0)[1], system.observed)
    policy, box = Boxes(program, _symmetric(reach), linear=True).largest(1 - 2 * SPARE)
    policy = _linear(policy, box)
    best = _iterate(program, reach, MaximalSet(margins.shrunk(policy, box, SPARE), policy))
    leaner = Boxes(program, best.box, linear=True).least_margins(1 - SPARE / 2)
    if leaner is not None and margins.overuse(_linear(leaner, best.box), best.box).max() <= 1:
        best = replace(best, policy=_linear(leaner, best.box))
    return replace(best, bound=bound)


def _linear_reach(program: Program) -> Array:
    """Each facet's reach. If no linear policy serves both of a state's, the larger stays."""
    system = program.margins.system
    reach = Boxes(program, system.observed).reach() if system.observed.any() else system.observed
    if system.room.all() or not reach.any():
        return reach
    tied = Boxes(program, _symmetric(reach), linear=True).reach()
    smaller = np.abs(reach).argmin(axis=0) == np.arange(2)[:, None]
    return np.where((tied == 0) & smaller, 0.0, reach)


def _symmetric(box: Array) -> Array:
    """The largest box inside that is symmetric in every state that has two facets."""
    return np.where(box.all(axis=0), np.sign(box) * np.abs(box).min(axis=0), box)


def _linear(policy: Array, box: Array) -> Array:
    """The same matrices for both signs, from a side that exists."""
    return np.array([np.where(box[1] != 0, policy[1], policy[0])] * 2)


def _iterate(program: Program, reach: Array, start: MaximalSet) -> MaximalSet:
    margins, observed = program.margins, program.margins.system.observed
    subproblem = _Subproblem(program, reach)
    best, policy, box = start, start.policy, start.box
    history, weight, stop = [objective(box, observed)], PROXIMAL_WEIGHT, "iteration limit"
    for _ in range(program.affordable(reach, LEAST_ITERATIONS, MOST_ITERATIONS)):
        try:
            policy, box, moved = subproblem.step(policy, box, weight)
        except SolverFailure:
            stop = "solver failed"
            break
        # The linearised constraints are not the true ones.
        box = margins.shrunk(policy, box, SPARE)
        history.append(objective(box, observed))
        if history[-1] > max(history[:-1]):
            best = MaximalSet(box, policy)
        else:
            policy, box, weight = best.policy, best.box, 2 * weight
        if moved <= TOLERANCE:
            stop = "converged"
            break
        if max(history) < max(history[:-PATIENCE], default=-np.inf) + LEAST_GAIN:
            stop = "stalled"
            break
    return replace(best, history=np.array(history), stop=stop)


class _Subproblem:
    """The paper's convex subproblem. Facets α are fractions of their reach.

    With ζ = [−I; I] and duals Z ≥ 0 such that F (L_j; P_j; P_j − P_j−1) = Zᵀ ζ, a margin's
    step is Zᵀ α, linearised to Z₀ᵀ α + Zᵀ α₀ − Z₀ᵀ α₀.
    """

    def __init__(self, program: Program, reach: Array) -> None:
        self._margins, self._reach, self._rows = program.margins, reach, program.rows
        self._live = np.flatnonzero(reach)
        self._states, response = np.unique(self._live % reach.shape[1], return_inverse=True)
        self._responses = Responses(program, self._states, cp.Constant(np.ones(len(self._states))))
        facets = reach.ravel()[self._live]
        self._constraints = self._responses.constraints(response, np.sign(facets))
        self._values, self._sums = self._responses.on(self._rows, response, facets), program.sums

    def step(self, policy: Array, box: Array, weight: float) -> tuple[Array, Array, float]:
        """The next policy and box, and how far α and Z moved."""
        reach = self._reach.ravel()[self._live]
        values = np.hstack(list(self._rows @ self._margins.responses(policy)))[:, self._live]
        alpha0, z0 = box.ravel()[self._live] / reach, np.maximum(values * reach, 0)
        # α₀ and Z₀ are constants: as cvxpy's parameters they take gigabytes from 8 states on.
        alpha, z = cp.Variable(len(reach)), cp.Variable(z0.shape, nonneg=True)
        moved = cp.Variable(2)
        constraints = [
            *self._constraints,
            z >= self._values,  # the dual equality, with the opposite facet's dual as its slack
            (self._sums @ z0) @ (alpha - alpha0) + self._sums @ (z @ alpha0) <= 1 - 2 * SPARE,
            alpha <= 1,
            *(sign * (alpha - alpha0) <= moved[0] for sign in (-1, 1)),
            *(sign * (z - z0) <= moved[1] for sign in (-1, 1)),
        ]
        solve(cp.Problem(cp.Maximize(cp.geo_mean(alpha) - weight * cp.sum(moved)), constraints))
        share, found = np.asarray(alpha.value), np.zeros(self._reach.size)
        found[self._live] = reach * np.where(share > 1 - SNAP, 1, np.maximum(share, SNAP))
        inputs = np.zeros_like(policy[0])
        inputs[..., self._states] = self._responses.inputs()
        distance = float(np.max(np.asarray(moved.value)))
        return np.array([inputs] * 2), found.reshape(2, -1), distance
