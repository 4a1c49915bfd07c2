"""airpath.h: the fixed interface, under what it says about this bundle."""

import math
from collections.abc import Iterable, Iterator, Mapping
from string import Template

import numpy as np

from airpath.bundle.file import content_digest
from airpath.bundle.format import Bundle
from airpath.core.schedule import Schedule
from airpath.export.c_text import Precision, comment, string
from airpath.export.signals import signals_of
from airpath.export.tables import Part
from airpath.mpc.problem import limits_of


def header_source(
    template: str,
    bundle: Bundle,
    method: str,
    parts: list[Part],
    precision: Precision,
    most_iterations: int,
) -> str:
    constants = {
        "BUNDLE_NAME": string(bundle.name),
        "BUNDLE_VERSION": string(bundle.version),
        "BUNDLE_DIGEST": string(content_digest(bundle)),
        "LAW": string(bundle.law),
        "METHOD": string(method),
        "SAMPLE_TIME": f"{precision.literal(bundle.sample_time)} /* s */",
        "STATES": len(bundle.state),
        "AXES": len(bundle.axis),
        "DISTURBANCES": len(bundle.disturbance),
        "INPUTS": len(bundle.input),
        "OUTPUTS": len(bundle.output),
        "POINTS": len(bundle.point),
        "LIMITS": len(bundle.limit),
        "MOST_ITERATIONS": f"{most_iterations} /* of the solver, in one step */",
        "FLOAT32": int(precision.float32),
    }
    return Template(template).substitute(
        description="\n".join(f" * {comment(line)}".rstrip() for line in _description(bundle)),
        constants=_defines(constants),
        private=_defines(_settings(bundle, parts) | _sizes(bundle, parts)),
        real=precision.name,
    )


def _description(bundle: Bundle) -> Iterator[str]:
    yield f"{bundle.name} {bundle.version}. All values are absolute, in this order and these units:"
    signals = signals_of(bundle)
    for array, group in (
        ("x", signals.states),
        ("operating_point", signals.axes),
        ("setpoint", signals.outputs),
        ("disturbance", signals.disturbances),
        ("u", signals.inputs),
    ):
        for index, signal in enumerate(group):
            yield f"  {f'{array}[{index}]':<20}{signal.name} [{signal.unit}]"
    yield from _numbered("Points:", bundle.point)
    yield from _numbered("Limits:", bundle.limit)


def _numbered(title: str, names: Iterable[str]) -> list[str]:
    return ["", title, *(f"{index:>4}  {name}" for index, name in enumerate(names))]


def _settings(bundle: Bundle, parts: list[Part]) -> dict[str, object]:
    names = [part.name for part in parts]
    flags = {
        "ENVELOPE": "envelope" in names,
        "GUARD": "guard" in names,
        "OFFSET_FREE": bundle.offset_free,
        "CARRIES_LOADS": bundle.carries_loads,
        "FALLBACK_HOLDS": bundle.fallback == "hold",
    }
    return {name: int(bool(value)) for name, value in flags.items()}


def _sizes(bundle: Bundle, parts: list[Part]) -> dict[str, object]:
    problems = [problem for part in parts for problem in part.problems]
    shapes = [m.shape for p in problems for m in (p.from_solution, p.from_parameters)]
    sizes = {"HORIZON": bundle.horizon} if bundle.guaranteed else {}
    if bundle.law == "lookahead":
        _, sizes["LAGS"], states, _ = bundle.lagged_A.shape
        shapes.append((states, (sizes["LAGS"] + 1) * bundle.full_trim.shape[1]))  # the residual's
    rows = max(len(problem.rows) for problem in problems)
    return {
        **sizes,
        **{f"{p.name.upper()}_PARAMETERS": p.problems[0].from_parameters.shape[1] for p in parts},
        "LINES": len(Schedule(bundle.operating_point).lines),
        "STATE_LIMITS": limits_of(bundle).on_state.sum(),
        "SIGNALS": max(len(problem.from_solution) for problem in problems),
        "UNKNOWNS": max(p.from_solution.shape[1] + p.slack.max() + 1 for p in problems),
        "ROWS": rows,
        "INDEX": _unsigned(max(map(math.prod, shapes))),
        "ROW": _unsigned(rows),
        "COLUMN": _unsigned(max(len(bundle.limit), *map(max, shapes))),
    }


def _unsigned(largest: int) -> str:
    return f"{np.min_scalar_type(largest)}_t"


def _defines(values: Mapping[str, object]) -> str:
    return "\n".join(f"#define AIRPATH_{name} {value}" for name, value in values.items())
