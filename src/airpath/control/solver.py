"""A point's hard or relaxed problem on DAQP, warm-started from its last solve."""

import daqp
import numpy as np

from airpath.arrays import Array
from airpath.control.problem import Problem

MOST_ITERATIONS = 300
TOLERANCE = 5e-7  # spreads; DAQP's, on a row, and above the rounding in the margins
ACCEPTED = 1e-6  # spreads; a row above this is broken
CONSTANT_ROW = 1e-9  # a row with a smaller norm does not depend on the inputs


class Solver:
    """min ‖s‖² s.t. matrix @ s ≤ bounds @ θ."""

    def __init__(self, problem: Problem, relaxed: bool) -> None:
        on_parameters, on_signals = np.hsplit(problem.rows, [problem.from_parameters.shape[1]])
        self.matrix = on_signals @ problem.from_solution
        self.bounds = -on_parameters - on_signals @ problem.from_parameters
        if relaxed:
            slacks = np.eye(problem.slack.max() + 1)[problem.slack] * problem.give[:, None]
            self.matrix = np.hstack([self.matrix, -slacks])
        # DAQP is unreliable on all-zero rows, so those are only checked, with all the others.
        varying = np.linalg.norm(self.matrix, axis=1) > CONSTANT_ROW
        self._varying = slice(None) if varying.all() else varying
        self._rows = np.ascontiguousarray(self.matrix[self._varying])
        self._cold = np.zeros(len(self._rows), dtype=np.intc)
        self._warm = False
        size = self.matrix.shape[1]
        self._model = daqp.Model()
        self._model.setup(np.eye(size), np.zeros(size), self._rows, np.ones(len(self._rows)))
        self._model.settings = {"iter_limit": MOST_ITERATIONS, "primal_tol": TOLERANCE}

    def forget(self) -> None:
        self._warm = False

    def solve(self, theta: Array) -> Array | None:
        """The solution, or None if the problem is infeasible or DAQP fails."""
        bounds, was_warm = self.bounds.dot(theta), self._warm
        s = self._attempt(bounds)
        # Rounding gathers in factors that are kept, so only a cold start can give up.
        return self._attempt(bounds) if s is None and was_warm else s

    def _attempt(self, bounds: Array) -> Array | None:
        sense = None if self._warm else self._cold.copy()
        self._warm = False
        if self._model.update(bupper=bounds[self._varying], sense=sense) < 0:
            return None
        s, _, flag, _ = self._model.solve()
        # DAQP calls some wrong answers optimal, such as those to data with a NaN.
        kept = np.count_nonzero(self.matrix.dot(s) - bounds <= ACCEPTED)
        self._warm = flag > 0 and kept == len(bounds)
        return s if self._warm else None
