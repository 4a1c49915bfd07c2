"""From an experiment to its lagged model, chosen on training data and judged on the rest."""

from collections.abc import Iterator, Sequence

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.models.dynamics import Dynamics
from airpath.models.experiment import LEAST_VALIDATION_STEPS, Experiment, signals_of, still
from airpath.models.lagged.causes import causes
from airpath.models.lagged.fitting import Candidate, choose_model
from airpath.models.lagged.model import Lagged
from airpath.models.lagged.record import Record, Runs, free_run_errors
from airpath.models.one_lag.regression import fit_percent
from airpath.models.outliers import describe_outliers

MOST_PHASES = 20
NOISE_MEDIAN = 0.6745 * 6**0.5  # of the size of white noise's second differences


def identify_lagged(experiment: Experiment, names: Sequence[str]) -> Lagged:
    """`names` lists the states, then the inputs. A poor model is described, not refused."""
    n, m = experiment.training.x.shape[1], experiment.training.u.shape[1]
    v = experiment.v.reshape(len(experiment.training.x) + len(experiment.validation.x), -1)
    trim = np.r_[experiment.trim, experiment.v_trim]
    v_training = v[: len(experiment.training.x)]
    spread = np.r_[experiment.spread, v_training.std(axis=0)]
    training, validation = _records(experiment, v, trim, spread)
    # The validation data must hold the model's past too.
    most_lags = int(validation.age[validation.first :].max()) + 1 - LEAST_VALIDATION_STEPS
    model = choose_model(training, most_lags)
    dynamics, rows = Dynamics(model.taps, m), validation.targets(len(model.taps))
    simulated = validation.z[:, :n].copy()
    simulated[rows] -= free_run_errors(validation, model.taps, model.bias, rows)
    fit = fit_percent(validation.z[rows, :n], simulated[rows])
    residuals = training.residuals(model.taps, model.bias, training.targets(len(model.taps)))
    return Lagged(
        taps=model.taps,
        bias=model.bias,
        inputs=m,
        trim=trim,
        trim_source=experiment.trim_source,
        spread=spread,
        never_moved=still(experiment.training.x),
        origin=model.origin,
        fit=fit,
        simulated=trim[:n] + spread[:n] * simulated[validation.first :],
        noise=np.r_[spread[:n] * np.sqrt(np.mean(residuals**2, axis=0)), _sensor_noise(v_training)],
        error_box=spread[:n] * _error_box(validation, model, rows, dynamics.answer),
        causes=causes(training, model, dynamics, fit, names),
        outliers=_outliers(experiment, model, training, validation, names[:n]),
        warnings=(
            *experiment.training.warnings,
            *experiment.validation.warnings,
            *_trim_warnings(experiment, dynamics, names),
        ),
    )


def _records(experiment: Experiment, v: Array, trim: Array, spread: Array) -> tuple[Record, Record]:
    """Validation data that go on from the training data have those as their past."""
    first, second = experiment.training, experiment.validation
    n, cut = first.x.shape[1], len(first.x)
    z = np.vstack([signals_of(first), signals_of(second)])
    z = (np.hstack([z, v]) - trim) / spread
    training = Record(z[:cut], first.segment, n)
    if experiment.one_log:
        return training, Record(z, np.r_[first.segment, second.segment], n, cut)
    return training, Record(z[cut:], second.segment, n)


def _sensor_noise(v: Array) -> Array:
    """From the median of the second differences, which steps and ramps leave alone."""
    return np.median(np.abs(np.diff(v, 2, axis=0)), axis=0) / NOISE_MEDIAN


def _error_box(validation: Record, model: Candidate, rows: Indices, answer: Indices) -> Array:
    """The least box around zero and each state's errors up to its `answer` samples ahead."""
    residuals, steps = validation.residuals(model.taps, model.bias, rows), int(answer.max())
    box = np.zeros((2, len(answer)))
    for phase in range(0, steps, steps // MOST_PHASES + 1):
        runs = Runs(rows, steps, phase)
        errors = runs.spread_through(model.taps, residuals) * (runs.ahead[:, None] < answer)
        box = np.array([np.minimum(box[0], errors.min(0)), np.maximum(box[1], errors.max(0))])
    return box


def _outliers(
    experiment: Experiment,
    model: Candidate,
    training: Record,
    validation: Record,
    states: Sequence[str],
) -> tuple[str, ...]:
    parts = []
    for record, samples in ((training, experiment.training), (validation, experiment.validation)):
        rows = record.targets(len(model.taps))
        time = samples.time[rows - record.first]
        parts.append((record.residuals(model.taps, model.bias, rows), time))
    return tuple(describe_outliers(parts[0], parts[1], states, len(model.taps)))


def _trim_warnings(
    experiment: Experiment, dynamics: Dynamics, names: Sequence[str]
) -> Iterator[str]:
    drifts = dynamics.integrates
    if experiment.trim_source == "mean of the log" and drifts.any():
        trims = ", ".join(
            f"'{names[i]}' = {experiment.trim[i]:.4g}" for i in np.flatnonzero(drifts).tolist()
        )
        yield (
            f"the plant integrates, so it has no level of its own, and the trim is the log's mean: "
            f"{trims}. Give the trims in the grid table, or a setpoint at each step."
        )
