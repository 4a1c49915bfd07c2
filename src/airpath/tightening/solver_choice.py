"""Which solver cvxpy is given. Planning asks too, so this does not import cvxpy."""

from functools import cache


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
