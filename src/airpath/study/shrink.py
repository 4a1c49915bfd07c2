"""Shrinking those levels of a sweep that, by the points' models, take a state past a limit."""

from dataclasses import replace

import numpy as np

from airpath.core.arrays import Array
from airpath.core.grid import Grid
from airpath.core.schedule import as_place
from airpath.models.local import LocalModels
from airpath.study.sweep import Sweep

ROUNDS = 8  # shrinking one level can uncover the push of another
BLAMED = 0.05  # of the strongest push; a level that pushes less is left alone
BEYOND = 1.05  # times the excess is taken off, so that the rounds end


def shrunk(
    sweep: Sweep, taps: Array, grid: Grid, limits: tuple[Array, Array]
) -> tuple[Sweep, Array]:
    """The new sweep, and by state how far it still goes past `limits`, as the trims alone may.

    `taps` are the lagged models', none of them unstable.
    """
    models = LocalModels(taps, grid)
    excess = _excess(models, sweep, limits)
    for _ in range(ROUNDS):
        keep = np.ones(sweep.level.max() + 1)
        for sample, state in _peaks(excess):
            point = grid.schedule.nearest(as_place(sweep.places[sample].tolist()))
            spread, n = grid.full_spread[point], excess.shape[1]
            steps = models.linearised(point).step_response[:, state] * spread[state] / spread[n:]
            push = _pushes(sweep, steps, sample) / excess[sample, state]
            blamed = np.flatnonzero(push > BLAMED * push.max())
            if len(blamed):
                keep[blamed] = np.minimum(keep[blamed], max(1 - BEYOND / push[blamed].sum(), 0))
        if (keep == 1).all():
            break
        sweep = replace(sweep, offset=sweep.offset * keep[sweep.level])
        excess = _excess(models, sweep, limits)
    return sweep, np.abs(excess).max(axis=0)


def _excess(models: LocalModels, sweep: Sweep, limits: tuple[Array, Array]) -> Array:
    """(sample, state): positive above the upper limit, and negative below the lower."""
    x = models.run(np.hstack([sweep.forcing, sweep.places]), np.empty(0))
    return np.asarray(x - np.clip(x, *limits))


def _peaks(excess: Array) -> list[tuple[int, int]]:
    """The sample and state of each local peak."""
    size = np.pad(np.abs(excess), ((1, 1), (0, 0)))
    is_peak = (size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])
    return [(sample, state) for sample, state in np.argwhere(is_peak).tolist()]


def _pushes(sweep: Sweep, steps: Array, sample: int) -> Array:
    """By level: what it adds to a state at `sample`. `steps` is that state's step response."""
    pulses = np.diff(steps, axis=0)[:sample][::-1]
    past = slice(sample - len(pulses), sample)
    shares = pulses * sweep.offset[past]
    return np.bincount(sweep.level[past].ravel(), shares.ravel(), 1).astype(float)
