"""The vectors that the search moves in, scaled so that a step in any entry matters alike."""

from itertools import product

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.simulation.baselines import plant_gains
from airpath.tuning import Tuning

TAU_SAMPLES = (0.5, 1000.0)
# The size at which each begins to matter, and its bound; with more damping the inputs freeze.
FROM_ZERO = {"smoothness": (1.0, 30.0), "damping": (1.0, 300.0), "adaptation": (0.05, 0.5)}


def changed(tuning: Tuning, points: list[int], change: Array, bundle: Bundle) -> Tuning:
    """`change` has an entry for each column but the first priority, and acts on a log scale."""
    old, new = tuning.like(tuning.table[points]), tuning.copy()
    factor = tuning.like(np.exp(np.insert(np.clip(change, -20, 20), tuning.outputs, 0))[None])
    # What counts of τ is how far the envelope shrinks over the horizon, less one.
    span, ends = (
        (bundle.horizon - 1) * bundle.sample_time,
        bundle.sample_time * np.array(TAU_SAMPLES),
    )
    shrinking = np.expm1(span / np.clip(old.tau, *ends)) / factor.tau**2
    new.tau[points] = np.clip(span / np.log1p(shrinking), *ends)
    new.priority[points] = np.maximum(old.priority, 1e-3) * factor.priority**2
    new.priority[points] /= new.priority[points].sum(axis=1, keepdims=True)
    for name, (unit, most) in FROM_ZERO.items():
        power = 1 if name == "damping" else 2
        value = (unit + old.parameters[name]) * factor.parameters[name] ** power - unit
        new.parameters[name][points] = np.clip(value, 0, most)
    return new


def leaps(bundle: Bundle) -> list[Array]:
    """Large changes to survey. A short τ and adaptation help only together with damping.

    An input gets the more damping, the more it moves the outputs.
    """
    gains = plant_gains(bundle) * (bundle.u_max - bundle.u_min) / bundle.output_scale[:, None]
    strength = np.log(np.abs(gains).mean(axis=(0, 1)) + 1e-9)
    uneven, found = np.clip((strength - strength.mean()) / 2, -1, 1), []
    priorities = (-1.4, -0.7, 0, 0.7, 1.4) if len(bundle.output) > 1 else (0,)
    for speed, damping, priority in product((0, 1, 2), (1, 2, 3), priorities):
        change = Tuning.unset(1, len(bundle.output), len(bundle.input))
        change.tau[:], change.priority[:], change.smoothness[:] = -speed, priority, 0
        change.damping[:], change.adaptation[:] = damping + speed / 2 + uneven, 0.8
        found.append(np.delete(change.table[0], change.outputs))
    return found
