"""What a method finds at one point: a maximal set and its policy, or the reason for none."""

from dataclasses import dataclass, field

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.tightening.system import System


@dataclass(frozen=True)
class MaximalSet:
    """`box` and `policy` are scaled like the system, and laid out as in `margins`.

    Objectives are Σ log(facet / observed facet). Only SCP has a history and a bound:
    `history[0]` is its start, and each later entry an iterate after shrinking it to fit.
    """

    box: Array
    policy: Array
    unavailable: str = ""
    history: Array = field(default_factory=lambda: np.zeros(0))
    bound: float = np.nan
    stop: str = ""


@dataclass(frozen=True)
class MaximalSets:
    system: System
    trims: Array
    solver: str
    by_method: dict[str, MaximalSet]


def empty_set(system: System, unavailable: str = "") -> MaximalSet:
    n, m = system.B.shape
    return MaximalSet(np.zeros((2, n)), np.zeros((2, system.horizon, m, n)), unavailable)


def failed_set(system: System, error: Exception) -> MaximalSet:
    """Whatever stops a method, even a lack of memory, must not stop the others."""
    if isinstance(error, AirpathError):
        return empty_set(system, str(error).rstrip("."))
    cause = " ".join(f"{type(error).__name__}: {error}".split())
    return empty_set(
        system,
        f"its computation failed ({cause}). Try a longer sample_time or a shorter "
        "controller.horizon",
    )


def objective(box: Array, observed: Array) -> float:
    """Facets at zero stay out of it."""
    return float(np.log(box[box != 0] / observed[box != 0]).sum())
