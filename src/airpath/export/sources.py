"""Every file of an export, as text."""

import hashlib
from importlib.resources import files

import numpy as np

from airpath.bundle.format import Bundle
from airpath.bundle.verify import require_verified
from airpath.control.local import prepare
from airpath.errors import AirpathError
from airpath.export.c_text import Precision
from airpath.export.daqp_sources import daqp_files
from airpath.export.header import header_source
from airpath.export.tables import tables_source
from airpath.export.vectors import vectors_source

COARSEST = 5e-4  # spreads between neighbouring float32 numbers at a trim

_HEADER_TEMPLATE = "airpath.h.in"
_RUNTIME = (
    "Makefile",
    "airpath.c",
    "airpath_default.c",
    "airpath_internal.h",
    "airpath_schedule.c",
    "airpath_solver.c",
    "airpath_state.h",
    "check/check.c",
    "check/cortex.c",
    "check/cortex.h",
    "check/stack.awk",
    "check/vectors.h",
)
_GENERATED = """\
/* Written by `airpath export`. */
#include "{include}"

#if AIRPATH_EXPORT != {stamp}
#error "This file and airpath.h are from different exports. Export again."
#endif

{body}"""


def export_sources(
    bundle: Bundle, float32: bool = False, method: str | None = None
) -> dict[str, str]:
    """By path in the export. `method` picks other margins than the bundle's `tightening.use`."""
    require_verified(bundle)
    index, precision = bundle.method_index(method), Precision(float32)
    if float32:
        _require_resolution(bundle)
    method = bundle.method[index]
    locals_ = [prepare(bundle, index, point) for point in range(len(bundle.point))]
    tables = tables_source(bundle, locals_, precision)
    vectors = vectors_source(bundle, method, precision)
    stamp = f"0x{hashlib.sha256(tables.encode()).hexdigest()[:15]}"
    template = _runtime_file(_HEADER_TEMPLATE).replace("$stamp", stamp)
    return {
        "airpath.h": header_source(template, bundle, method, locals_, precision),
        "airpath_tables.c": _GENERATED.format(
            include="airpath_internal.h", stamp=stamp, body=tables
        ),
        "check/vectors.c": _GENERATED.format(include="vectors.h", stamp=stamp, body=vectors),
        **{name: _runtime_file(name) for name in _RUNTIME},
        **daqp_files(float32),
    }


def _runtime_file(name: str) -> str:
    return files("airpath.export").joinpath(f"runtime/{name}").read_text("utf-8")


def _require_resolution(bundle: Bundle) -> None:
    gap = np.spacing(np.abs(Precision(float32=True).rounded(bundle.trim)).astype(np.float32))
    for point, signal in np.argwhere(~(gap <= COARSEST * bundle.spread)):
        raise AirpathError(
            f"point {bundle.point[point]}: float32 is too coarse for "
            f"{[*bundle.state, *bundle.input][signal]}, which moves by about "
            f"{bundle.spread[point, signal]:.3g} around {bundle.trim[point, signal]:.9g}. Export "
            "without --float32, or measure that signal from a nearer zero."
        )
