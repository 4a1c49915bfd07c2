"""Many small linear programs over one polyhedron, warm-started by HiGHS."""

import highspy
import numpy as np

from airpath.core.arrays import Array

_Status = highspy.HighsModelStatus
_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Polyhedron:
    """{v : low ≤ v ≤ high, and normal @ v ≤ bound for every row added}."""

    def __init__(self, low: Array, high: Array) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(len(low), low, high)
        self._columns = np.arange(len(low), dtype=np.int32)

    def add(self, normal: Array, bound: float) -> None:
        self._highs.addRow(-np.inf, bound, len(normal), self._columns, normal)

    def move(self, row: int, bound: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, bound)

    def set_column(self, column: int, values: Array) -> None:
        for row, value in enumerate(values.tolist()):
            self._highs.changeCoeff(row, column, value)

    def support(self, direction: Array) -> float:
        """The maximum of direction @ v: inf if unbounded, −inf if empty, NaN if HiGHS fails."""
        self._highs.changeColsCost(len(direction), self._columns, -direction)
        for strategy in (1, 4):  # dual simplex from the last basis, then primal from scratch
            self._highs.setOptionValue("simplex_strategy", strategy)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == _Status.kOptimal:
                return -self._highs.getObjectiveValue()
            self._highs.clearSolver()
        if status in (_Status.kUnbounded, _Status.kInfeasible):
            return np.inf if status == _Status.kUnbounded else -np.inf
        return np.nan

    def multipliers(self) -> Array:
        """The weights of the rows that prove the last support value."""
        return np.maximum(-np.array(self._highs.getSolution().row_dual), 0)
