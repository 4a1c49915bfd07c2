"""One point's tightening problem, with every signal in units of its spread in the log."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.tightening.gain import terminal_gain

# A solver's answer may pass a limit that has no room by this much, in spreads.
ROUNDING = 1e-7


@dataclass(frozen=True)
class System:
    """`room` is the least over the point's trims, and `trim_width` the width of their box.

    Beyond the horizon, u = K x.
    """

    A: Array
    B: Array
    K: Array
    F: Array
    room: Array
    trim_width: Array
    observed: Array
    horizon: int
    share: float

    @property
    def budget(self) -> Array:
        return self.share * self.room

    @property
    def closed_loop(self) -> Array:
        """Φ in ξ⁺ = Φ ξ, where ξ_j = (x_j, u_j−1)."""
        n, m = self.B.shape
        return np.hstack([np.vstack([self.A + self.B @ self.K, self.K]), np.zeros((n + m, m))])

    @property
    def end_rows(self) -> Array:
        """F z_j as rows on ξ_j, for j ≥ N."""
        n, m = self.B.shape
        u = self.closed_loop[n:]
        return self.F @ np.vstack([np.eye(n, n + m), u, u - np.eye(m, n + m, n)])


def scaled_system(
    model: Model, observed: Array, limits: Limits, trims: Array, horizon: int, share: float
) -> System:
    """`trims` (2, signal) are the corners of the box of trims that the point must serve."""
    n, spread = len(model.A), model.spread
    a, b = np.hsplit(model.theta, [n])
    room = limits.least_room(trims) / limits.per_row(spread)
    room = np.where(room > ROUNDING, room, 0.0)
    pinned = np.isin(np.arange(n, len(spread)), limits.column[room == 0])
    width = (trims[1] - trims[0]) / spread
    gain = terminal_gain(a, b, pinned)
    return System(a, b, gain, limits.F, room, width, observed / spread[:n], horizon, share)


def powers(matrix: Array, count: int) -> Array:
    """matrix⁰ … matrix^(count − 1), by doubling: a slow pole needs tens of thousands."""
    found = np.eye(len(matrix))[None]
    while len(found) < count:
        found = np.concatenate([found, found[: count - len(found)] @ (found[-1] @ matrix)])
    return found
