"""State feedback gains, u = K x."""

import numpy as np

from airpath.core.arrays import Array, Mask
from airpath.core.errors import AirpathError

INPUT_WEIGHT = 10.0


def terminal_gain(a: Array, b: Array, pinned: Mask) -> Array:
    """The LQR gain. It leaves the `pinned` inputs alone, since they can move only one way."""
    from scipy.linalg import solve_discrete_are  # slow to import, and most jobs need no gain

    gain, usable = np.zeros(b.T.shape), b[:, ~pinned]
    weight = INPUT_WEIGHT * np.eye(usable.shape[1])
    try:
        if usable.size:
            cost = solve_discrete_are(a, usable, np.eye(len(a)), weight)
            gain[~pinned] = -np.linalg.solve(weight + usable.T @ cost @ usable, usable.T @ cost @ a)
        if np.abs(np.linalg.eigvals(a + b @ gain)).max() < 1:
            return gain
    except np.linalg.LinAlgError:
        pass
    raise AirpathError(
        "the model cannot be stabilised by the inputs that have room on both sides of their "
        "trim. Move the trim off the limit, or widen the limit."
    )


def deadbeat_gain(a: Array, b: Array) -> Array | None:
    """A gain that brings any state to zero in the fewest steps, or None if there is none."""
    gain, done = np.zeros(b.T.shape), np.zeros((len(a), 0))
    while done.shape[1] < len(a):
        # Among the states not yet handled, find those that one step can bring into `done`.
        rest = np.linalg.qr(done, mode="complete")[0][:, done.shape[1] :]
        free, steered = rest.T @ a @ rest, rest.T @ b
        inputs = -np.linalg.lstsq(steered, free, rcond=1e-9)[0]
        _, misses, directions = np.linalg.svd(free + steered @ inputs)
        reached = directions[misses < 1e-9].T
        if not reached.size:
            return None
        gain += inputs @ reached @ (rest @ reached).T
        done = np.hstack([done, rest @ reached])
    return gain
