"""Starting models from SIPPY's subspace methods, in the measured coordinates."""

import warnings

import numpy as np
from sippy_unipi import system_identification

from airpath.core.arrays import Array
from airpath.logs.samples import Samples
from airpath.models.experiment import segment_rows

METHODS = ("N4SID", "MOESP", "CVA")
LONGEST_HORIZON = 10
MOST_SAMPLES = 5000  # enough for a start; refinement then uses them all


def subspace_starts(data: Samples) -> dict[str, Array]:
    """Θ = [A B] by each method that succeeds on the longest segment."""
    rows = max(segment_rows(data.segment), key=len)[:MOST_SAMPLES]
    x, u = data.x[rows], data.u[rows]
    # SIPPY wants plain ints, and answers a horizon below the order with a dummy model.
    order = int(x.shape[1])
    horizon = min(max(LONGEST_HORIZON, order + 1), len(rows) // (4 * (order + u.shape[1])))
    if horizon <= order:
        return {}
    found = {method: _identify(method, x, u, order, int(horizon)) for method in METHODS}
    return {method: theta for method, theta in found.items() if theta is not None}


def _identify(method: str, x: Array, u: Array, order: int, horizon: int) -> Array | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rank-deficient data are a reason to go without this start
        try:
            model = system_identification(
                x.T, u.T, method, SS_fixed_order=order, SS_f=horizon, SS_p=horizon
            )
            if model.C.shape != (order, order) or not np.linalg.cond(model.C) < 1e8:
                return None
            theta = np.hstack([model.C @ model.A @ np.linalg.inv(model.C), model.C @ model.B])
        except ValueError:  # LinAlgError is one
            return None
    return theta if np.isrealobj(theta) and np.isfinite(theta).all() else None
