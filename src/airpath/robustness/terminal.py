"""The terminal set: where u = K x keeps every tightened limit for ever, for every trim.

Its rows are the limits of the steps N, N + 1, …, written on ξ = (x_N, u_N−1).
"""

from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array, Indices
from airpath.errors import AirpathError
from airpath.robustness.horizon import Rows
from airpath.robustness.lp import Polyhedron
from airpath.robustness.system import System

MOST_ROWS = 2000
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
    """The row of each (steps past N, limit), on ξ and the trim's offset from its box's middle."""

    def __init__(self, system: System, margin: Array) -> None:
        self._system, self._margin = system, margin[system.horizon :]
        self._normals = [system.end_rows]
        self._on_trim = system.F[:, : len(system.trim_width)]
        self._middle_room = system.room + np.abs(self._on_trim) @ system.trim_width / 2

    def normal(self, step: int, limit: int) -> Array:
        while len(self._normals) <= step:
            self._normals.append(self._normals[-1] @ self._system.closed_loop)
        return self._normals[step][limit]

    def margin(self, step: int, limit: int) -> float:
        return float(self._margin[min(step, len(self._margin) - 1), limit])

    def row(self, step: int, limit: int) -> tuple[Array, float]:
        normal = np.concatenate([self.normal(step, limit), self._on_trim[limit]])
        return normal, self._middle_room[limit] - self.margin(step, limit)

    def polyhedron(self, keys: list[tuple[int, int]]) -> Polyhedron:
        width = self._system.trim_width
        extent = np.concatenate([np.full(len(width), np.inf), width / 2])
        polyhedron = Polyhedron(-extent, extent)
        for key in keys:
            polyhedron.add(*self.row(*key))
        return polyhedron


def terminal_set(system: System, margin: Array) -> TerminalSet:
    """`margin` is (step, limit), from step 0 until it has converged."""
    candidates, limits = _Candidates(system, margin), len(system.room)
    keys = _pruned(candidates, _grown(candidates, limits))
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
    rows = Rows(
        np.array([candidates.normal(*key) for key in keys]).reshape(-1, len(system.trim_width)),
        np.array([limit for _, limit in keys], dtype=np.int64),
        np.array([candidates.margin(*key) for key in keys]),
    )
    return TerminalSet(rows, terms, np.take_along_axis(weights, terms, axis=1))


def _grown(candidates: _Candidates, limits: int) -> list[tuple[int, int]]:
    """Add steps until one adds no row: the set is then invariant, so no later one would."""
    keys: list[tuple[int, int]] = []
    polyhedron = candidates.polyhedron(keys)
    for step in range(MOST_ROWS):
        before = len(keys)
        for limit in range(limits):
            normal, bound = candidates.row(step, limit)
            if polyhedron.support(normal) > bound + REDUNDANT:
                polyhedron.add(normal, bound)
                keys.append((step, limit))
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
