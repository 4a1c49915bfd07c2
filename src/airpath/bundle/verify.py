"""Checks a bundle's guarantee from the bundle alone. It shares no margin code with the builder.

Where the builder multiplies matrices, this simulates the response to the low, zero and high
disturbance of each state; where the builder solves linear programs, this checks their proofs.
All work is in units of each signal's spread.
"""

from collections.abc import Iterator

import numpy as np

from airpath.arrays import Array, Mask
from airpath.bundle.format import Bundle
from airpath.bundle.limit_table import limit_table
from airpath.bundle.verify_law import law_faults
from airpath.errors import AirpathError
from airpath.schedule import Schedule

TOLERANCE = 1e-6  # spreads
_CHUNK, _MOST_CHUNKS = 64, 2**14
_FINITE = "x_trim_low x_trim_high u_trim_low u_trim_high room A B K observed_low observed_high"
_FINITE_BY_METHOD = (
    "maximal_low maximal_high policy margin final_margin terminal_normal terminal_margin "
    "proof_weight"
)


def require_verified(bundle: Bundle) -> None:
    if faults := verify(bundle):
        more = [f"and {len(faults) - 10} more"] if len(faults) > 10 else []
        heading = "the bundle fails verification and must not be used:"
        raise AirpathError("\n  ".join([heading, *faults[:10], *more]))


def verify(bundle: Bundle) -> list[str]:
    """Every check that fails, in words."""
    if (faults := law_faults(bundle)) or not bundle.guaranteed:
        return faults
    if faults := list(_settings_faults(bundle)):
        return faults
    schedule = Schedule(bundle.operating_point, bundle.hysteresis)
    for p, name in enumerate(bundle.point):
        point = _Point(bundle, p)
        faults += [f"point {name}: {fault}" for fault in point.trim_faults(schedule)]
        for k, method in enumerate(bundle.method):
            if not bundle.unavailable[k][p]:
                faults += [f"point {name}, {method}: {fault}" for fault in point.faults(k)]
            elif method == bundle.use:
                faults.append(f"point {name}: the method in use, {method}, is unavailable")
    return faults


def _settings_faults(bundle: Bundle) -> Iterator[str]:
    available = np.array(bundle.unavailable) == ""
    values = {name: getattr(bundle, name) for name in _FINITE.split()}
    values |= {name: getattr(bundle, name)[available] for name in _FINITE_BY_METHOD.split()}
    yield from (f"{name} is not finite" for name in values if not np.isfinite(values[name]).all())
    if bundle.use not in bundle.method:
        yield f"the method in use, {bundle.use}, is not in the bundle"


