"""All that the envelope law needs at one point, prepared once. The C export writes these out."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array
from airpath.laws.envelope.problem import Builder, Target
from airpath.models.one_lag.model import slowest_samples
from airpath.mpc.basis import Basis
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


def prepare(basis: Basis, method: int, point: int) -> Local:
    builder, spread = Builder(basis, method, point), basis.grid.x_spread[point]
    observed = basis.one_lag.residuals[point]
    adaptation = float(builder.law.adaptation[point])
    slow_rate = 1 / float(np.clip(2 * slowest_samples(basis.one_lag.A[point]), *LEARNING_SAMPLES))
    # The first move has no margin, so a target may take all of an input's range.
    has_margin = builder.limits.on_state | (not basis.settings.carries_loads)
    rounding = 1e-6 * basis.grid.spread[point]
    return Local(
        problem=builder.problem(),
        decay=builder.decay,
        target=builder.target(),
        target_bound=builder.limits.bound - basis.sets.margin[method, point, -1] * has_margin,
        observed=observed + 1e-6 * spread,
        jump=JUMP * spread + observed,
        learnable=(JUMP if adaptation else LEARNABLE) * spread + observed,
        steady=(np.inf if adaptation else STEADY) * spread,
        rate=max(slow_rate, adaptation),
        verified=basis.sets.verified(point) + np.outer([-1, 1], rounding),
    )
