"""airpath_tables.c: what the Python controller prepares, in the shape of the runtime's headers."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.core.schedule import Schedule
from airpath.export.c_text import Pointer, Precision, definitions
from airpath.laws.envelope import points as envelope_points
from airpath.laws.lookahead import points as lookahead_points
from airpath.laws.lookahead.guard import UNCHANGED, guard_problem
from airpath.mpc.nominal import Premise
from airpath.mpc.plausible import plausible_deviation
from airpath.mpc.problem import Problem, limits_of

Struct = dict[str, Any]


@dataclass(frozen=True)
class Part:
    """A law or the guard, by point. Its code is the runtime's airpath_<name>.c."""

    name: str
    problems: list[Problem]
    others: list[Struct]


def parts_of(bundle: Bundle, method: int | None) -> list[Part]:
    """`method` is None for a bundle without the paper's margins."""
    if method is None:
        return [_lookahead(bundle)]
    if bundle.law == "envelope":
        return [_envelope(bundle, method)]
    return [_lookahead(bundle), _guard(bundle, method)]


def tables_source(bundle: Bundle, parts: list[Part], precision: Precision) -> str:
    tables: dict[str, Any] = {"airpath_table_set airpath_tables": _shared(bundle, precision)}
    for part in parts:
        name = f"airpath_{part.name}_point"
        tables[f"{name} {name}s[AIRPATH_POINTS]"] = [
            {"problem": _problem(problem, len(bundle.limit)), **others}
            for problem, others in zip(part.problems, part.others, strict=True)
        ]
    return definitions(tables, precision)


def _shared(bundle: Bundle, precision: Precision) -> Struct:
    schedule, limits = Schedule(bundle.operating_point, bundle.hysteresis), limits_of(bundle)
    return {
        # Rounded inward, so that the bundle's limits hold exactly in float32 too.
        "u_min": -precision.rounded_down(-bundle.u_min),
        "u_max": precision.rounded_down(bundle.u_max),
        "u_slew": precision.rounded_down(bundle.u_slew),
        "plausible": plausible_deviation(bundle),
        "tracked": bundle.tracked,
        "limits": list(zip(limits.column, limits.sign, limits.bound, strict=True)),
        "line_places": schedule.lines,
        "lines": [
            {"count": len(knots), "knots": Pointer(knots), "points": Pointer(members, "int")}
            for knots, members in zip(schedule.knots, schedule.members, strict=True)
        ],
        "points": [
            {"trim": trim, "reach": reach}
            for trim, reach in zip(bundle.full_trim, schedule.reach, strict=True)
        ],
    }


def _envelope(bundle: Bundle, method: int) -> Part:
    locals_ = [envelope_points.prepare(bundle, method, p) for p in range(len(bundle.point))]
    names = "decay", "target_bound", "observed", "jump", "learnable", "steady", "rate", "verified"
    others = [
        {"premise": premise, **vars(local.target), **_members(local, names)}
        for local, premise in zip(locals_, _premises(bundle, method), strict=True)
    ]
    return Part("envelope", [local.problem for local in locals_], others)


def _lookahead(bundle: Bundle) -> Part:
    locals_ = [lookahead_points.prepare(bundle, p) for p in range(len(bundle.point))]
    names = "surprise", "small_error", "rate", "doubted", "centre_rate", "reach", "bound"
    others = [{"residual": _blocked(local.residual), **_members(local, names)} for local in locals_]
    return Part("lookahead", [local.problem for local in locals_], others)


def _guard(bundle: Bundle, method: int) -> Part:
    others = [
        {"premise": premise, "unchanged": UNCHANGED * spread}
        for premise, spread in zip(_premises(bundle, method), bundle.u_spread, strict=True)
    ]
    return Part("guard", [guard_problem(bundle, method, p) for p in range(len(others))], others)


def _members(local: object, names: tuple[str, ...]) -> Struct:
    return {name: getattr(local, name) for name in names}


def _premises(bundle: Bundle, method: int) -> list[Struct]:
    premise = Premise(bundle, method)
    return [
        {"residual": residual, "centre": premise.centre[point], "half": premise.half[point]}
        for point, residual in enumerate(premise.residual)
    ]


def _problem(problem: Problem, limits: int) -> Struct:
    on_parameters, on_signals = np.hsplit(problem.rows, [problem.from_parameters.shape[1]])
    pairs, singles = _opposites(on_signals)
    order = [*chain(*pairs), *singles]
    directions = on_signals[[*(first for first, _ in pairs), *singles]]
    limit = np.where(problem.limit < 0, limits, problem.limit)
    return {
        "moves": problem.from_solution.shape[1],
        "slacks": problem.slack.max() + 1,
        "rows": len(order),
        "pairs": len(pairs),
        "from_solution": _blocked(_causal(problem.from_solution)),
        "from_parameters": _blocked(problem.from_parameters),
        "on_parameters": _sparse(on_parameters[order]),
        "directions": _sparse(directions),
        "squared_length": Pointer(((directions @ problem.from_solution) ** 2).sum(axis=1)),
        "give": Pointer(problem.give[order]),
        "slack": Pointer(problem.slack[order], "airpath_column"),
        "limit": Pointer(limit[order], "airpath_column"),
        "lasting": Pointer(problem.lasting[order], "unsigned char"),
    }


def _opposites(rows: Array) -> tuple[list[tuple[int, int]], list[int]]:
    """The rows that are each other's opposite, as those of a min and a max are; and the others."""
    pairs, waiting = [], defaultdict[tuple[float, ...], list[int]](list)
    for index, row in enumerate(rows):
        if others := waiting[tuple(-row)]:
            pairs.append((others.pop(0), index))
        else:
            waiting[tuple(row)].append(index)
    return pairs, sorted(chain(*waiting.values()))


def _causal(from_solution: Array) -> Array:
    """With s turned so that a signal depends on no later move. That changes no answer."""
    turned = from_solution @ np.linalg.qr(from_solution[: from_solution.shape[1]].T)[0]
    return np.where(np.abs(turned) > 1e-14 * np.abs(turned).max(axis=1, keepdims=True), turned, 0)


def _sparse(matrix: Array) -> Struct:
    rows, columns = np.nonzero(matrix)
    return {
        "count": len(rows),
        "row": Pointer(rows, "airpath_row"),
        "column": Pointer(columns, "airpath_column"),
        "value": Pointer(matrix[rows, columns]),
    }


def _blocked(matrix: Array) -> Struct:
    padded = np.pad(matrix, ((0, -len(matrix) % 4), (0, 0)))
    by_block = padded.reshape(-1, 4, matrix.shape[1]).transpose(0, 2, 1)
    blocks, columns = np.nonzero(by_block.any(axis=2))
    return {
        "blocks": len(by_block),
        "start": Pointer(np.searchsorted(blocks, np.arange(len(by_block) + 1)), "airpath_index"),
        "column": Pointer(columns, "airpath_column"),
        "value": Pointer(by_block[blocks, columns].ravel()),
    }
