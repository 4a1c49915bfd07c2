"""A trim from the log itself, for a point that has none in the grid table."""

from dataclasses import replace

import numpy as np

from airpath.core.arrays import Array
from airpath.logs.samples import Samples
from airpath.models.experiment import signals_of, spread_of, still
from airpath.models.one_lag import regression
from airpath.models.one_lag.model import slowest_samples

LEAST_STEADY_SAMPLES = 10
INPUT_JITTER = 0.05  # spreads
STATE_DRIFT = 0.05  # spreads
LEAST_SIDE = 0.1  # of an input's range in the log, on each side of the start
FARTHEST_EQUILIBRIUM = 10  # spreads from the log's mean


def trim_from_log(training: Samples) -> tuple[Array, str]:
    """The trim (states, then inputs), and where it came from."""
    start = _steady_start(training)
    if start is not None:
        return start, "steady start"
    return _equilibrium(training)


def _steady_start(log: Samples) -> Array | None:
    n, spread = log.x.shape[1], spread_of(log)
    moved = (np.abs(log.u - log.u[0]) > INPUT_JITTER * spread[n:]).any(axis=1)
    length = int(np.argmax(moved | (log.segment != log.segment[0])))
    if length < LEAST_STEADY_SAMPLES:
        return None
    start = signals_of(log)[:length]
    trim = np.where(still(start), start[0], start.mean(axis=0))
    early, late = np.array_split(log.x[:length], 2)
    noise = np.diff(log.x[:length], axis=0).std(axis=0) * np.sqrt(2 / length)
    drifts = np.abs(early.mean(axis=0) - late.mean(axis=0)) > STATE_DRIFT * spread[:n] + 4 * noise
    # A rig at rest, with its inputs at one end, is steady but is no place to linearise.
    sides = np.minimum(log.u.max(axis=0) - trim[n:], trim[n:] - log.u.min(axis=0))
    one_sided = sides < LEAST_SIDE * np.ptp(log.u, axis=0)
    return None if drifts.any() or one_sided.any() else trim


def _equilibrium(log: Samples) -> tuple[Array, str]:
    """The mean input, and the state where a model fitted with an offset rests under it."""
    n, mean, spread = log.x.shape[1], signals_of(log).mean(axis=0), spread_of(log)
    data = regression.scaled(log, mean, spread)
    data = replace(data, u=np.column_stack([data.u, np.ones(len(data.u))]))
    error = regression.MultiStepError(data)
    theta = error.minimise(error.plain)
    a, b, offset = theta[:, :n], theta[:, n:-1], theta[:, -1]
    shift = np.zeros(len(mean))
    shift[:n] = np.linalg.lstsq(np.eye(n) - a, offset)[0]
    at_rest = np.allclose(a @ shift[:n] + offset, shift[:n], atol=1e-9)
    integrates = slowest_samples(theta) > len(log.x) / 2
    if integrates or not at_rest or np.abs(shift).max() > FARTHEST_EQUILIBRIUM:
        # An integrator rests under only one input, so take the nearest equilibrium of all.
        shift[:] = np.linalg.lstsq(np.hstack([np.eye(n) - a, -b]), offset)[0]
        return mean + spread * shift, "mean of the log"
    return mean + spread * shift, "fitted equilibrium"
