"""Points at which an input acts the other way than at all their neighbours."""

import numpy as np

from airpath.core.arrays import Array
from airpath.core.wording import listed
from airpath.models.dynamics import Dynamics
from airpath.mpc.basis import Basis

LASTING = 0.3  # of a response's peak; one that falls back further has no clear sign
MATTERS = 0.2  # of the strongest input's effect on the same state


def odd_signs(basis: Basis) -> list[list[str]]:
    """Each point's warnings."""
    names, warnings = basis.grid.point, [list[str]() for _ in basis.grid.points]
    neighbours: dict[int, list[int]] = {}
    for a, b, _ in basis.grid.schedule.borders():
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    signs = {p: _clear_signs(basis.dynamics(p)) for p in neighbours}
    odd = {
        p: np.all([signs[p] * signs[q] < 0 for q in near], axis=0) for p, near in neighbours.items()
    }
    for p, near in neighbours.items():
        # The end of a line is not to blame for its only neighbour.
        excused = len(near) == 1 and len(neighbours[near[0]]) > 1 and odd[near[0]]
        for state, actuator in np.argwhere(odd[p] & np.logical_not(excused)).tolist():
            here, there = ("raises", "lowers")[:: int(signs[p][state, actuator])]
            warnings[p].append(
                f"the gain has the opposite sign to all its neighbours': "
                f"'{basis.signals.input[actuator]}' {here} '{basis.signals.state[state]}' here, "
                f"but {there} it at {listed([names[q] for q in near])}. Check this point's log and "
                "its step responses, and record it again unless the plant really reverses."
            )
    return warnings


def _clear_signs(dynamics: Dynamics) -> Array:
    """(state, input): the sign of a step's lasting effect, or zero where that is weak."""
    response = dynamics.step_response[:, :, : dynamics.inputs]
    end, peak = response[-1], np.abs(response).max(axis=0)
    is_clear = np.abs(end) >= np.maximum(LASTING * peak, MATTERS * peak.max(axis=1, keepdims=True))
    return np.sign(end) * (is_clear & dynamics.strong[:, : dynamics.inputs])
