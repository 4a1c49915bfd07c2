"""How far inside its limits the look-ahead law keeps each predicted state."""

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits


def state_margins(limits: Limits, error_box: Array, room: Array, share: float) -> Array:
    """By limit: the worst error toward it, but at most `share` of its room. Zero for an input's."""
    toward = (limits.F[:, : limits.states] @ error_box.T).max(axis=1)
    return np.clip(toward, 0, share * np.maximum(room, 0))
