"""All that the controller needs at one point, prepared once. The C export writes these out."""

from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.control.problem import Problem, build_problem, limits_of
from airpath.identification.model import slowest_samples

PLAUSIBLE = 100.0  # spans of a state; a measurement farther from the trim is a fault
DRIFTS = 10.0  # but at least this many times as far as a held disturbance would carry it
JUMP = 10.0  # spreads; a deviation that changes more in a sample may be a glitch, or its end
LEARNABLE = 1.0  # spreads; a one-step residual above this is no steady offset
STEADY = 0.1  # spreads by which the trim may differ from its recent mean while learning
LEARNING_SAMPLES = (10.0, 300.0)


@dataclass(frozen=True)
class Local:
    """The thresholds are by state, in the config's units."""

    problem: Problem
    residual: Array  # [I −A −B], on a transition (x⁺, x, u)
    jump: Array
    learnable: Array
    steady: Array
    rate: float  # of the offset's filter and of the trim's recent mean, for one sample
    target_bound: Array  # by limit: its bound, less the margin at the horizon's end


def prepare(bundle: Bundle, method: int, point: int) -> Local:
    spread = bundle.x_spread[point]
    observed = np.maximum(-bundle.observed_low[point], bundle.observed_high[point])
    adaptation = float(bundle.adaptation[point])
    slow_rate = 1 / float(np.clip(2 * slowest_samples(bundle.A[point]), *LEARNING_SAMPLES))
    return Local(
        problem=build_problem(bundle, method, point),
        residual=np.hstack([np.eye(len(spread)), -bundle.A[point], -bundle.B[point]]),
        jump=JUMP * spread + observed,
        learnable=(JUMP if adaptation else LEARNABLE) * spread + observed,
        steady=(np.inf if adaptation else STEADY) * spread,
        rate=max(slow_rate, adaptation),
        target_bound=limits_of(bundle).bound - bundle.margin[method, point, -1],
    )


def plausible_deviation(bundle: Bundle) -> Array:
    """By state. Its span covers its trims, its limits and its spread."""
    ends = np.vstack([bundle.x_trim, bundle.x_min, bundle.x_max])
    ends = np.where(np.isfinite(ends), ends, bundle.x_trim[0])
    held = np.abs(np.linalg.inv(np.eye(len(bundle.state)) - bundle.A - bundle.B @ bundle.K))
    drift = np.einsum("pij,pj->pi", held, np.maximum(-bundle.observed_low, bundle.observed_high))
    span = np.ptp(ends, axis=0) + bundle.x_spread.max(axis=0)
    return np.maximum(PLAUSIBLE * span, DRIFTS * drift.max(axis=0))
