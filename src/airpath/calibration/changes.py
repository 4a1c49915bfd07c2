"""The coordinates that the search moves in, scaled so that a step in any of them matters alike.

A tuning has one for each column. Only the differences between those of the priorities count.
"""

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.core.tuning import Tuning
from airpath.laws.offline import Change, offline_of


def coordinates_of(tuning: Tuning, bundle: Bundle) -> Array:
    columns = map(offline_of(bundle).coordinate, tuning.column_kinds, tuning.table.T)
    return np.column_stack([*columns])


def moved(tuning: Tuning, points: list[int], coordinates: Array, bundle: Bundle) -> Tuning:
    """The tuning with `points` at these coordinates."""
    columns = map(offline_of(bundle).value, tuning.column_kinds, np.clip(coordinates, -20, 20).T)
    rows, new = tuning.like(np.column_stack([*columns])), tuning.copy()
    rows.normalise_priorities()
    new.table[points] = rows.table
    return new


def changed(tuning: Tuning, points: list[int], change: Array, bundle: Bundle) -> Tuning:
    """`change` has an entry for each column but the first priority, and may have a row a point."""
    step = np.insert(change, _first_priority(tuning), 0, axis=-1)
    return moved(tuning, points, coordinates_of(tuning, bundle)[points] + step, bundle)


def room(tuning: Tuning, points: list[int], radius: float, bundle: Bundle) -> tuple[Array, Array]:
    """The lowest and highest change at each of `points`, within `radius` and the law's bounds."""

    def reached(size: float) -> Array:
        new = changed(tuning, points, np.full(tuning.table.shape[1] - 1, size), bundle)
        found = tuning.like((coordinates_of(new, bundle) - coordinates_of(tuning, bundle))[points])
        found.priority[:] -= found.priority[:, :1].copy()
        return np.delete(found.table, _first_priority(tuning), axis=1)

    return np.clip(reached(-radius), -radius, 0), np.clip(reached(radius), 0, radius)


def leaps(bundle: Bundle) -> list[Array]:
    """Large changes to survey. An input is held back the more, the more it moves the outputs."""
    signals = bundle.signals
    gains = offline_of(bundle).plant_gains() * signals.u_range / signals.output_scale[:, None]
    strength = np.log(np.abs(gains).mean(axis=(0, 1)) + 1e-9)
    uneven = np.clip((strength - strength.mean()) / 2, -1, 1)
    priorities = (-1.4, -0.7, 0, 0.7, 1.4) if len(signals.output) > 1 else (0,)
    return [_change(bundle, leap) for leap in offline_of(bundle).leaps(uneven, priorities)]


def remedies(bundle: Bundle) -> list[Array]:
    """Changes that may calm a loop that rings, the smallest first."""
    found = [_change(bundle, remedy) for remedy in offline_of(bundle).remedies()]
    return sorted(filter(np.any, found), key=lambda change: float(change @ change))


def _change(bundle: Bundle, steps: Change) -> Array:
    change = bundle.tuning.like(np.zeros((1, bundle.tuning.table.shape[1])))
    for name, step in steps.items():
        change.parameters[name][:] = step
    return np.delete(change.table[0], _first_priority(change))


def _first_priority(tuning: Tuning) -> int:
    columns = tuning.like(np.arange(tuning.table.shape[1], dtype=float)[None])
    return int(columns.priority[0, 0])
