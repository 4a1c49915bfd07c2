"""The model of a plant that only feedback kept from running away, fitted on its predictions.

Least squares needs many lags to predict through the sensors' noise, and some of their poles may
grow too. So the noise gets a model of its own (ARMAX), which leaves a few lags to the plant.
"""

from dataclasses import replace

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.models.dynamics import UNSTABLE, Dynamics
from airpath.models.lagged.record import Record, Runs
from airpath.models.lagged.regression import Candidate, redrawn, regressors
from airpath.models.least_squares import Effort, minimise

MOST_ORDER, MOST_COEFFICIENTS, MOST_ROWS = 6, 300, 4000
LEAST_GROWTH = 5.0  # the logarithm of a pole's growth over the log; a free run can judge less
NO_RESIDUAL = 1e-6  # spreads
EFFORT = Effort(steps=30, least_gain=1e-4, tries=12, growth=10)


def unstable_model(
    training: Record, rows: Indices, found: list[Candidate], residuals: list[Array]
) -> Candidate | None:
    """If both ways of fitting agree on a pole that grows. `found` are those of least squares."""
    best = int(np.argmin([*map(_schwarz, residuals, (one.used.sum() for one in found))]))
    if not (first := Dynamics(found[best].taps, 0)).unstable:
        return None
    refitted = [
        _refitted(training, rows[:MOST_ROWS], one, residuals[best][:MOST_ROWS])
        for one in found
        if one.used[:, 0, 0].sum() <= MOST_ORDER and one.used.sum() <= MOST_COEFFICIENTS
    ]
    score, chosen = min(refitted, key=lambda entry: entry[0], default=(np.inf, found[best]))
    growth = np.log([first.radius, Dynamics(chosen.taps, 0).radius + 1e-12])
    # Many lags may have a false pole that grows faster than the plant's; then a few do better.
    is_better = score < _schwarz(residuals[best][:MOST_ROWS], found[best].used.sum())
    least = max(
        growth[1] / 4 if is_better else growth.max() / 4, LEAST_GROWTH / len(rows), np.log(UNSTABLE)
    )
    return chosen if growth.min() > least else None


def _schwarz(errors: Array, size: int) -> float:
    fit = len(errors) * np.log(np.mean(errors**2, axis=0) + NO_RESIDUAL**2).sum()
    return float(fit + size * np.log(len(errors)))


def _refitted(
    record: Record, rows: Indices, shape: Candidate, guess: Array
) -> tuple[float, Candidate]:
    """With its score. It starts from a `guess` of the errors e, as Hannan and Rissanen do."""
    n, used, runs = record.states, shape.used, Runs(rows, len(rows))
    order, weight = int(used[:, 0, 0].sum()), 1 / (guess.std(axis=0) + NO_RESIDUAL)
    fixed = [regressors(record.z, rows, used[:, i]) for i in range(n)]
    edges = np.cumsum([0, *(block.shape[1] + order * n for block in fixed)])

    def columns(errors: Array) -> Array:
        """(row, state, coefficient): what each is multiplied by."""
        past = [np.roll(errors, k + 1, axis=0) * (runs.ahead > k)[:, None] for k in range(order)]
        found = np.zeros((len(rows), n, edges[-1]))
        for i, block in enumerate(fixed):
            found[:, i, edges[i] : edges[i + 1]] = np.hstack([block, *past])
        return found

    def model(values: Array) -> Candidate:
        taps, bias, colour = np.zeros(used.shape), np.zeros(n), np.zeros((order, n, n))
        for i, row in enumerate(np.split(values, edges[1:-1])):
            own, noise = np.split(row, [-order * n])
            taps[:, i][used[:, i]], bias[i], colour[:, i] = own[:-1], own[-1], noise.reshape(-1, n)
        # A predictor that forgets nothing would diverge.
        fading = min(0.999 / max(Dynamics(-colour, 0).radius, 1e-9), 1) ** np.arange(1, order + 1)
        origin = f"{shape.origin.removesuffix(', regularised')}, unstable"
        return Candidate(origin, used, taps, bias, colour=colour * fading[:, None, None])

    def judged(values: Array) -> tuple[float, Array]:
        found = model(values)
        errors = _whitened(rows, found, record.residuals(found.taps, found.bias, rows))
        return float(np.sum((errors * weight) ** 2)), errors

    def slopes(values: Array, errors: Array) -> Array:
        found = _whitened(rows, model(values), columns(errors)) * weight[:, None]
        return found.reshape(-1, edges[-1])

    def normal_equations(values: Array, errors: Array) -> tuple[Array, Array]:
        jacobian = slopes(values, errors)
        curvature = jacobian.T @ jacobian + NO_RESIDUAL * np.eye(edges[-1])
        return curvature, -jacobian.T @ (errors * weight).ravel()

    start = np.linalg.lstsq(columns(guess).reshape(-1, edges[-1]), record.z[rows, :n].ravel())[0]
    values = minimise(judged, normal_equations, start.astype(float), EFFORT)
    found, (cost, errors) = model(values), judged(values)
    drawn = (
        redrawn(errors * weight, np.random.default_rng(0)).swapaxes(1, 2).reshape(errors.size, -1)
    )
    # The cost's valleys are curved, so a straight step along one may leave the likely models.
    most = cost * (1 + 4 * edges[-1] / errors.size)

    def likely(step: Array) -> Array:
        tries = (values + step / 1.5**k for k in range(8))
        return model(next((one for one in tries if judged(one)[0] <= most), values)).taps

    steps = np.linalg.lstsq(slopes(values, errors), drawn, rcond=1e-9)[0].T
    changes = np.array([*map(likely, steps)]) - found.taps
    return _schwarz(errors, edges[-1]), replace(found, changes=changes)


def surprises(record: Record, rows: Indices, model: Candidate) -> Array:
    """The errors of the best predictions one sample ahead."""
    errors = _whitened(rows, model, record.residuals(model.taps, model.bias, rows))
    if model.colour is None:
        return errors
    # The errors before a segment are unknown. Taken for none, they ring on in a slow predictor.
    unknown = len(model.colour) * record.states
    for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) != 1) + 1):
        if len(part) > 10 * len(model.colour):
            pulses = np.eye(errors[part].size, unknown).reshape(len(part), -1, unknown)
            rings = _whitened(rows[part], model, pulses)
            sizes = np.linalg.lstsq(rings.reshape(-1, unknown), errors[part].ravel())[0]
            errors[part] -= rings @ sizes
    return errors


def _whitened(rows: Indices, model: Candidate, values: Array) -> Array:
    return (
        values
        if model.colour is None
        else Runs(rows, len(rows)).spread_through(-model.colour, values)
    )


def judged_runs(model: Dynamics, rows: Indices) -> Runs:
    """Free runs; but an unstable model's start anew each time an error has had time to triple."""
    if not model.unstable:
        return Runs(rows, len(rows))
    return Runs(rows, int(model.longest_dead_time + np.log(3) / np.log(model.radius)) + 1)


def judged_errors(record: Record, rows: Indices, model: Candidate, runs: Runs) -> Array:
    """Of runs that each start from the best estimate of the past."""
    w = (errors := surprises(record, rows, model)).copy()
    for k, colour in enumerate([] if model.colour is None else model.colour):
        w += (runs.ahead > k)[:, None] * np.roll(errors, k + 1, axis=0) @ colour.T
    return runs.spread_through(model.taps, w)
