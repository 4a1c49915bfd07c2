"""Piecewise-linear driving, described by numbers that an optimiser may choose freely.

A plan has a row for each waypoint: the free signals as shares of their ranges, then the time to
get there and the time to stay, as shares of the longest. Any plan keeps the outline and rates.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.simulation.scenario import Scenario
from airpath.simulation.stress.freedom import Freedom

WAYPOINTS = 5
LONGEST = 3  # time constants of the plant: a stay, or a ramp that the rates do not slow
MOST_JUMPS = 20  # pairs of corners


@dataclass(frozen=True)
class Paths:
    bundle: Bundle
    freedom: Freedom
    longest: int  # samples

    def scenario(self, plan: Array) -> Scenario:
        freedom, plan = self.freedom, np.clip(plan, 0, 1)
        waypoints, times = freedom.values(plan[:, :-2]), np.round(plan[:, -2:] * self.longest)
        # Scenarios that each hold a signal at another level leave only that level to choose.
        waypoints = np.where(freedom.rate > 0, waypoints, waypoints[0])
        rate = np.where(freedom.rate > 0, freedom.rate, np.inf)
        times[0, 0], times[-1, 1] = 0, self.longest  # so that the last move's answer is seen
        knots, spans = [waypoints[0]], [0.0]
        for waypoint, (ramp, stay) in zip(waypoints, times, strict=True):
            stops = freedom.route(knots[-1], waypoint)
            needed = (np.abs(np.diff(stops, axis=0)) / rate).max(axis=1)
            slowed = needed * max(ramp / needed.sum(), 1) if needed.any() else needed + ramp
            knots += [*stops[1:], waypoint]
            spans += [*np.ceil(slowed * (1 - 1e-9)), stay]
        at, first = np.unique(np.cumsum(spans), return_index=True)
        samples = np.arange(at[-1] + 1)
        values = [np.interp(samples, at, signal) for signal in np.array(knots)[first].T]
        return self._filled(np.transpose(values))

    def jumps(self, rng: np.random.Generator) -> list[Array]:
        """From one corner to another as fast as allowed, and back after a long or a short stay."""
        corners = self.freedom.corners()
        # Many signals have too many corners to try all.
        corners = corners[np.sort(rng.permutation(len(corners))[:MOST_JUMPS])]
        pairs = list(permutations(corners, 2)) or [(corners[0], corners[0])]
        chosen = [pairs[index] for index in np.sort(rng.permutation(len(pairs))[:MOST_JUMPS])]
        return [
            np.column_stack([[a, a, b, a, a], np.zeros(WAYPOINTS), [0.1, 0, stay, 0, 0]])
            for a, b in chosen
            for stay in (1.0, 0.2)
        ]

    def like(self, values: Array, worst: int) -> Array:
        """The plan nearest to the stretch of `values` (sample, signal) that leads to `worst`."""
        shares = self.freedom.shares(values[max(worst - 2 * self.longest, 0) : worst + 1])
        samples = np.arange(len(shares))
        knots = [0, len(shares) - 1]
        while len(knots) < WAYPOINTS:
            fitted = np.transpose([np.interp(samples, knots, s[knots]) for s in shares.T])
            knots = sorted([*knots, int(np.abs(shares - fitted).max(axis=1).argmax())])
        # A leg may last twice the longest ramp, and the rest of it becomes a stay before it.
        legs = np.diff(knots, prepend=0) / self.longest
        return np.column_stack(
            [shares[knots], np.minimum(legs, 1), np.roll(np.maximum(legs - 1, 0), -1)]
        )

    def _filled(self, values: Array) -> Scenario:
        signals = self.bundle.signals
        axes, outputs = len(signals.axis), len(signals.output)
        whole = np.full((len(values), axes + outputs + len(signals.disturbance)), np.nan)
        whole[:, self.freedom.column] = values
        place, *others = np.hsplit(whole, [axes, axes + outputs])
        setpoint, disturbance = (None if np.isnan(part).all() else part for part in others)
        time = signals.sample_time * np.arange(len(values), dtype=float)
        return Scenario("the search's driving", time, place, setpoint, None, disturbance)
