"""Why a model is poor, or cannot be trusted though it fits, as far as the log shows it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from airpath.core.arrays import Array, Mask
from airpath.models.dynamics import Dynamics
from airpath.models.experiment import segment_rows
from airpath.models.judging import POOR_FIT
from airpath.models.lagged.dead_time import MOST_DEAD_TIME, dead_times, longest_dead_time
from airpath.models.lagged.fitting import choose_model
from airpath.models.lagged.model import Causes
from airpath.models.lagged.record import Record, free_run_errors
from airpath.models.lagged.regression import Candidate
from airpath.models.lagged.unstable import judged_errors, judged_runs
from airpath.models.least_squares import unexplained

RICH = 1e-3  # of the strongest pattern in an input's recent past; a weaker one is noise
FED_BACK = 0.03  # the most of an input's changes that the states leave unexplained
FEEDBACK_LAGS = 4
STILL = 1e-9  # spreads squared; an input that its own past predicts this well proves nothing
DISTURBED_FIT = 85  # %; under feedback, slow errors of a worse model bend it
SLOW_ERROR = 0.6  # correlation between successive errors, above which they are no sensor noise
LEAST_BEND = 0.1  # spreads; of an input's second differences
CALM_SHARE = 0.42  # of the errors' moves, in the calmer half of the log
DRIFT_FIT = 25  # %, once the slow parts are taken out
_NOISE = "Sensor noise hides the plant's answer. Record again with larger steps."
_DRIFT = (
    "The state answers the inputs, but it also moves as much while they do little, as under a "
    "disturbance that was not measured. Log that and list it under 'disturbances', or hold it "
    "steady."
)
SETTLINGS = 4  # that the training data should span
DRIFT_ROWS = 500  # in fewer, a drift cannot be told from the plant's own slow answer
LATE_FIT = 90  # %; a model whose dead time was cut short can fit a slow plant nearly so well
LATE_LEFT = 0.6  # of its error, at most, once the dead time is right
AT_REST = 0.1  # spreads; the RMS of inputs that are left alone
CHANGED = 3.0  # times the training data's errors


def causes(
    training: Record,
    validation: Record,
    model: Candidate,
    dynamics: Dynamics,
    fit: Array,
    names: Sequence[str],
    curved: bool,
) -> Causes:
    """`curved` tells whether the plant was found not to be linear."""
    inputs, poor = names[dynamics.commanded], fit < POOR_FIT
    evidence = _Evidence(training, model, dynamics, poor if poor.any() else fit == fit.min())
    doubt = (
        feedback_doubt(
            training,
            inputs,
            is_disturbed=fit.min() < DISTURBED_FIT and not (evidence.is_white or dynamics.unstable),
        )
        or _poor_excitation(training, inputs)
        or _smoothness(training, dynamics, inputs)
    )
    if doubt:
        return Causes(doubt, "")
    if fit.min() < LATE_FIT and (late := evidence.late_answer(names)):
        if poor.any():
            return Causes("", late)
        return Causes(f"the model's dead time is too short, so the loop may cycle: {late}", "")
    poor_fit = evidence.of_poor_fit(validation, curved) if poor.any() else ""
    return Causes("", poor_fit, evidence.of_wide_family())


def _smoothness(training: Record, dynamics: Dynamics, inputs: Sequence[str]) -> str:
    """An input that never bends within the plant's first answer shows nothing of that answer."""
    gap = max(int(dynamics.answer.min() - dynamics.dead_time[:, : len(inputs)].min()) // 3, 1)
    rows = training.targets(2 * gap)
    for name, u in zip(inputs, training.z[:, dynamics.commanded].T, strict=True):
        if len(rows) and np.abs(u[rows] - 2 * u[rows - gap] + u[rows - 2 * gap]).max() < LEAST_BEND:
            return (
                f"the input '{name}' is too smooth to show the plant's fast response, so the "
                "model is a guess there, and the loop is tuned with care. Record again with steps "
                "('airpath excite' makes a schedule)."
            )
    return ""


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


def feedback_doubt(training: Record, inputs: Sequence[str], is_disturbed: bool = False) -> str:
    """An input that the states and its own past predict carries no excitation of its own."""
    n, z, rows = training.states, training.z, training.targets(FEEDBACK_LAGS)
    if len(rows) < 8 * (n + 1) * FEEDBACK_LAGS:
        return ""
    states = np.hstack([z[rows - lag, :n] for lag in range(FEEDBACK_LAGS)])
    for name, u in zip(inputs, z.T[n:], strict=False):
        own = np.column_stack([np.ones(len(rows)), *(u[rows - k] for k in range(1, FEEDBACK_LAGS))])
        both = np.hstack([own, states])
        alone, beside = unexplained(u[rows], own), unexplained(u[rows], both)
        # A controller passes the sensors' noise on. What is left of a smooth input is smooth.
        if alone @ alone < STILL * len(rows) or alone[1:] @ alone[:-1] > 0.9 * alone @ alone:
            continue
        if beside @ beside < FED_BACK * alone @ alone:
            return (
                f"the log was recorded under feedback at a constant setpoint: '{name}' only "
                "answers the states, so the model may describe that controller and not the plant. "
                "Record again in manual, or step the setpoint or add random levels to the input."
            )
        usual = np.abs(beside) <= np.quantile(np.abs(beside), 0.95)  # not at a step of setpoint
        alone, beside = (unexplained(u[rows][usual], columns[usual]) for columns in (own, both))
        if is_disturbed and STILL * len(rows) + beside @ beside < 5 * FED_BACK * alone @ alone:
            return (
                f"the log was recorded under feedback, and '{name}' answered errors that the model "
                "cannot explain, so the model may be partly that of the controller. Record again "
                "in manual, or with more and larger steps of the setpoint."
            )
    return ""


class _Evidence:
    """What the training data show of the `poor` states' errors."""

    def __init__(self, training: Record, model: Candidate, dynamics: Dynamics, poor: Mask) -> None:
        self._training, self._poor, rows = training, poor, training.targets(len(model.taps))
        self._model, self._dynamics = model, dynamics
        self._errors, self._states = self._judged(training)
        self._errors = errors = self._errors - self._errors.mean(axis=0)
        self._integrates = dynamics.integrates[poor].any() and not dynamics.unstable
        slow = (errors[1:] * errors[:-1]).sum(axis=0) > SLOW_ERROR * (errors**2).sum(axis=0)
        settling = int(min(np.where(dynamics.strong, dynamics.settling, 0)[poor].max(), 250))
        self.is_white = not slow.any()
        self._is_short = len(rows) < max(SETTLINGS * settling, 20 * model.used[:, 0].sum(), 100)
        self._short = (
            f"The log is too short: its {len(rows)} training samples span few of the plant's "
            "responses. Record for longer."
        )

    def _judged(self, record: Record) -> tuple[Array, Array]:
        """The errors, and the states."""
        rows = record.targets(len(self._model.taps))
        errors = judged_errors(record, rows, self._model, judged_runs(self._dynamics, rows))
        return errors[:, self._poor], record.z[rows, : record.states][:, self._poor]

    def of_wide_family(self) -> str:
        if self._is_short:
            return _DRIFT if self._slow_by_drift else self._short
        return _NOISE if self.is_white else "Record again for longer, or with larger steps."

    def of_poor_fit(self, validation: Record, curved: bool) -> str:
        fits_training, errors = _fits(self._errors, self._states), self._judged(validation)[0]
        inputs = validation.z[validation.first :, self._dynamics.commanded]
        if curved:
            return "The plant is not linear over these steps. Record again with smaller ones."
        if fits_training and inputs.std(axis=0).max() < AT_REST:
            return (
                "The inputs hardly move in the validation data, so those cannot judge the "
                "model: the test is too short. Record for longer, with steps up to the end."
            )
        if self._is_short and (fits_training or len(self._errors) < 200):
            return _DRIFT if self._slow_by_drift else self._short
        if self._integrates and not self.is_white:
            return (
                "The plant integrates, so any small load, or error of the model, adds up over a "
                "free run. If the model's run in the report has the right shape and only drifts "
                "away, the model may still serve."
            )
        if fits_training and (errors.std(axis=0) > CHANGED * self._errors.std(axis=0)).all():
            return (
                "The model fits the training data far better than the validation data, as if the "
                "plant or a load had changed. Look in the report for where the two part, and leave "
                "that range out with identification.exclude."
            )
        if self.is_white:
            return _NOISE
        if self._drifts():
            return _DRIFT
        return (
            "The log does not show why. Compare the log with the model's run in the report, check "
            "the channels and the sensors, and look for other things that move the plant."
        )

    @cached_property
    def _slow_by_drift(self) -> bool:
        """A model takes a drift for a slow pole of the plant, and then the log looks short."""
        is_plain = self.is_white or self._integrates or self._dynamics.unstable
        return len(self._errors) >= DRIFT_ROWS and not is_plain and self._drifts()

    def _drifts(self) -> bool:
        """Whether the errors move as much while the inputs do little, though those do matter.

        The errors of a wrong model would grow with what the inputs do.
        """
        stride = max(len(self._errors) // 400, 1)
        own, driven = (
            np.abs(np.diff(v[::stride], axis=0)).sum(axis=1)
            for v in (self._errors, self._states - self._errors)
        )
        is_calm = driven <= np.median(driven)
        if own[is_calm].sum() < CALM_SHARE * own.sum():
            return False
        quick = replace(self._training, z=_quick(self._training.z, len(self._errors) // 10 + 4))
        return _refits(quick, self._poor, DRIFT_FIT)

    def late_answer(self, names: Sequence[str]) -> str:
        """On means over a few samples, a dead time past the search's limit comes within it."""
        record, n = self._training, self._training.states
        longest = max(segment_rows(record.segment), key=len)
        stride, limit = len(longest) // (3 * MOST_DEAD_TIME) + 1, longest_dead_time(record)
        if stride == 1:
            return ""
        z = _means(record.z[longest], stride)
        coarse = Record(z, np.zeros(len(z), np.int64), n)
        delays = stride * dead_times(coarse) * self._poor[:, None]
        i, j = divmod(int(delays.argmax()), delays.shape[1])
        errors, states = (_means(v, stride).std(axis=0) for v in (self._errors, self._states))
        least = max(POOR_FIT, 100 * (1 - LATE_LEFT * (errors / (states + 1e-9)).max()))
        if delays[i, j] + 2 * stride < limit or not _refits(coarse, np.arange(n) == i, least):
            return ""
        return (
            f"'{names[i]}' answers '{names[n + j]}' after a dead time of about {delays[i, j]} "
            f"samples, and the limit is {limit}. Make sample_time {2 * stride} times as long."
        )


def _means(values: Array, stride: int) -> Array:
    return (
        values[: len(values) // stride * stride].reshape(-1, stride, values.shape[1]).mean(axis=1)
    )


def _quick(values: Array, window: int) -> Array:
    """Less their moving mean."""
    padded = np.pad(values, ((window // 2 + 1, (window - 1) // 2), (0, 0)), "edge").cumsum(axis=0)
    return values - (padded[window:] - padded[:-window]) / window


def _refits(record: Record, states: Mask, least: float = POOR_FIT) -> bool:
    model = choose_model(record, len(record.z) // 2, may_be_unstable=False)
    rows = record.targets(len(model.taps))
    errors = free_run_errors(record, model.taps, model.bias, rows)
    return _fits(errors[:, states], record.z[rows, : record.states][:, states], least)


def _fits(errors: Array, states: Array, least: float = POOR_FIT) -> bool:
    return bool((errors.std(axis=0) <= (1 - least / 100) * states.std(axis=0)).all())
