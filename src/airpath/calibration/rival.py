"""Tuning the PI baseline as a rival would be: the same scenarios, cost and optimiser."""

from collections.abc import Callable, Sequence

import numpy as np

from airpath.arrays import Array
from airpath.calibration.cost import Cost, totals_of
from airpath.calibration.optimiser import minimise
from airpath.calibration.windows import Estimate
from airpath.simulation.baselines import Pairing, PIGains, likely_pairings
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.scenario import Scenario

PAIRINGS = 3
WINDOWS = 16
START_GAIN = 0.3


def tune_pi(
    bench: Bench,
    cost: Cost,
    scenarios: Sequence[Scenario],
    trims: list[Trace],
    evaluations: int,
    report: Callable[[str], None],
) -> PIGains:
    """Search each likely pairing on windows, then keep the best on the whole scenarios."""
    estimate, found = Estimate(bench, cost, scenarios, (None, trims), WINDOWS), []
    pairings = likely_pairings(bench.bundle, PAIRINGS)
    for index, pairing in enumerate(pairings):
        report(f"PI loops: searching pairing {index + 1} of {len(pairings)}")
        found.append(_searched(estimate, pairing, evaluations, bench.setup.seed))
    # Halved gains too, in case those that suit the windows break a limit elsewhere.
    found += [PIGains(g.outputs, g.inputs, g.proportional / 2, g.integral / 2) for g in found]
    costs = [
        np.inf if isinstance(traces, Diverged) else cost(totals_of(bench.bundle, traces))
        for traces in bench.trials(found, scenarios)
    ]
    return found[int(np.argmin(costs))]


def _searched(estimate: Estimate, pairing: Pairing, evaluations: int, seed: int) -> PIGains:
    def gains(vector: Array) -> PIGains:
        outputs, inputs = zip(*pairing, strict=True)
        proportional, integral = np.exp(np.clip(vector, -10, 5)).reshape(2, -1)
        return PIGains(outputs, inputs, proportional, integral)

    start = np.full(2 * len(pairing), np.log(START_GAIN))
    best, _ = minimise(
        lambda batch: estimate([gains(v) for v in batch]), start, 1.0, evaluations, seed
    )
    return gains(best)
