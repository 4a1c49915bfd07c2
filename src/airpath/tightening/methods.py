"""A point's maximal sets, by each method asked for."""

from collections.abc import Sequence

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.tightening.margins import Margins
from airpath.tightening.maximal import MaximalSets, failed_set
from airpath.tightening.scp import scp_set
from airpath.tightening.solver_choice import solver_name
from airpath.tightening.system import scaled_system
from airpath.tightening.tail import tail_set

METHODS = {"scp": scp_set, "tail": tail_set}


def maximal_sets(
    model: Model,
    observed: Array,
    limits: Limits,
    trims: Array,
    horizon: int,
    share: float,
    methods: Sequence[str],
) -> MaximalSets:
    """A method that fails is recorded as unavailable: only the one in use must succeed."""
    system = scaled_system(model, observed, limits, trims, horizon, share)
    margins, found = Margins(system), {}
    for method in methods:
        try:
            found[method] = METHODS[method](margins)
        except Exception as error:
            found[method] = failed_set(system, error)
    return MaximalSets(system, trims, solver_name(), found)
