"""Choosing cvxpy's solver, and accepting only its accurate answers."""

import warnings
from typing import Any

import cvxpy as cp

from airpath.core.errors import AirpathError
from airpath.tightening.solver_choice import solver_name


class SolverFailure(AirpathError):
    pass


# Clarabel's "almost solved" is accepted, but only this near. Every answer is checked exactly later.
_CLARABEL = {
    "max_threads": 1,  # so that the same problem gives the same bytes
    "direct_solve_method": "qdldl",  # its own choice takes twice as long at 16 states
    "reduced_tol_feas": 1e-7,
    "reduced_tol_gap_abs": 1e-6,
    "reduced_tol_gap_rel": 1e-6,
    "static_regularization_constant": 1e-7,  # with less, it stalls on the model's equalities
}
_ROUGH = {f"reduced_tol_{name}": 1e-4 for name in ("feas", "gap_abs", "gap_rel")}
# Tried in turn.
_ATTEMPTS: dict[str, list[dict[str, Any]]] = {
    "MOSEK": [{"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}}],
    "CLARABEL": [
        _CLARABEL,
        _CLARABEL | {"static_regularization_constant": 1e-9, "max_step_fraction": 0.8},
        _CLARABEL | {"equilibrate_enable": False},
        _CLARABEL | _ROUGH | {"max_step_fraction": 0.9},
    ],
}


def solve(problem: cp.Problem) -> None:
    for options in _ATTEMPTS[solver_name()]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the status is checked below
                problem.solve(solver=solver_name(), warm_start=False, **options)
        except cp.SolverError:
            continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return
    raise SolverFailure(
        f"{solver_name()} found no maximal set. That can happen when a limit is extremely near to "
        "its trim, or the plant very slow: move the trim, or use a longer sample_time"
    )
