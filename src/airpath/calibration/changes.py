"""The coordinates that the search moves in, scaled so that a step in any of them matters alike.

A tuning has one for each column. Only the differences between those of the priorities count.
"""

from itertools import product

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.core.tuning import Tuning
from airpath.simulation.baselines import plant_gains

TAU_SAMPLES = (0.5, 1000.0)
# A coordinate is log(offset + value) / power. Each parameter's offset, power, least and most:
_SCALES = {
    "priority": (0.0, 2.0, 1e-3, np.inf),
    "smoothness": (1.0, 2.0, 0.0, 30.0),
    "damping": (1.0, 1.0, 0.0, 300.0),  # with more, the inputs freeze
    "adaptation": (0.05, 2.0, 0.0, 0.5),
    "move_weight": (0.0, 2.0, 1e-3, 1000.0),
    "offset_rate": (0.0, 2.0, 1e-4, 1.0),
    "filter_rate": (0.0, 2.0, 1e-4, 1.0),
    "reach": (0.0, 1.5, 0.5, 30.0),
}


def coordinates_of(tuning: Tuning, bundle: Bundle) -> Array:
    found = tuning.copy()
    for name, values in found.parameters.items():
        if name == "tau":
            # What counts of τ is how far the envelope shrinks over the horizon, less one.
            samples = np.clip(values / bundle.sample_time, *TAU_SAMPLES)
            values[:] = -np.log(np.expm1((bundle.horizon - 1) / samples)) / 2
        else:
            offset, power, least, _ = _SCALES[name]
            values[:] = np.log(offset + np.maximum(values, least)) / power
    return found.table


def moved(tuning: Tuning, points: list[int], coordinates: Array, bundle: Bundle) -> Tuning:
    """The tuning with `points` at these coordinates."""
    rows, new = tuning.like(np.clip(coordinates, -20, 20)), tuning.copy()
    for name, values in rows.parameters.items():
        if name == "tau":
            samples = (bundle.horizon - 1) / np.log1p(np.exp(-2 * values))
            values[:] = bundle.sample_time * np.clip(samples, *TAU_SAMPLES)
        else:
            offset, power, least, most = _SCALES[name]
            values[:] = np.clip(np.exp(power * values) - offset, least, most)
            values[values < 1e-9] = 0  # rounding must not switch adaptation on
    rows.normalise_priorities()
    new.table[points] = rows.table
    return new


def changed(tuning: Tuning, points: list[int], change: Array, bundle: Bundle) -> Tuning:
    """`change` has an entry for each column but the first priority, and may have a row a point."""
    step = np.insert(change, _first_priority(tuning), 0, axis=-1)
    return moved(tuning, points, coordinates_of(tuning, bundle)[points] + step, bundle)


def change_between(old: Tuning, new: Tuning, points: list[int], bundle: Bundle) -> Array:
    """What `changed` needs, with a row for each of `points`."""
    found = old.like(coordinates_of(new, bundle)[points] - coordinates_of(old, bundle)[points])
    found.priority[:] -= found.priority[:, :1].copy()
    return np.delete(found.table, _first_priority(old), axis=1)


def leaps(bundle: Bundle) -> list[Array]:
    """Large changes to survey. An input is held back the more, the more it moves the outputs."""
    gains = plant_gains(bundle) * (bundle.u_max - bundle.u_min) / bundle.output_scale[:, None]
    strength = np.log(np.abs(gains).mean(axis=(0, 1)) + 1e-9)
    uneven = np.clip((strength - strength.mean()) / 2, -1, 1)
    priorities = (-1.4, -0.7, 0, 0.7, 1.4) if len(bundle.output) > 1 else (0,)
    if bundle.law == "lookahead":
        return [
            _change(bundle, priority=priority * 0.6, move_weight=weight, reach=-share * uneven)
            for weight, share, priority in product((0, 0.5, 1), (0, 0.8), priorities)
        ]
    # A short τ and adaptation help only together with damping.
    return [
        _change(
            bundle, tau=-speed, priority=priority, damping=more + speed / 2 + uneven, adaptation=0.8
        )
        for speed, more, priority in product((0, 1, 2), (1, 2, 3), priorities)
    ]


def remedies(bundle: Bundle) -> list[Array]:
    """Changes that may calm a loop that rings, the smallest first."""
    if bundle.law == "lookahead":
        found = [
            _change(bundle, move_weight=weight, offset_rate=-rate)
            for weight, rate in product((0, 0.25, 0.5, 1, 2), (-0.25, 0, 0.25, 0.5, 1))
        ]
    else:
        found = [
            _change(bundle, tau=tau, damping=damping, adaptation=adaptation)
            for tau, damping, adaptation in product((0, 0.5, 1, 2), (0, 1, 2.5), (0, 0.15, 0.35))
        ]
    return sorted(filter(np.any, found), key=lambda change: float(change @ change))


def _change(bundle: Bundle, **steps: Array | float) -> Array:
    change = bundle.tuning.like(np.zeros((1, bundle.tuning.table.shape[1])))
    for name, step in steps.items():
        change.parameters[name][:] = step
    return np.delete(change.table[0], _first_priority(change))


def _first_priority(tuning: Tuning) -> int:
    columns = tuning.like(np.arange(tuning.table.shape[1], dtype=float)[None])
    return int(columns.priority[0, 0])
