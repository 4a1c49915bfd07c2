"""airpath.h: the fixed interface, under what it says about this bundle."""

from collections.abc import Iterable, Iterator, Mapping
from string import Template

import numpy as np

from airpath.bundle.file import content_digest
from airpath.bundle.format import Bundle
from airpath.control.local import Local
from airpath.control.solver import MOST_ITERATIONS
from airpath.export.c_text import Precision, comment, string
from airpath.schedule import Schedule


def header_source(
    template: str, bundle: Bundle, method: str, locals_: list[Local], precision: Precision
) -> str:
    constants = {
        "BUNDLE_NAME": string(bundle.name),
        "BUNDLE_VERSION": string(bundle.version),
        "BUNDLE_DIGEST": string(content_digest(bundle)),
        "METHOD": string(method),
        "SAMPLE_TIME": f"{precision.literal(bundle.sample_time)} /* s */",
        "STATES": len(bundle.state),
        "AXES": len(bundle.axis),
        "INPUTS": len(bundle.input),
        "POINTS": len(bundle.point),
        "LIMITS": len(bundle.limit),
        "FLOAT32": int(precision.float32),
    }
    return Template(template).substitute(
        description="\n".join(f" * {comment(line)}".rstrip() for line in _description(bundle)),
        constants=_defines(constants),
        private=_defines(_private_sizes(bundle, locals_)),
        real=precision.name,
        index="uint16_t" if _largest_index(locals_) < 2**16 else "uint32_t",
    )


def _description(bundle: Bundle) -> Iterator[str]:
    yield f"{bundle.name} {bundle.version}. All values are absolute, in this order and these units:"
    for array, names, units in (
        ("x", bundle.state, bundle.state_unit),
        ("operating_point", bundle.axis, bundle.axis_unit),
        ("u", bundle.input, bundle.input_unit),
    ):
        for index, (name, unit) in enumerate(zip(names, units, strict=True)):
            yield f"  {f'{array}[{index}]':<20}{name} [{unit}]"
    yield from _numbered("Points:", bundle.point)
    yield from _numbered("Limits:", bundle.limit)


def _numbered(title: str, names: Iterable[str]) -> list[str]:
    return ["", title, *(f"{index:>4}  {name}" for index, name in enumerate(names))]


def _private_sizes(bundle: Bundle, locals_: list[Local]) -> dict[str, int]:
    problems = [local.problem for local in locals_]
    return {
        "OUTPUTS": len(bundle.output),
        "LINES": len(Schedule(bundle.operating_point).lines),
        "PARAMETERS": problems[0].from_parameters.shape[1],
        "MOVES": problems[0].from_solution.shape[1],
        "SIGNALS": max(len(problem.from_solution) for problem in problems),
        "SLACKS": max(int(problem.slack.max()) + 1 for problem in problems),
        "ROWS": max(len(problem.rows) for problem in problems),
        "OFFSET_FREE": int(bool(bundle.offset_free)),
        "MOST_ITERATIONS": MOST_ITERATIONS,
    }


def _largest_index(locals_: list[Local]) -> int:
    problems = [local.problem for local in locals_]
    matrices = [m for p in problems for m in (p.rows, p.from_solution, p.from_parameters)]
    return max(len(locals_), *(max(int(np.count_nonzero(m)), *m.shape) for m in matrices))


def _defines(values: Mapping[str, object]) -> str:
    return "\n".join(f"#define AIRPATH_{name} {value}" for name, value in values.items())
