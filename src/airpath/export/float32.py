"""The grounds on which an export in float32 is refused."""

import subprocess

import numpy as np

from airpath.core.errors import AirpathError
from airpath.core.grid import Grid
from airpath.core.signals import Signals
from airpath.export.c_text import Precision
from airpath.export.compiler import compiled, find_compiler

COARSEST = 5e-4  # spreads between neighbouring float32 numbers at a trim


def require_resolution(signals: Signals, grid: Grid) -> None:
    trim, spread = grid.full_trim, grid.full_spread
    gap = np.spacing(np.abs(Precision(float32=True).rounded(trim)).astype(np.float32))
    for point, signal in np.argwhere(~(gap <= COARSEST * spread)):
        raise AirpathError(
            f"point {grid.point[point]}: float32 is too coarse for {signals.names[signal]}, which "
            f"moves by about {spread[point, signal]:.3g} around {trim[point, signal]:.9g}. Export "
            "without --float32, or measure that signal from a nearer zero."
        )


def require_passing_check(sources: dict[str, str]) -> None:
    """Runs what `make check` runs. Without a compiler, that is left to the user."""
    if (compiler := find_compiler(native_first=True)) is None:
        return
    files = {name: text for name, text in sources.items() if name != "check/cortex.c"}
    with compiled(compiler, files) as check:
        result = subprocess.run([check], capture_output=True, text=True, errors="replace")
    if result.returncode:
        first = result.stdout.partition("\n")[0]
        raise AirpathError(
            f"in float32 this controller does not answer as it does in Python ({first}), so "
            "`make check` would fail. Its problem needs more digits: export without --float32."
        )
