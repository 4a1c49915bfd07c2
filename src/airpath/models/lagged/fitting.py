"""Fitting lagged models of many shapes to the training data, and choosing one."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from airpath.core.arrays import Array, Mask
from airpath.models.lagged.dead_time import dead_times
from airpath.models.lagged.record import Record, Runs, free_run_errors
from airpath.models.lagged.regression import Candidate, assembled, regressions, regressors
from airpath.models.lagged.unstable import unstable_model
from airpath.models.least_squares import Effort, minimise

ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
MOST_COEFFICIENTS = 100  # in one state's row
ROWS_PER_COEFFICIENT = 8
AS_GOOD = 1.05  # times the least misfit
NO_MISFIT = 2e-3  # spreads; a smaller gain is not worth another lag
REFINED_STEPS = 40
MOST_REFINED = 300  # coefficients in all; the work grows with their square
MOST_REFINED_ROWS = 4000
EFFORT = Effort(steps=8, least_gain=0.01, tries=8, growth=30)
PULL = 1e-2  # toward least squares, against coefficients that cancel only in the log


def choose_model(training: Record, most_lags: int, may_be_unstable: bool = True) -> Candidate:
    """The one with the fewest coefficients whose free run is about as good as any.

    No model of an unstable plant can run freely, and a stable one that does describes the loop
    that recorded the log. Such a plant's model is judged on predictions.
    """
    found = [
        assembled(origin, used, regressions(training, used))
        for origin, used in _shapes(training, most_lags)
    ]
    rows = training.targets(max(len(candidate.taps) for candidate in found))
    residuals = [training.residuals(one.taps, one.bias, rows) for one in found]
    if may_be_unstable and (unstable := unstable_model(training, rows, found, residuals)):
        return unstable
    runs = Runs(rows, len(rows))
    misfits = [
        _rms(runs.spread_through(one.taps, w)) for one, w in zip(found, residuals, strict=True)
    ]
    chosen = found[_simplest(found, misfits)]
    # Refining would bring back the wild coefficients that a smooth input allows.
    if chosen.used.sum() <= MOST_REFINED and not chosen.is_regularised:
        found.append(refined := _refined(training, chosen))
        misfits.append(_rms(free_run_errors(training, refined.taps, refined.bias, rows)))
    return found[_simplest(found, misfits)]


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2, axis=0)).mean())


def _simplest(found: list[Candidate], misfits: list[float]) -> int:
    good = np.flatnonzero(np.array(misfits) <= AS_GOOD * min(misfits) + NO_MISFIT)
    return int(min(good, key=lambda index: found[index].used.sum()))


def _shapes(training: Record, most_lags: int) -> Iterator[tuple[str, Mask]]:
    """Each order, with and without dead times, and with and without the other states' past."""
    n, delays = training.states, dead_times(training)
    by_delays = {"": 0 * delays} | ({", dead times": delays} if delays.any() else {})
    by_coupling = {"": np.ones((n, n), bool)}
    by_coupling |= {", states apart": np.eye(n, dtype=bool)} if n > 1 else {}
    for order, (late, delay), (apart, coupling) in product(
        ORDERS, by_delays.items(), by_coupling.items()
    ):
        lag = np.arange(order + delay.max())[:, None, None]
        used = np.concatenate([(lag < order) & coupling, (delay <= lag) & (lag < delay + order)], 2)
        size = used[:, 0].sum()
        most = min(MOST_COEFFICIENTS, len(training.targets(len(used))) / ROWS_PER_COEFFICIENT)
        if (size <= most and len(used) <= most_lags) or (order, late) == (1, ""):
            yield f"{order} lag{'s' * (order > 1)}{late}{apart}", used


def _refined(training: Record, start: Candidate) -> Candidate:
    """For the least errors of predictions up to REFINED_STEPS ahead."""
    n, used = training.states, start.used
    rows = training.targets(len(used))[:MOST_REFINED_ROWS]
    runs = Runs(rows, REFINED_STEPS)
    edges = np.r_[0, np.cumsum(used.sum(axis=(0, 2)) + 1)]

    def moved(change: Array) -> Candidate:
        taps, bias = start.taps.copy(), start.bias.copy()
        for i, row in enumerate(np.split(change, edges[1:-1])):
            taps[:, i][used[:, i]] += row[:-1]
            bias[i] += row[-1]
        return Candidate(f"{start.origin}, refined", used, taps, bias)

    def errors_of(model: Candidate) -> Array:
        return runs.spread_through(model.taps, training.residuals(model.taps, model.bias, rows))

    def slopes(model: Candidate, errors: Array) -> Array:
        direct = np.zeros((len(rows), n, edges[-1]))
        for i in range(n):
            block = regressors(training.z, rows, used[:, i])
            for column, (lag, signal) in enumerate(np.argwhere(used[:, i])):
                if signal < n:  # within a run, a state's past is its prediction
                    within = np.flatnonzero(runs.ahead > lag)
                    block[within, column] -= errors[within - 1 - lag, signal]
            direct[:, i, edges[i] : edges[i + 1]] = block
        return runs.spread_through(model.taps, direct).reshape(-1, edges[-1])

    pull = PULL * (np.sum(errors_of(start) ** 2) + 1e-12)

    def judged(change: Array) -> tuple[float, Array]:
        errors = errors_of(moved(change))
        return float(np.sum(errors**2) + pull * change @ change), errors

    def normal_equations(change: Array, errors: Array) -> tuple[Array, Array]:
        jacobian = slopes(moved(change), errors)
        curvature = jacobian.T @ jacobian + pull * np.eye(len(change))
        return curvature, pull * change - jacobian.T @ errors.ravel()

    return moved(minimise(judged, normal_equations, np.zeros(edges[-1]), EFFORT, pull))
