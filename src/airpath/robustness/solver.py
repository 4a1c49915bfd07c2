"""Choosing cvxpy's solver, and accepting only its accurate answers."""

import warnings
from functools import cache

import cvxpy as cp

from airpath.errors import AirpathError


class SolverFailure(AirpathError):
    pass


@cache
def solver_name() -> str:
    """MOSEK where licensed. Left to itself, cvxpy picks an unlicensed MOSEK too."""
    try:
        import mosek
    except ImportError:
        return "CLARABEL"
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        return "CLARABEL"
    return "MOSEK"


# Tried in turn. One thread, so that the same problem gives the same bytes.
_ATTEMPTS: dict[str, list[dict[str, object]]] = {
    "MOSEK": [{"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}}],
    "CLARABEL": [
        {"max_threads": 1},
        {"max_threads": 1, "max_step_fraction": 0.8},
        {"max_threads": 1, "equilibrate_enable": False},
        {"max_threads": 1, "static_regularization_constant": 1e-10, "max_step_fraction": 0.9},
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
        if problem.status == cp.OPTIMAL:
            return
    raise SolverFailure(
        f"{solver_name()} found no accurate maximal set, as can happen when a limit is "
        "extremely near to its trim"
    )
