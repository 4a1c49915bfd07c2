"""How far from its trim a measurement can be before it must be a fault."""

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array

PLAUSIBLE = 100.0  # spans of a state, which cover its trims, its limits and its spread
DRIFTS = 10.0  # but at least this many times as far as a held disturbance would carry it
PLAUSIBLE_DISTURBANCE = 1000.0  # spans; it has no limits to tell its range by


def plausible_deviation(bundle: Bundle) -> Array:
    """By state, then by measured disturbance."""
    ends = np.vstack([bundle.x_trim, bundle.x_min, bundle.x_max])
    ends = np.where(np.isfinite(ends), ends, bundle.x_trim[0])
    found = PLAUSIBLE * (np.ptp(ends, axis=0) + bundle.x_spread.max(axis=0))
    if bundle.guaranteed:
        held = np.abs(np.linalg.inv(np.eye(len(bundle.state)) - bundle.A - bundle.B @ bundle.K))
        observed = np.maximum(-bundle.observed_low, bundle.observed_high)
        found = np.maximum(found, DRIFTS * np.einsum("pij,pj->pi", held, observed).max(axis=0))
    if not bundle.disturbance:
        return found
    span = np.ptp(bundle.v_trim, axis=0) + bundle.v_spread.max(axis=0)
    return np.r_[found, PLAUSIBLE_DISTURBANCE * span]
