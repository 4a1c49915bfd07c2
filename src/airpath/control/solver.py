"""One kind of problem at every point, on DAQP, warm-started from its last solve."""

from collections.abc import Sequence
from dataclasses import dataclass

import daqp
import numpy as np

from airpath.arrays import Array
from airpath.control.problem import Problem

TOLERANCE = 5e-7  # spreads; DAQP's, on a row, and above the rounding in the margins
ACCEPTED = 1e-6  # spreads; a row above this is broken
CONSTANT_ROW = 1e-9  # a row with a smaller norm does not depend on the inputs
_ITERATION_LIMIT = -4  # DAQP's exit flag


@dataclass(slots=True)
class Budget:
    """The iterations that are left of one step's."""

    left: int


class Solver:
    def __init__(self, problems: Sequence[Problem], relaxed: bool) -> None:
        self._programs = [_Program(problem, relaxed) for problem in problems]
        self.unknowns = max(program.matrix.shape[1] for program in self._programs)

    def forget(self) -> None:
        for program in self._programs:
            program.warm = False

    def solve(self, point: int, theta: Array, budget: Budget) -> tuple[Array | None, bool]:
        """s, and whether the solve is finished.

        s is None if the problem is infeasible or DAQP fails. If the budget ran out, s is as far
        as the solver came, may break rows, and is where the next solve starts.
        """
        program = self._programs[point]
        bounds, was_warm = program.bounds.dot(theta), program.warm
        s, finished = program.attempt(bounds, budget)
        # Rounding gathers in factors that are kept, so only a cold start can give up.
        return program.attempt(bounds, budget) if s is None and was_warm else (s, finished)


class _Program:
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
        self.warm, self._limit = False, 0
        size = self.matrix.shape[1]
        self._model = daqp.Model()
        self._model.setup(np.eye(size), np.zeros(size), self._rows, np.ones(len(self._rows)))
        self._model.settings = {"primal_tol": TOLERANCE}

    def attempt(self, bounds: Array, budget: Budget) -> tuple[Array | None, bool]:
        sense = None if self.warm else self._cold.copy()
        self.warm = False
        if self._model.update(bupper=bounds[self._varying], sense=sense) < 0:
            return None, True
        if self._limit != budget.left + 1:  # DAQP stops one short of its limit
            self._limit = budget.left + 1
            self._model.settings = {"iter_limit": self._limit}
        s, _, flag, info = self._model.solve()
        if flag == _ITERATION_LIMIT:
            budget.left = 0
            return self._unfinished(), False
        budget.left -= info["iterations"]
        # DAQP calls some wrong answers optimal, such as those to data with a NaN.
        kept = np.count_nonzero(self.matrix.dot(s) - bounds <= ACCEPTED)
        self.warm = flag > 0 and kept == len(bounds)
        return s if self.warm else None, True

    def _unfinished(self) -> Array:
        """At its limit DAQP returns a stale s. With no tolerance to meet, it returns its own."""
        settings = self._model.settings
        self._model.settings = {"iter_limit": 2, "primal_tol": 1e30, "dual_tol": 1e30}
        s, _, flag, _ = self._model.solve()
        self._model.settings = settings
        self.warm = flag > 0 and bool(np.isfinite(s).all())
        return s if self.warm else np.zeros_like(s)
