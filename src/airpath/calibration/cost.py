"""What a search minimises: tracking error, overshoot and actuator travel."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Totals, totals, totals_by, worst

REJECTED = 1e3  # above the cost of any tuning that keeps the limits
WORSE_THAN_TRIMS = 5.0  # weight on the part of an error ratio above SAFE_RATIO
SAFE_RATIO = 0.98
SOFT_RATIO = 0.006  # over which that term sets in, so that a search can follow its edge
OVER_BUDGET = 2.0  # weight on the logarithm of travel over its budget
# That term sets in softly, over this much of the logarithm. It leaves a reserve of about 5 % for
# scenarios that the search does not see, and lets points trade travel at a steady price.
SOFTNESS = 0.025
LEAST_TOLERANCE = 0.01  # of an output's scale, for its overshoot


def totals_of(bundle: Bundle, traces: list[Trace]) -> Totals:
    return reduce(Totals.plus, (totals(bundle, trace) for trace in traces))


@dataclass(frozen=True)
class Cost:
    """`trims` are the totals of trims alone on the same scenarios."""

    bundle: Bundle
    trims: Totals
    overshoot_weight: float
    travel_weight: float
    travel_budget: float = np.inf
    overshoot_tolerance: Array | float = np.inf  # by output

    def strict(self, trims: list[Trace]) -> "Cost":
        """With a charge on each overshoot beyond the worst that trims alone have."""
        found = [worst(self.bundle, trace, "overshoot") for trace in trims]
        least = LEAST_TOLERANCE * self.bundle.signals.output_scale
        return replace(self, overshoot_tolerance=np.max([*found, least], axis=0))

    def shares(self, trace: Trace, by_point: bool = True) -> Totals:
        """The totals by the point in use, or as a single share."""
        group, groups = trace.point * by_point, len(self.bundle.grid.point) if by_point else 1
        return totals_by(self.bundle, trace, group, groups, self.overshoot_tolerance)

    def ratios(self, found: Totals) -> Array:
        """Each output's RMS error over that of trims alone."""
        least = 1e-4 * self.bundle.signals.output_scale
        return np.maximum(found.rms, least) / np.maximum(self.trims.rms, least)

    def error(self, found: Totals) -> float:
        return float(np.exp(np.log(self.ratios(found)).mean()))

    def travel(self, found: Totals) -> float:
        """Percent of their ranges that all inputs together move in one sample."""
        return float(100 * np.sum(found.travel / self.bundle.signals.u_range) / found.samples)

    def __call__(self, found: Totals) -> float:
        steps = self.trims.steps + 0.01 * self.bundle.signals.output_scale
        overshoot = np.mean(found.overshoot / steps)
        over = np.log(max(self.travel(found) / self.travel_budget, 1e-300))
        cost = (
            self.error(found)
            + WORSE_THAN_TRIMS * _above_zero(self.ratios(found) - SAFE_RATIO, SOFT_RATIO).sum()
            + self.overshoot_weight * (overshoot + np.log1p(found.excess))
            + self.travel_weight * self.travel(found)
            + OVER_BUDGET * _above_zero(over, SOFTNESS)
        )
        # Among rejected tunings, fewer violations still lead the search the right way.
        return float(
            min(cost, REJECTED - 1) + (found.violations > 0) * (REJECTED + found.violations)
        )


def _above_zero(values: Array, softness: float) -> Array:
    return softness * np.logaddexp(0, values / softness)
