"""A point's maximal sets, by each method asked for."""

from collections.abc import Sequence

from airpath.arrays import Array
from airpath.identification.model import Model
from airpath.robustness.limits import Limits
from airpath.robustness.margins import Margins
from airpath.robustness.maximal import MaximalSets, failed_set
from airpath.robustness.scp import scp_set
from airpath.robustness.solver_choice import solver_name
from airpath.robustness.system import scaled_system
from airpath.robustness.tail import tail_set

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
