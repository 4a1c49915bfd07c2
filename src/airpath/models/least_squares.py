"""Least squares, and Levenberg and Marquardt's method on the normal equations.

SciPy's needs the Jacobian itself, which has a gigabyte at 16 states.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from airpath.core.arrays import Array


class Effort(NamedTuple):
    steps: int
    least_gain: float  # of the cost; a step that gains less is the last
    tries: int  # of one step
    growth: float  # of the damping, after a try that fails


def minimise(
    judged: Callable[[Array], tuple[float, Array]],
    normal_equations: Callable[[Array, Array], tuple[Array, Array]],
    start: Array,
    effort: Effort,
    damping: float = 0.0,
) -> Array:
    """`judged` gives the cost, and a trace from which `normal_equations` makes JᵀJ and Jᵀ errors.

    A first `damping` is absolute. Without one, it is relative to the diagonal.
    """
    x, (cost, trace), is_relative = start, judged(start), not damping
    for _ in range(effort.steps):
        curvature, slope = normal_equations(x, trace)
        unit = np.diag(np.diag(curvature)) if is_relative else np.eye(len(x))
        for _ in range(effort.tries):
            trial = x - np.linalg.solve(curvature + (damping + 1e-14 * is_relative) * unit, slope)
            if (found := judged(trial))[0] <= cost:
                break
            damping = max(effort.growth * damping, 1e-8 * is_relative)
        else:
            break
        gain, x, (cost, trace), damping = 1 - found[0] / (cost or 1), trial, found, damping / 10
        if gain < effort.least_gain:
            break
    return x


def unexplained(target: Array, columns: Array) -> Array:
    """What is left of `target` after its best linear fit."""
    return target - columns @ np.linalg.lstsq(columns, target)[0]
