"""The look-ahead law's step, behind its guard if the bundle has the paper's sets."""

from airpath.laws.lookahead.guard import Guarded
from airpath.laws.lookahead.planner import Planner
from airpath.mpc.basis import Basis
from airpath.mpc.online import Online


def start(basis: Basis, method: int | None) -> Online:
    return Planner(basis) if method is None else Guarded(basis, method)
