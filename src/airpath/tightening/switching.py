"""What a switch between two neighbouring points asks of the limits. It guarantees nothing."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.tightening.gain import deadbeat_gain
from airpath.tightening.horizon import Horizon, hard_rows
from airpath.tightening.lp import Polyhedron
from airpath.tightening.system import powers
from airpath.tightening.tightening import Tightening, Tightenings

LARGEST_BOX = 1000.0  # spreads; stands for "no limit"
MOST_STATES_FOR_CORNERS = 8

Side = tuple[Model, Tightenings]


@dataclass(frozen=True)
class Switching:
    extra_share: Array  # (point entered, limit)
    box: dict[str, Array]  # by method: half-widths (state,)


def analyse_switch(
    a: Side, b: Side, limits: Limits, trim: Array, crossing_samples: float
) -> Switching:
    """`trim` is that of the border; the schedule goes from point to point in `crossing_samples`."""
    trim_step = np.abs(a[0].trim - b[0].trim) / crossing_samples
    shape = (a[0].spread + b[0].spread)[: limits.states] / 2
    box = {}
    for method in a[1].by_method:
        sides = [(model, found.by_method[method]) for model, found in (a, b)]
        box[method] = shape * np.min([_feasible_size(*side, limits, trim, shape) for side in sides])
    extra = [_extra_share(old, new, limits, trim_step) for old, new in ((b, a), (a, b))]
    return Switching(np.array(extra), box)


def _extra_share(old: Side, new: Side, limits: Limits, trim_step: Array) -> Array:
    """The margins that the paper's Theorem 2 adds by step N − 1, over the room; NaN if undefined.

    A step adds the worst of n_j (states) or m_j (inputs), of s_j, and the trim's change, where
    n_j+1 = A' n_j + B' m_j + e_j, m_j = K_x n_j, e_j = (A' − A) x_j + (B' − B) u_j and
    s_j = Σ_i=1..j (L'_i+1 − L_i+1) w.
    """
    (before, _), (after, entered), n = old, new, limits.states
    sets = [found.by_method["scp"].maximal for _, found in (old, new) if "scp" in found.by_method]
    a, b = np.hsplit(after.theta, [n])
    gain = deadbeat_gain(a, b)
    if gain is None or not sets or any(found.unavailable for found in sets):
        return np.full(len(limits.names), np.nan)
    steps = sets[0].policy.shape[1] - 1
    error = np.hstack([after.A - before.A, after.B - before.B]) * before.excursion
    spreading = np.vstack([np.eye(n), gain]) @ powers(a + b @ gain, steps)[: steps - 1]
    each_error = after.spread * np.abs(spreading @ (error / after.spread[:n, None])).sum(axis=2)
    from_model = np.cumsum(each_error, axis=0).sum(axis=0)
    change = _transitions(after, sets[1].policy[1]) - _transitions(before, sets[0].policy[1])
    s = limits.F[:, :n] @ np.cumsum(change[2:-1], axis=0)
    from_policy = np.maximum(s * sets[0].box[0], s * sets[0].box[1]).sum(axis=(0, 2))
    extra = np.abs(limits.on_trim) @ (from_model + steps * trim_step) + from_policy
    room = limits.least_room(entered.trims)
    share = np.divide(extra, room, out=np.full(len(room), np.inf), where=room > 0)
    return np.where(limits.on_trim.any(axis=1), share, np.nan)  # the theorem has no slew rows


def _transitions(model: Model, policy: Array) -> Array:
    """L_0 … L_N."""
    found = [np.eye(len(model.A))]
    for inputs in policy:
        found.append(model.A @ found[-1] + model.B @ inputs)
    return np.array(found)


def _feasible_size(
    model: Model, found: Tightening, limits: Limits, trim: Array, shape: Array
) -> float:
    """The largest t for which the hard problem is feasible from all |x| ≤ t × shape, u at trim."""
    if found.maximal.unavailable:
        return np.nan
    n, m, steps = limits.states, limits.inputs, len(found.margin) - 1
    horizon = Horizon(model.theta[:, :n], model.theta[:, n:], steps)
    unit = limits.per_row(model.spread)
    terminal = found.terminal.rows.scaled(model.spread, unit)
    rows, _ = hard_rows(horizon, limits, found.margin / unit, terminal)
    bounds = (limits.room(trim) / unit)[rows.limit] - rows.margin
    on_state = rows.normal @ horizon.from_state * shape / model.spread[:n]
    on_inputs = rows.normal @ horizon.from_inputs[:, m:]
    extent = np.full(steps * m, np.inf)
    polyhedron = Polyhedron(np.array([0, *-extent]), np.array([LARGEST_BOX, *extent]))  # t, inputs
    for row in zip(np.column_stack([0 * bounds, on_inputs]), bounds, strict=True):
        polyhedron.add(*row)

    def reach(direction: Array) -> float:
        polyhedron.set_column(0, on_state @ direction)
        return float(np.maximum(polyhedron.support(np.eye(1, 1 + steps * m)[0]), 0))

    if reach(np.zeros(n)) == 0:
        return 0.0
    if n <= MOST_STATES_FOR_CORNERS:
        return np.min([reach(np.array(corner)) for corner in product((-1.0, 1.0), repeat=n)])
    # Too many corners: take the box inside the hull of the farthest states on the axes.
    along = np.min([[reach(axis), reach(-axis)] for axis in np.eye(n)], axis=1)
    return float(1 / np.sum(1 / along)) if along.all() else 0.0
