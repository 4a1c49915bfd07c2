"""Why a model is poor, or cannot be trusted though it fits, as far as the log shows it."""

from collections.abc import Sequence

import numpy as np

from airpath.core.arrays import Array, Mask
from airpath.models.dynamics import Dynamics
from airpath.models.judging import POOR_FIT
from airpath.models.lagged.fitting import Candidate
from airpath.models.lagged.model import Causes
from airpath.models.lagged.record import Record, free_run_errors

RICH = 1e-3  # of the strongest pattern in an input's recent past; a weaker one is noise
FED_BACK = 0.03  # the most of an input's changes that the states leave unexplained
FEEDBACK_LAGS = 4
SMOOTH = 1e-4  # spreads squared; an input that its own past predicts this well proves nothing
SLOW_ERROR = 0.6  # correlation between successive errors, above which they are no sensor noise
SETTLINGS = 4  # that the training data should span


def causes(
    training: Record, model: Candidate, dynamics: Dynamics, fit: Array, names: Sequence[str]
) -> Causes:
    n, m = dynamics.states, dynamics.inputs
    if doubt := _poor_excitation(training, names[n : n + m]) or _feedback(
        training, names[n : n + m]
    ):
        return Causes(doubt, "")
    poor = fit < POOR_FIT
    return Causes("", _of_poor_fit(training, model, dynamics, poor) if poor.any() else "")


def _poor_excitation(training: Record, inputs: Sequence[str]) -> str:
    """Each input must show more independent patterns than there are states; a sine has two."""
    n = training.states
    lags = min(max(n // len(inputs), 1) + 2, 8)
    # Lags far enough apart that a slow but rich input does not look like a single pattern.
    for j, name in enumerate(inputs):
        u, richness = training.z[:, n + j], []
        for gap in (1, 3, 10, 30, 100):
            if len(rows := training.targets(gap * lags)) > 4 * lags:
                past = u[rows[:, None] - gap * np.arange(lags)]
                strengths = np.linalg.eigvalsh(np.cov(past.T))
                richness.append(strengths[0] / max(strengths[-1], 1e-12))
        if max(richness, default=1) < RICH:
            return (
                f"the excitation is too poor for {n} state(s): '{name}' repeats one pattern, such "
                "as a single sine, so many different models fit this log equally well. Record "
                "again with random levels ('airpath excite' makes a schedule)."
            )
    return ""


def _feedback(training: Record, inputs: Sequence[str]) -> str:
    """An input that the states and its own past predict carries no excitation of its own."""
    n, z, rows = training.states, training.z, training.targets(FEEDBACK_LAGS)
    if len(rows) < 8 * (n + 1) * FEEDBACK_LAGS:
        return ""
    states = np.hstack([z[rows - lag, :n] for lag in range(FEEDBACK_LAGS)])
    for j, name in enumerate(inputs):
        u = z[:, n + j]
        own = np.column_stack([np.ones(len(rows)), *(u[rows - k] for k in range(1, FEEDBACK_LAGS))])
        alone, beside = (_unexplained(u[rows], c) for c in (own, np.hstack([own, states])))
        if beside < FED_BACK * alone and alone > SMOOTH * len(rows):
            return (
                f"the log was recorded under feedback at a constant setpoint: '{name}' only "
                "answers the states, so the model may describe that controller and not the plant. "
                "Record again in manual, or step the setpoint or add random levels to the input."
            )
    return ""


def _unexplained(target: Array, columns: Array) -> float:
    return float(np.sum((target - columns @ np.linalg.lstsq(columns, target)[0]) ** 2))


def _of_poor_fit(training: Record, model: Candidate, dynamics: Dynamics, poor: Mask) -> str:
    rows = training.targets(len(model.taps))
    errors = free_run_errors(training, model.taps, model.bias, rows)[:, poor]
    moved = np.maximum(training.z[rows, : dynamics.states].std(axis=0)[poor], 1e-9)
    fits_training = (100 * (1 - errors.std(axis=0) / moved) >= POOR_FIT).all()
    errors -= errors.mean(axis=0)
    slow = (errors[1:] * errors[:-1]).sum(axis=0) > SLOW_ERROR * (errors**2).sum(axis=0)
    settling = np.where(dynamics.strong, dynamics.settling, 0)[poor].max()
    short = len(rows) < max(SETTLINGS * min(settling, 250), 20 * model.used[:, 0].sum())
    if short and (fits_training or len(rows) < 200):
        return (
            f"The log is too short: its {len(rows)} training samples span few of the plant's "
            "responses. Record for longer."
        )
    if not slow.any():
        return "Sensor noise hides the plant's answer. Record again with larger steps."
    return (
        "The state moves in ways that the inputs do not explain, most likely from a disturbance "
        "that was not measured. Log it and list it under 'disturbances', or hold it steady. If "
        "there is none, the plant is not linear over these steps, so make them smaller."
    )
