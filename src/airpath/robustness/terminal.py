"""The terminal set: where u = K x keeps every tightened limit for ever, for every trim.

Its rows are the limits of the steps N, N + 1, …, written on ξ = (x_N, u_N−1). A very wide
box on the states is carried along like a limit: with only one-sided limits the set would be
unbounded, and no finite number of rows would describe it.
"""

from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array, Indices
from airpath.errors import AirpathError
from airpath.robustness.horizon import LEEWAY, Rows
from airpath.robustness.lp import Polyhedron
from airpath.robustness.system import System

MOST_ROWS = 2000
LEAST_WIDTH = 1000.0  # spreads; of the wide box
REDUNDANT = 1e-8  # spreads by which a row may cut the set and still be left out


@dataclass(frozen=True)
class TerminalSet:
    """The rows, and a proof of invariance that needs no solver to check.

    There is a claim for each limit (it holds at step N), then for each row (it holds one sample
    later). Claim c follows from the rows `proof_row[c]`, added with `proof_weight[c]`.
    """

    rows: Rows
    proof_row: Indices
    proof_weight: Array


class _Candidates:
    """The row of each (steps past N, index), on ξ and the trim's offset from its box's middle.

    The first indices are the limits. The rest are the wide box, written as the roomiest limit
    with a large negative margin.
    """

    def __init__(self, system: System, margin: Array, ends: Array) -> None:
        self._system, self._ends, n = system, ends, len(system.A)
        lasting = np.abs(ends).sum() / (1 - np.abs(np.linalg.eigvals(system.closed_loop)).max())
        width = max(LEAST_WIDTH, 10 * system.room.max(), 10 * lasting)
        states = np.eye(n, len(system.trim_width))
        self.limit = np.r_[np.arange(len(margin)), np.full(2 * n, system.room.argmax())]
        self._normals = [np.vstack([system.end_rows, states, -states])]
        leeway = LEEWAY * (system.F[:, :n].any(axis=1) & (system.room == 0))
        self._margins = [np.r_[margin - leeway, np.full(2 * n, -width)]]
        self._on_trim = system.F[self.limit, : len(system.trim_width)]
        self._middle_room = system.room[self.limit] + np.abs(self._on_trim) @ system.trim_width / 2

    def at(self, step: int, index: int) -> tuple[Array, float]:
        """The normal on ξ, and the margin."""
        while len(self._normals) <= step:
            worst = np.maximum((self._normals[-1] @ self._ends).max(axis=0), 0).sum(axis=1)
            self._margins.append(self._margins[-1] + worst)
            self._normals.append(self._normals[-1] @ self._system.closed_loop)
        return self._normals[step][index], self._margins[step][index]

    def row(self, step: int, index: int) -> tuple[Array, float]:
        normal, margin = self.at(step, index)
        return np.concatenate([normal, self._on_trim[index]]), self._middle_room[index] - margin

    def polyhedron(self, keys: list[tuple[int, int]]) -> Polyhedron:
        width = self._system.trim_width
        extent = np.concatenate([np.full(len(width), np.inf), width / 2])
        polyhedron = Polyhedron(-extent, extent)
        for key in keys:
            polyhedron.add(*self.row(*key))
        return polyhedron


def terminal_set(system: System, margin: Array, ends: Array) -> TerminalSet:
    """`margin` is that of step N; `ends` (2, ξ, state) is where the box's responses are by then."""
    candidates, limits = _Candidates(system, margin, ends), len(margin)
    keys = _pruned(candidates, _grown(candidates))
    polyhedron = candidates.polyhedron(keys)
    claims = [(0, limit) for limit in range(limits)] + [(step + 1, limit) for step, limit in keys]
    weights = np.zeros((len(claims), len(keys)))
    for index, claim in enumerate(claims):
        normal, _ = candidates.row(*claim)
        if not abs(polyhedron.support(normal)) < np.inf:
            raise AirpathError("the terminal set's invariance could not be proved")
        weights[index] = polyhedron.multipliers()
    terms = np.argsort(-weights, axis=1, kind="stable")[
        :, : np.count_nonzero(weights, axis=1).max()
    ]
    normals, margins = zip(*(candidates.at(*key) for key in keys), strict=True)
    rows = Rows(np.array(normals), candidates.limit[[i for _, i in keys]], np.array(margins))
    return TerminalSet(rows, terms, np.take_along_axis(weights, terms, axis=1))


def _grown(candidates: _Candidates) -> list[tuple[int, int]]:
    """Add steps until one adds no row: the set is then invariant, so no later one would."""
    keys: list[tuple[int, int]] = []
    polyhedron = candidates.polyhedron(keys)
    for step in range(MOST_ROWS):
        before = len(keys)
        for index in reversed(range(len(candidates.limit))):  # the wide box first
            normal, bound = candidates.row(step, index)
            if polyhedron.support(normal) > bound + REDUNDANT:
                polyhedron.add(normal, bound)
                keys.append((step, index))
        if len(keys) == before:
            return keys
        if len(keys) > MOST_ROWS:
            break
    raise AirpathError(
        f"the terminal set needs more than {MOST_ROWS} rows, because several modes are very slow "
        "or barely damped at this sample_time; a longer one needs fewer"
    )


def _pruned(candidates: _Candidates, keys: list[tuple[int, int]]) -> list[tuple[int, int]]:
    polyhedron, kept = candidates.polyhedron(keys), []
    for index, key in enumerate(keys):
        normal, bound = candidates.row(*key)
        polyhedron.move(index, bound + 1)  # loosened, not removed, to keep the program bounded
        needed = polyhedron.support(normal) > bound + REDUNDANT
        polyhedron.move(index, bound if needed else np.inf)
        if needed:
            kept.append(key)
    return kept