class _Point:
    def __init__(self, bundle: Bundle, p: int) -> None:
        self.bundle, self.p, self.n = bundle, p, len(bundle.state)
        self.spread = spread = bundle.spread[p]
        self.sx, self.su = sx, su = spread[: self.n], spread[self.n :]
        self.a, self.b = bundle.A[p] * sx / sx[:, None], bundle.B[p] * su / sx[:, None]
        self.gain = bundle.K[p] * sx / su[:, None]
        columns = map(np.array, zip(*limit_table(bundle).values(), strict=True))
        self.signal, self.is_slew, self.direction, value = columns
        self.unit = spread[self.signal]
        self.low = np.r_[bundle.x_trim_low[p], bundle.u_trim_low[p]] / spread
        self.high = np.r_[bundle.x_trim_high[p], bundle.u_trim_high[p]] / spread
        # The room at the trim t is self.bound − self.on_trim @ t.
        self.bound = self.direction * value / self.unit
        self.on_trim = np.eye(len(spread))[self.signal] * (self.direction * ~self.is_slew)[:, None]
        self.room = self.bound - self._worst_over_trims(self.on_trim)

    def trim_faults(self, schedule: Schedule) -> Iterator[str]:
        bundle, p = self.bundle, self.p
        from_grid = bundle.trim_source[p] == "grid"
        trims = np.array(schedule.value_range(bundle.trim, p) if from_grid else bundle.trim[p])
        if np.any(
            (trims / self.spread < self.low - TOLERANCE)
            | (trims / self.spread > self.high + TOLERANCE)
        ):
            yield "the verified range leaves out trims that the point is used with"
        if not _close(self.room, bundle.room[p] / self.unit).all() or self.room.min() < -TOLERANCE:
            yield "the room is not the distance from the trims to the limits"

    def faults(self, k: int) -> Iterator[str]:
        bundle, p = self.bundle, self.p
        if np.abs(np.linalg.eigvals(self.a + self.b @ self.gain)).max() >= 1:
            yield "the terminal gain does not stabilise the model"
            return
        low, high = bundle.maximal_low[k, p], bundle.maximal_high[k, p]
        ordered = np.array([bundle.observed_low[p], low, 0 * low, high, bundle.observed_high[p]])
        if np.diff(ordered / self.sx, axis=0).min() < -TOLERANCE:
            yield "the maximal set does not lie between zero and the observed set"
        x, u = self._responses(k)
        if bundle.method[k] == "scp":
            if not np.array_equal(*bundle.policy[k, p]):
                yield "the policy is not linear"
            if max(np.abs(x[-2]).max(), np.abs(u[-1]).max()) > TOLERANCE:
                yield "the policy does not cancel disturbances within the horizon"
        increments = _worst(self._limited(x[:-1], u[1:], u[:-1]))
        yield from self._margin_faults(k, increments, self._tail_sum(x[-1], u[-1]))
        yield from self._terminal_faults(k, np.concatenate([x[-1], u[-1]], axis=-1))

    def _responses(self, k: int) -> tuple[Array, Array]:
        """x_0 … x_N and u_−1 … u_N−1, each (step, low/zero/high, disturbed state, signal)."""
        bundle, p = self.bundle, self.p
        w = np.array([bundle.maximal_low[k, p], np.zeros(self.n), bundle.maximal_high[k, p]])
        x, u = [w[:, :, None] * np.eye(self.n) / self.sx], [np.zeros((3, self.n, len(self.su)))]
        for negative, positive in bundle.policy[k, p].swapaxes(0, 1):
            u.append(w[:, :, None] * np.array([negative.T, 0 * negative.T, positive.T]) / self.su)
            x.append(x[-1] @ self.a.T + u[-1] @ self.b.T)
        return np.array(x), np.array(u)

    def _limited(self, x: Array, u: Array, u_before: Array) -> Array:
        """Each limit's signal, positive toward the limit; limits are the last axis."""
        level = np.concatenate([x, u], axis=-1)[..., self.signal]
        change = np.concatenate([x, u - u_before], axis=-1)[..., self.signal]
        return self.direction * np.where(self.is_slew, change, level)

    def _tail_sum(self, x: Array, u_before: Array) -> Array:
        """An upper bound on all increments from step N on."""
        loop = self.a + self.b @ self.gain
        # With P = Σ loopᵏᵀ loopᵏ, every step shrinks ‖x‖_P ≥ ‖x‖ by `rate` or more.
        lyapunov, power = np.eye(self.n), loop
        for _ in range(40):
            lyapunov, power = lyapunov + power.T @ lyapunov @ power, power @ power
        rate = np.sqrt(max(1 - 1 / np.linalg.eigvalsh(lyapunov)[-1], 0))
        sensitivity = 1 + 2 * np.linalg.norm(self.gain)
        states = [x]
        for _ in range(_CHUNK - 1):
            states.append(states[-1] @ loop.T)
        chunk, leap, total = np.array(states), np.linalg.matrix_power(loop, _CHUNK), 0 * self.room
        for _ in range(_MOST_CHUNKS):
            u = chunk @ self.gain.T
            total += _worst(self._limited(chunk, u, np.concatenate([[u_before], u[:-1]]))).sum(0)
            size = np.sqrt((chunk[-1] @ lyapunov * chunk[-1]).sum(axis=-1)).max(axis=0).sum()
            if (remainder := sensitivity * size / (1 - rate)) < TOLERANCE / 100:
                break
            chunk, u_before = chunk @ leap.T, u[-1]
        return total + remainder

    def _margin_faults(self, k: int, increments: Array, tail: Array) -> Iterator[str]:
        bundle, p = self.bundle, self.p
        stored = np.diff(bundle.margin[k, p] / self.unit, axis=0, prepend=0)
        needed = np.vstack([0 * tail, increments])
        for step, row in np.argwhere(~_close(stored, needed)):
            has, needs = self.unit[row] * stored[step, row], self.unit[row] * needed[step, row]
            yield (
                f"the margin of '{bundle.limit[row]}' grows by {has:.7g} at step {step}, but the "
                f"policy and the box need {needs:.7g}"
            )
        total = increments.sum(axis=0) + tail
        for row in np.flatnonzero(~(total <= bundle.share * self.room + TOLERANCE)):
            yield f"the margin of '{bundle.limit[row]}' takes more than its share of the room"
        for row in np.flatnonzero(total > bundle.final_margin[k, p] / self.unit + TOLERANCE):
            yield f"the final margin of '{bundle.limit[row]}' is too small"

    def _terminal_faults(self, k: int, ends: Array) -> Iterator[str]:
        """`ends` are the responses' (x_N, u_N−1)."""
        bundle, p, count = self.bundle, self.p, self.bundle.terminal_rows[k, self.p]
        limit = bundle.terminal_limit[k, p, :count]
        normal = bundle.terminal_normal[k, p, :count] * self.spread / self.unit[limit, None]
        margin = bundle.terminal_margin[k, p, :count] / self.unit[limit]
        if (margin > self.room[limit] + TOLERANCE).any():
            yield "the terminal set leaves out the trim"
        x, u_before = np.hsplit(np.eye(len(self.spread)), [self.n])
        u = x @ self.gain.T
        after = np.hstack([x @ self.a.T + u @ self.b.T, u])
        claim_limit = np.r_[np.arange(len(self.room)), limit]
        claim_normal = np.vstack([self._limited(x, u, u_before).T, normal @ after.T])
        claim_margin = np.r_[bundle.margin[k, p, -1] / self.unit, margin + _worst(ends @ normal.T)]
        weight = np.zeros((len(claim_limit), bundle.terminal_normal.shape[2]))
        claims = np.arange(len(claim_limit))[:, None]
        np.add.at(
            weight,
            (claims, bundle.proof_row[k, p, : len(claims)]),
            bundle.proof_weight[k, p, : len(claims)],
        )
        weight = weight[:, :count] * self.unit[limit] / self.unit[claim_limit, None]
        # For every trim, the weighted rows must bound the claim's left side by its right side.
        excess = weight @ (self.bound[limit] - margin) - (self.bound[claim_limit] - claim_margin)
        excess += self._worst_over_trims(self.on_trim[claim_limit] - weight @ self.on_trim[limit])
        proved = (excess <= TOLERANCE) & (weight >= 0).all(axis=1)
        proved &= weight.sum(axis=1) * TOLERANCE < 1  # or rounding in the rows would decide it
        proved &= np.abs(weight @ normal - claim_normal).max(axis=1) <= TOLERANCE / 10
        if not proved[: len(self.room)].all():
            yield "the terminal set does not keep the tightened limits"
        if not proved[len(self.room) :].all():
            yield "the terminal set is not invariant"

    def _worst_over_trims(self, rows: Array) -> Array:
        return np.maximum(rows * self.low, rows * self.high).sum(axis=1)


def _worst(values: Array) -> Array:
    """The worst of low, zero and high for each state, summed over the states."""
    return values.max(axis=-3).sum(axis=-2)


def _close(a: Array, b: Array) -> Mask:
    return np.isclose(a, b, rtol=1e-12, atol=TOLERANCE)
