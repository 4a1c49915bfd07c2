"""airpath_tables.c: what the Python controller prepares, in the shape of airpath_internal.h."""

from typing import Any

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.control.local import Local, plausible_deviation
from airpath.control.problem import limits_of
from airpath.export.c_text import Pointer, Precision
from airpath.schedule import Schedule

Struct = dict[str, Any]


def tables_source(bundle: Bundle, locals_: list[Local], precision: Precision) -> str:
    schedule = Schedule(bundle.operating_point, bundle.hysteresis)
    tables = {
        # Rounded inward, so that the bundle's limits hold exactly in float32 too.
        "u_min": -precision.rounded_down(-bundle.u_min),
        "u_max": precision.rounded_down(bundle.u_max),
        "u_slew": precision.rounded_down(bundle.u_slew),
        "plausible": plausible_deviation(bundle),
        "tracked": bundle.tracked,
        "on_trim": _sparse(limits_of(bundle).on_trim),
        "line_places": schedule.lines,
        "lines": [
            {"count": len(knots), "knots": Pointer(knots), "points": Pointer(members)}
            for knots, members in zip(schedule.knots, schedule.members, strict=True)
        ],
        "locals": [
            {"trim": trim, "reach": reach, **_local(local)}
            for trim, reach, local in zip(bundle.trim, schedule.reach, locals_, strict=True)
        ],
    }
    return f"const airpath_table_set airpath_tables = {precision.initialiser(tables)};\n"


def _local(local: Local) -> Struct:
    problem = local.problem
    return {
        "residual": local.residual,
        "jump": local.jump,
        "learnable": local.learnable,
        "steady": local.steady,
        "rate": local.rate,
        "decay": problem.decay,
        "target_use": _sparse(problem.target_use),
        "target_bound": local.target_bound,
        "problem": {
            "from_solution": _sparse(problem.from_solution),
            "from_parameters": _sparse(problem.from_parameters),
            "rows": _sparse(problem.rows),
            "limit": Pointer(np.where(problem.limit < 0, len(local.target_bound), problem.limit)),
            "slack": Pointer(problem.slack),
            "give": Pointer(problem.give),
        },
    }


def _sparse(matrix: Array) -> Struct:
    rows, columns = np.nonzero(matrix)
    return {
        "count": len(matrix),
        "start": Pointer(np.searchsorted(rows, np.arange(len(matrix) + 1))),
        "column": Pointer(columns),
        "value": Pointer(matrix[rows, columns]),
    }
