"""All that the envelope law needs at one point, prepared once. The C export writes these out."""

from dataclasses import dataclass

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.laws.envelope.problem import Builder, Target
from airpath.models.one_lag.model import slowest_samples
from airpath.mpc.problem import Problem

JUMP = 10.0  # spreads; a deviation that changes more in a sample may be a glitch, or its end
LEARNABLE = 1.0  # spreads; a one-step residual above this must last before it is learnt
STEADY = 0.1  # spreads by which the trim may differ from its recent mean while learning
LEARNING_SAMPLES = (10.0, 300.0)


@dataclass(frozen=True)
class Local:
    """The thresholds are by state, in the config's units."""

    problem: Problem
    decay: Array  # Γ
    target: Target
    target_bound: Array  # by limit: its bound, less the margin that a target must leave
    observed: Array  # the largest residual in validation
    jump: Array
    learnable: Array
    steady: Array
    rate: float  # of the offset's filter and of the trim's recent mean, for one sample
    verified: Array  # the low and high corner of the trims that the point is verified for


def prepare(bundle: Bundle, method: int, point: int) -> Local:
    builder, spread = Builder(bundle, method, point), bundle.x_spread[point]
    observed = np.maximum(-bundle.observed_low[point], bundle.observed_high[point])
    adaptation = float(bundle.adaptation[point])
    slow_rate = 1 / float(np.clip(2 * slowest_samples(bundle.A[point]), *LEARNING_SAMPLES))
    # The first move has no margin, so a target may take all of an input's range.
    margin = bundle.margin[method, point, -1] * (
        builder.limits.on_state | (not bundle.carries_loads)
    )
    rounding = 1e-6 * bundle.spread[point]
    return Local(
        problem=builder.problem(),
        decay=builder.decay,
        target=builder.target(),
        target_bound=builder.limits.bound - margin,
        observed=observed + 1e-6 * spread,
        jump=JUMP * spread + observed,
        learnable=(JUMP if adaptation else LEARNABLE) * spread + observed,
        steady=(np.inf if adaptation else STEADY) * spread,
        rate=max(slow_rate, adaptation),
        verified=np.array([
            np.r_[bundle.x_trim_low[point], bundle.u_trim_low[point]] - rounding,
            np.r_[bundle.x_trim_high[point], bundle.u_trim_high[point]] + rounding,
        ]),
    )  # fmt: skip
