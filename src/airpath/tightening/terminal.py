"""The terminal set: where u = K x keeps every tightened limit for ever, for every trim.

Its rows are the limits of the steps N, N + 1, …, written on ξ = (x_N, u_N−1). A very wide
box on the states is carried along like a limit: with only one-sided limits the set would be
unbounded, and no finite number of rows would describe it.

On a slow plant, thousands of rows would each differ a little from the one before. There a row r,
whose next step is r⁺, is followed by r + s (r⁺ − r) with a stride s > 1. Since r⁺ lies between
those two, the set is still exactly invariant; it is only a little smaller.
"""

from collections import deque
from dataclasses import astuple, dataclass

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.errors import AirpathError
from airpath.tightening.horizon import LEEWAY, Rows
from airpath.tightening.lp import Polyhedron
from airpath.tightening.system import ROUNDING, System

MOST_ROWS = 2000
LEAST_WIDTH = 1000.0  # spreads; of the wide box
REDUNDANT = 1e-8  # spreads by which a row may cut the set and still be left out
PROVED = 5e-8  # spreads by which a proof may be off
# Tried in turn: the share of a row by which a stride may bend it, and the most rows. Long strides
# overstate the margins a little, which a limit with no room to spare cannot take.
ATTEMPTS = ((0.02, MOST_ROWS // 4), (0.1, MOST_ROWS), (0.3, MOST_ROWS), (0.0, MOST_ROWS))
_ADVICE = "Use a longer sample_time, fewer states or a lower tightening.share"


@dataclass(frozen=True)
class TerminalSet:
    """The rows, and a proof of invariance that needs no solver to check.

    There is a claim for each limit (it holds at step N), then for each row (it holds one sample
    later). Claim c follows from the rows `proof_row[c]`, added with `proof_weight[c]`.
    """

    rows: Rows
    proof_row: Indices
    proof_weight: Array


@dataclass(frozen=True)
class _Row:
    """normal @ ξ ≤ the limit's room − margin."""

    normal: Array
    limit: int
    margin: float


class _Construction:
    """Works on ξ and the trim's offset from its box's middle."""

    def __init__(self, system: System, margin: Array, ends: Array) -> None:
        self._system, self._ends, self._loop = system, ends, system.closed_loop
        poles, self._modes = np.linalg.eig(self._loop)
        self._rates, n = 1 - poles, len(system.A)
        self._on_trim = system.F[:, : len(system.trim_width)]
        self._middle_room = system.room + np.abs(self._on_trim) @ system.trim_width / 2
        margin = margin - LEEWAY * (system.F[:, :n].any(axis=1) & (system.room == 0))
        self.limits = [_Row(row, at, margin[at]) for at, row in enumerate(system.end_rows)]
        # The wide box is written as the roomiest limit with a large negative margin.
        lasting = np.abs(ends).sum() / (1 - np.abs(poles).max())
        width = max(LEAST_WIDTH, 10 * system.room.max(), 10 * lasting)
        states, roomiest = np.eye(n, len(self._loop)), int(system.room.argmax())
        self._wide_box = [_Row(row, roomiest, -width) for row in (*states, *-states)]

    def later(self, row: _Row, stride: float = 1.0) -> _Row:
        """What must hold now if the row is to hold a sample later, carried on by `stride`."""
        worst = np.maximum((row.normal @ self._ends).max(axis=0), 0).sum()
        normal = stride * row.normal @ self._loop - (stride - 1) * row.normal
        return _Row(normal, row.limit, row.margin + stride * worst)

    def _stride(self, row: _Row, bend: float) -> float:
        rate = row.normal @ self._loop - row.normal
        curvature = rate @ self._loop - rate
        if self._system.room[row.limit] == 0 or not curvature.any():
            return 1.0
        accurate = bend * np.sqrt(np.linalg.norm(row.normal) / np.linalg.norm(curvature))
        # Long strides stir up the fast modes. This stride damps the one that bends the row most.
        damping = (1 / self._rates[np.abs(curvature @ self._modes).argmax()]).real
        return max(min(np.floor(accurate), damping), 1.0)

    def inequality(self, row: _Row) -> tuple[Array, float]:
        normal = np.concatenate([row.normal, self._on_trim[row.limit]])
        return normal, self._middle_room[row.limit] - row.margin

    def polyhedron(self, rows: list[_Row]) -> Polyhedron:
        width = self._system.trim_width
        extent = np.concatenate([np.full(len(width), np.inf), width / 2])
        polyhedron = Polyhedron(-extent, extent)
        for row in rows:
            polyhedron.add(*self.inequality(row))
        return polyhedron

    def grown(self, bend: float, most: int) -> list[_Row] | None:
        """Follow each row until it is redundant. None if that takes too many, or loses the trim."""
        rows: list[_Row] = []
        polyhedron, waiting = self.polyhedron([]), deque(reversed(self.limits + self._wide_box))
        while waiting:
            row = waiting.popleft()
            normal, bound = self.inequality(row)
            if polyhedron.support(normal) <= bound + REDUNDANT:
                continue
            if len(rows) == most or row.margin > self._system.room[row.limit] + ROUNDING:
                return None
            polyhedron.add(normal, bound)
            rows.append(row)
            waiting.append(self.later(row, self._stride(row, bend)))
        return rows

    def pruned(self, rows: list[_Row]) -> list[_Row]:
        polyhedron, kept = self.polyhedron(rows), []
        for index, row in enumerate(rows):
            normal, bound = self.inequality(row)
            polyhedron.move(index, bound + 1)  # loosened, not removed, to keep the program bounded
            needed = not polyhedron.support(normal) <= bound + REDUNDANT
            polyhedron.move(index, bound if needed else np.inf)
            if needed:
                kept.append(row)
        return kept

    def proved(self, rows: list[_Row]) -> TerminalSet:
        """Where rounding has spoilt a proof, the claim itself joins the rows."""
        polyhedron, proofs = self.polyhedron(rows), []
        rows, claims = list(rows), self.limits + [self.later(row) for row in rows]
        for claim in claims:
            if (proof := self._proof(polyhedron, rows, claim)) is None:
                if len(rows) >= MOST_ROWS:
                    raise AirpathError(f"the terminal set's invariance has no proof. {_ADVICE}")
                proof = np.array([len(rows)]), np.ones(1)
                polyhedron.add(*self.inequality(claim))
                rows.append(claim)
                claims.append(self.later(claim))
            proofs.append(proof)
        shape = len(claims), max(len(terms) for terms, _ in proofs)
        proof_row, proof_weight = np.zeros(shape, np.int64), np.zeros(shape)
        for index, (terms, weights) in enumerate(proofs):
            proof_row[index, : len(terms)], proof_weight[index, : len(terms)] = terms, weights
        stacked = Rows(*map(np.array, zip(*map(astuple, rows), strict=True)))
        return TerminalSet(stacked, proof_row, proof_weight)

    def _proof(
        self, polyhedron: Polyhedron, rows: list[_Row], claim: _Row
    ) -> tuple[Indices, Array] | None:
        """The rows that add up to the claim, and their weights."""
        normal, bound = self.inequality(claim)
        if not np.isfinite(polyhedron.support(normal)):
            return None
        weights = polyhedron.multipliers()
        terms = np.flatnonzero(weights)
        for term in terms:
            row_normal, row_bound = self.inequality(rows[term])
            normal, bound = normal - weights[term] * row_normal, bound - weights[term] * row_bound
        on_end, on_trim = np.split(np.abs(normal), 2)
        off = max(on_end.max(), on_trim @ self._system.trim_width / 2 - bound)
        return (terms, weights[terms]) if off <= PROVED else None


def terminal_set(system: System, margin: Array, ends: Array) -> TerminalSet:
    """`margin` is that of step N; `ends` (2, ξ, state) is where the box's responses are by then."""
    construction = _Construction(system, margin, ends)
    for bend, most in ATTEMPTS:
        if (rows := construction.grown(bend, most)) is not None:
            return construction.proved(construction.pruned(rows))
    raise AirpathError(
        f"the terminal set needs more than {MOST_ROWS} rows, because several modes are very slow "
        f"or barely damped. {_ADVICE}"
    )
