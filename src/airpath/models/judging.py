"""What is said of a model that fits poorly."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError

POOR_FIT = 60  # %


def poor_fit_error(states: Sequence[str], fit: Array, min_fit: float, *why: str) -> AirpathError:
    fault = f"the fit of {_listed(states, fit, min_fit)} is under min_fit = {min_fit:g} %."
    last_resort = "To build with this model all the same, lower identification.min_fit."
    return AirpathError(" ".join(filter(None, (fault, *why, last_resort))))


def fit_warnings(states: Sequence[str], fit: Array, cause: Callable[[Array], str]) -> Iterator[str]:
    """`cause` may be costly, so it is called only for a poor fit."""
    if (fit < 0).any():
        yield (
            f"the model predicts {_listed(states, fit, 0)} worse than a constant would, so do not "
            "use this point as it is."
        )
    if (fit < POOR_FIT).any():
        yield f"poor fit of {_listed(states, fit, POOR_FIT)}. {cause(fit)}".strip()


def _listed(states: Sequence[str], fit: Array, under: float) -> str:
    return ", ".join(
        f"'{states[i]}' ({fit[i]:.3g} %)" for i in np.flatnonzero(fit < under).tolist()
    )
