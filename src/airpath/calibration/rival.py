"""Tuning the PI baseline as a rival would be: the same scenarios, cost and optimiser."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from airpath.calibration.cost import Cost, totals_of
from airpath.calibration.slopes import PROBE, Slopes, rounds_for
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
STARTS = ((0.3, 2.0), (2.0, 2.0), (0.3, 0.4), (0.05, 0.05))  # proportional, integral; gentlest last
RADII = (1.5, 0.6, 0.2)  # of the steps that a round tries, in the gains' logarithms


class _Tried(NamedTuple):
    gains: PIGains
    cost: float
    estimate: Estimate  # around these gains


def tune_pi(
    bench: Bench,
    cost: Cost,
    scenarios: Sequence[Scenario],
    trims: list[Trace],
    evaluations: int,
    report: Callable[[str], None],
) -> PIGains:
    """Search each likely pairing on windows, then the best one further."""
    estimate = Estimate(bench, cost, scenarios, (None, trims), WINDOWS)
    pairings, rounds, found = likely_pairings(bench.bundle, PAIRINGS), rounds_for(evaluations), []
    for index, pairing in enumerate(pairings):
        report(f"PI loops: searching pairing {index + 1} of {len(pairings)}")
        (outputs, inputs), ones = zip(*pairing, strict=True), np.ones(len(pairing))
        starts = [PIGains(outputs, inputs, p * ones, i * ones) for p, i in STARTS]
        found.append(_searched(estimate, starts, rounds))
    report("PI loops: refining the best pairing")
    finalists = [found[index] for index in np.argsort(estimate(found))[:2]]
    best, traces = _best(bench, cost, scenarios, finalists)
    estimate = Estimate(bench, cost, scenarios, (best, traces), WINDOWS)
    return _best(bench, cost, scenarios, [best, _searched(estimate, [best], 2 * rounds)])[0]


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


def _searched(estimate: Estimate, starts: list[PIGains], rounds: int) -> PIGains:
    """Downhill from the best of `starts`. After a round that gains nothing, steps are shorter."""
    if not (best := _least(estimate, starts)):
        return starts[-1]
    reach = np.ones((1, 2 * len(best.gains.inputs)))
    for round_ in range(1, rounds + 1):
        probe = np.full_like(reach, PROBE * (-1) ** round_)
        probes = [_changed(best.gains, change) for change in np.diagflat(probe)]
        slopes = Slopes(best.estimate, [0], probes, probe)
        steps = [slopes.step(-radius * reach, radius * reach) for radius in RADII]
        new = _least(best.estimate, [_changed(best.gains, step) for step in steps])
        if new and new.cost < best.cost:
            best = new
        else:
            reach /= 2
    return best.gains


def _least(estimate: Estimate, tried: list[PIGains]) -> _Tried | None:
    """None if the plant diverges under all."""
    found = [
        _Tried(gains, estimate.cost(estimate.scaled(runs).summed()), estimate.around(runs))
        for gains, runs in zip(tried, estimate.trials(tried), strict=True)
        if isinstance(runs, list)
    ]
    return min(found, key=lambda one: one.cost, default=None)


def _changed(gains: PIGains, change: Array) -> PIGains:
    p, i = np.exp(change).reshape(2, -1)
    return replace(gains, proportional=p * gains.proportional, integral=i * gains.integral)
