"""What a search minimises: tracking error, overshoot and actuator travel."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Totals, totals

REJECTED = 1e3  # above the cost of any tuning that keeps the limits
WORSE_THAN_TRIMS = 5.0  # weight on the part of an error ratio above SAFE_RATIO
SAFE_RATIO = 0.98
RESERVE = 0.05  # of a travel budget, kept for scenarios that the search does not see
OVER_BUDGET = 2.0  # weight on the logarithm of travel over its budget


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

    def ratios(self, found: Totals) -> Array:
        """Each output's RMS error over that of trims alone."""
        least = 1e-4 * self.bundle.output_scale
        return np.maximum(found.rms, least) / np.maximum(self.trims.rms, least)

    def error(self, found: Totals) -> float:
        return float(np.exp(np.log(self.ratios(found)).mean()))

    def travel(self, found: Totals) -> float:
        """Percent of their ranges that all inputs together move in one sample."""
        return float(
            100 * np.sum(found.travel / (self.bundle.u_max - self.bundle.u_min)) / found.samples
        )

    def __call__(self, found: Totals) -> float:
        overshoot = np.mean(found.overshoot / (self.trims.steps + 0.01 * self.bundle.output_scale))
        cost = (
            self.error(found)
            + WORSE_THAN_TRIMS * np.maximum(self.ratios(found) - SAFE_RATIO, 0).sum()
            + self.overshoot_weight * overshoot
            + self.travel_weight * self.travel(found)
            + OVER_BUDGET * np.log(max(self.travel(found) / (1 - RESERVE) / self.travel_budget, 1))
        )
        # Among rejected tunings, fewer violations still lead the search the right way.
        return float(
            min(cost, REJECTED - 1) + (found.violations > 0) * (REJECTED + found.violations)
        )
