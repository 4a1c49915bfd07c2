"""Checks a bundle's guarantee from the bundle alone. It shares no margin code with the builder.

Where the builder multiplies matrices, this simulates the response to the low, zero and high
disturbance of each state; where the builder solves linear programs, this checks their proofs.
All work is in units of each signal's spread.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array, Mask
from airpath.core.part import Fields
from airpath.laws.limit_table import limit_table

TOLERANCE = 1e-6  # spreads
_CHUNK, _MOST_DOUBLINGS = 64, 14
_MOST_RADIUS = 1 - 1e-9  # any nearer to one, and rounding decides what decays
_FINITE = "x_trim_low x_trim_high u_trim_low u_trim_high room K"
_FINITE_BY_METHOD = (
    "maximal_low maximal_high policy margin final_margin terminal_normal terminal_margin "
    "proof_weight"
)
_RESULTS = "maximal_low maximal_high coverage margin final_margin"
_ADVICE = "Use a longer sample_time, or take it out of tightening.methods"


def sets_faults(bundle: Bundle) -> list[str]:
    sets, use = bundle.sets, bundle.settings.use
    available = np.array(sets.unavailable) == ""
    values = {name: getattr(sets, name) for name in _FINITE.split()}
    values |= {name: getattr(sets, name)[available] for name in _FINITE_BY_METHOD.split()}
    faults = [f"{name} is not finite" for name in values if not np.isfinite(values[name]).all()]
    if use not in sets.method:
        faults.append(f"the method in use, {use}, is not in the bundle")
    if faults:
        return faults
    for p, name in enumerate(bundle.grid.point):
        point = _Point(bundle, p)
        faults += [f"point {name}: {fault}" for fault in point.trim_faults()]
        for k, method in enumerate(sets.method):
            if available[k, p]:
                faults += [f"point {name}, {method}: {fault}" for fault in point.faults(k)]
            elif method == use:
                faults.append(f"point {name}: the method in use, {method}, is unavailable")
    return faults


def without_faulty_spares(bundle: Bundle) -> Bundle:
    """A method that is not in use becomes unavailable where it fails, and so blocks nothing."""
    if not bundle.guaranteed:
        return bundle
    sets, more = bundle.sets, [""] * len(bundle.grid.point)
    unavailable = [list(row) for row in sets.unavailable]
    results: Fields = {name: getattr(sets, name).copy() for name in _RESULTS.split()}
    for (k, method), p in product(enumerate(sets.method), bundle.grid.points):
        if method == bundle.settings.use or unavailable[k][p]:
            continue
        if fault := next(_Point(bundle, p).faults(k), ""):
            unavailable[k][p] = f"it fails verification ({fault}). {_ADVICE}"
            more[p] = f"method '{method}' is unavailable: {unavailable[k][p]}."
            for values in results.values():
                values[k, p] = np.nan
    sets = replace(sets, **results, unavailable=unavailable)
    return bundle.with_parts(sets).with_warnings(bundle.sources.warnings, more)


class _Point:
    def __init__(self, bundle: Bundle, p: int) -> None:
        self.bundle, self.sets, self.p, self.n = bundle, bundle.sets, p, bundle.signals.n
        self.spread = spread = bundle.grid.spread[p]
        self.sx, self.su = sx, su = spread[: self.n], spread[self.n :]
        self.a = bundle.one_lag.A[p] * sx / sx[:, None]
        self.b = bundle.one_lag.B[p] * su / sx[:, None]
        columns = map(np.array, zip(*limit_table(bundle.signals).values(), strict=True))
        self.signal, self.is_slew, self.direction, value = columns
        self.unit = spread[self.signal]
        self.low, self.high = bundle.sets.verified(p) / spread
        # The room at the trim t is self.bound − self.on_trim @ t.
        self.bound = self.direction * value / self.unit
        self.on_trim = np.eye(len(spread))[self.signal] * (self.direction * ~self.is_slew)[:, None]
        self.room = self.bound - self._worst_over_trims(self.on_trim)
        # Under u = K x, ξ = (x, the previous u) becomes ξ @ after, and the limits see ξ @ rows.
        x, u_before = np.hsplit(np.eye(len(spread)), [self.n])
        u = x @ (bundle.sets.K[p] * sx / su[:, None]).T
        self.after = np.hstack([x @ self.a.T + u @ self.b.T, u])
        self.rows = self._limited(x, u, u_before)

    @property
    def radius(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.after)).max())

    def trim_faults(self) -> Iterator[str]:
        grid, p = self.bundle.grid, self.p
        trims = (grid.trims_met(p) if grid.trim_source[p] == "grid" else grid.trim[p]) / self.spread
        if np.any((trims < self.low - TOLERANCE) | (trims > self.high + TOLERANCE)):
            yield "the verified range leaves out trims that the point is used with"
        if not _close(self.room, self.sets.room[p] / self.unit).all():
            yield "the room is not the distance from the trims to the limits"
        if self.room.min() < -TOLERANCE:
            yield "a verified trim is outside the limits"

    def faults(self, k: int) -> Iterator[str]:
        one_lag, sets, p = self.bundle.one_lag, self.sets, self.p
        if self.radius > _MOST_RADIUS:
            yield "the terminal gain does not stabilise the model"
            return
        low, high = sets.maximal_low[k, p], sets.maximal_high[k, p]
        ordered = np.array([one_lag.observed_low[p], low, 0 * low, high, one_lag.observed_high[p]])
        if np.diff(ordered / self.sx, axis=0).min() < -TOLERANCE:
            yield "the maximal set does not lie between zero and the observed set"
        x, u = self._responses(k)
        if sets.method[k] == "scp":
            if not np.array_equal(*sets.policy[k, p]):
                yield "the policy is not linear"
            if max(np.abs(x[-2]).max(), np.abs(u[-1]).max()) > TOLERANCE:
                yield "the policy does not cancel disturbances within the horizon"
        increments = _worst(self._limited(x[:-1], u[1:], u[:-1]))
        ends = np.concatenate([x[-1], u[-1]], axis=-1)
        yield from self._margin_faults(k, increments, self._tail_sum(ends))
        yield from self._terminal_faults(k, ends)

    def _responses(self, k: int) -> tuple[Array, Array]:
        """x_0 … x_N and u_−1 … u_N−1, each (step, low/zero/high, disturbed state, signal)."""
        sets, p = self.sets, self.p
        w = np.array([sets.maximal_low[k, p], np.zeros(self.n), sets.maximal_high[k, p]])
        x, u = [w[:, :, None] * np.eye(self.n) / self.sx], [np.zeros((3, self.n, len(self.su)))]
        for negative, positive in sets.policy[k, p].swapaxes(0, 1):
            u.append(w[:, :, None] * np.array([negative.T, 0 * negative.T, positive.T]) / self.su)
            x.append(x[-1] @ self.a.T + u[-1] @ self.b.T)
        return np.array(x), np.array(u)

    def _limited(self, x: Array, u: Array, u_before: Array) -> Array:
        """Each limit's signal, positive toward the limit; limits are the last axis."""
        level = np.concatenate([x, u], axis=-1)[..., self.signal]
        change = np.concatenate([x, u - u_before], axis=-1)[..., self.signal]
        return self.direction * np.where(self.is_slew, change, level)

    def _tail_sum(self, ends: Array) -> Array:
        """An upper bound on all increments from step N on."""
        # By Cauchy-Schwarz, (Σ |row Φᵏ ξ|)² ≤ Σ rateᵏ × Σ (row Φᵏ ξ)² / rateᵏ, a form in ξ.
        rate = max(self.radius, 0.5)
        form, power = np.einsum("il,jl->lij", self.rows, self.rows), self.after / np.sqrt(rate)
        for _ in range(int(-np.log2(1 - rate)) + 10):  # until the power is negligible
            form, power = form + power @ form @ power.T, power @ power
        chunk = [ends]
        for _ in range(_CHUNK - 1):
            chunk.append(chunk[-1] @ self.after)
        later, leap = np.array(chunk), np.linalg.matrix_power(self.after, _CHUNK)
        total = np.zeros(len(self.room))
        for doubling in range(_MOST_DOUBLINGS):
            for _ in range(2**doubling):
                total, later = total + _worst(later @ self.rows).sum(axis=0), later @ leap
            squares = np.einsum("sxi,lij,sxj->sxl", later[0], form, later[0], optimize=True)
            if (remainder := _worst(np.sqrt(np.abs(squares) / (1 - rate)))).max() < TOLERANCE / 100:
                break
        return total + remainder

    def _margin_faults(self, k: int, increments: Array, tail: Array) -> Iterator[str]:
        sets, p, names = self.sets, self.p, self.bundle.signals.limit
        stored = np.diff(sets.margin[k, p] / self.unit, axis=0, prepend=0)
        needed = np.vstack([0 * tail, increments])
        for step, row in np.argwhere(~_close(stored, needed)):
            has, needs = self.unit[row] * stored[step, row], self.unit[row] * needed[step, row]
            yield (
                f"the margin of '{names[row]}' grows by {has:.7g} at step {step}, but the "
                f"policy and the box need {needs:.7g}"
            )
        total = increments.sum(axis=0) + tail
        for row in np.flatnonzero(~(total <= self.bundle.settings.share * self.room + TOLERANCE)):
            yield f"the margin of '{names[row]}' takes more than its share of the room"
        for row in np.flatnonzero(~(total <= sets.final_margin[k, p] / self.unit + TOLERANCE)):
            yield f"the final margin of '{names[row]}' is too small"

    def _terminal_faults(self, k: int, ends: Array) -> Iterator[str]:
        """`ends` are the responses' (x_N, u_N−1)."""
        sets, p, count = self.sets, self.p, self.sets.terminal_rows[k, self.p]
        limit = sets.terminal_limit[k, p, :count]
        normal = sets.terminal_normal[k, p, :count] * self.spread / self.unit[limit, None]
        margin = sets.terminal_margin[k, p, :count] / self.unit[limit]
        if (margin > self.room[limit] + TOLERANCE).any():
            yield "the terminal set leaves out the trim"
        claim_limit = np.r_[np.arange(len(self.room)), limit]
        claim_normal = np.vstack([self.rows.T, normal @ self.after.T])
        claim_margin = np.r_[sets.margin[k, p, -1] / self.unit, margin + _worst(ends @ normal.T)]
        weight = np.zeros((len(claim_limit), sets.terminal_normal.shape[2]))
        claims = np.arange(len(claim_limit))
        terms, weights = sets.proof_row[k, p, claims], sets.proof_weight[k, p, claims]
        np.add.at(weight, (claims[:, None], terms), weights)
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
