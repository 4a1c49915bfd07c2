"""Tuning the PI baseline as a rival would be: the same scenarios, cost and optimiser."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from airpath.calibration.cost import Cost, totals_of
from airpath.calibration.optimiser import minimise
from airpath.calibration.windows import Estimate
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.simulation.baselines import PIGains, likely_pairings
from airpath.simulation.bench import Bench
from airpath.simulation.loop import Trace
from airpath.simulation.scenario import Scenario

PAIRINGS = 6
WINDOWS = 12
MOST_HALVINGS = 10
START_PROPORTIONAL, START_INTEGRAL = 0.3, 2.0


def tune_pi(
    bench: Bench,
    cost: Cost,
    scenarios: Sequence[Scenario],
    trims: list[Trace],
    evaluations: int,
    report: Callable[[str], None],
) -> PIGains:
    """Search each likely pairing on windows, then the best one further."""
    estimate, seed = Estimate(bench, cost, scenarios, (None, trims), WINDOWS), bench.setup.seed
    pairings, found = likely_pairings(bench.bundle, PAIRINGS), []
    for index, pairing in enumerate(pairings):
        report(f"PI loops: searching pairing {index + 1} of {len(pairings)}")
        (outputs, inputs), ones = zip(*pairing, strict=True), np.ones(len(pairing))
        start = PIGains(outputs, inputs, START_PROPORTIONAL * ones, START_INTEGRAL * ones)
        found.append(_searched(estimate, start, evaluations, seed))
    report("PI loops: refining the best pairing")
    finalists = [found[index] for index in np.argsort(estimate(found))[:2]]
    best, traces = _best(bench, cost, scenarios, finalists)
    estimate = Estimate(bench, cost, scenarios, (best, traces), WINDOWS)
    return _best(
        bench, cost, scenarios, [best, _searched(estimate, best, 2 * evaluations, seed + 1)]
    )[0]


def _best(
    bench: Bench, cost: Cost, scenarios: Sequence[Scenario], finalists: list[PIGains]
) -> tuple[PIGains, list[Trace]]:
    """On the whole scenarios. Loops that make the plant diverge there are tried at half gain."""
    for _ in range(MOST_HALVINGS):
        outcomes = zip(finalists, bench.trials(finalists, scenarios), strict=True)
        if sound := [(gains, traces) for gains, traces in outcomes if isinstance(traces, list)]:
            return min(sound, key=lambda entry: cost(totals_of(bench.bundle, entry[1])))
        finalists = [
            replace(g, proportional=g.proportional / 2, integral=g.integral / 2) for g in finalists
        ]
    raise AirpathError("the plant diverges under all PI gains. Check the plant's model.")


def _searched(estimate: Estimate, start: PIGains, evaluations: int, seed: int) -> PIGains:
    def gains(change: Array) -> PIGains:
        p, i = np.exp(np.clip(change, -10, 10)).reshape(2, -1)
        return replace(start, proportional=p * start.proportional, integral=i * start.integral)

    def costs(batch: list[Array]) -> list[float]:
        return estimate([gains(change) for change in batch])

    return gains(minimise(costs, 2 * len(start.inputs), 1.0, evaluations, seed))
