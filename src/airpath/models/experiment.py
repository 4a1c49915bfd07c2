"""A point's samples, split for training and validation, and checked for excitation."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.core.errors import AirpathError
from airpath.logs.samples import Samples
from airpath.models.place import Whereabouts

LEAST_VALIDATION_STEPS = 10
STEPS_PER_REGRESSOR = 5
# Inputs move together if a mix of them, each of unit spread, has less spread than this.
LEAST_INDEPENDENCE = 0.1
LEAST_SHARE = 0.3  # of an input's movement in all logs, that training and validation should see


@dataclass(frozen=True)
class Experiment:
    """`trim` and `spread` list the states, then the inputs.

    `v` holds the measured disturbances: the rows of training, then those of validation.
    """

    training: Samples
    validation: Samples
    trim: Array
    trim_source: str
    one_log: bool = True  # whether validation goes on from training
    v: Array = field(default_factory=lambda: np.zeros(0))
    v_trim: Array = field(default_factory=lambda: np.zeros(0))
    whereabouts: Whereabouts = field(default_factory=Whereabouts)

    @property
    def spread(self) -> Array:
        return spread_of(self.training)


def signals_of(samples: Samples) -> Array:
    return np.hstack([samples.x, samples.u])


def still(values: Array) -> Mask:
    """The columns that never move by more than rounding."""
    return np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)


def spread_of(samples: Samples) -> Array:
    """Each signal's standard deviation: the unit in which all numerical work is done."""
    signals = signals_of(samples)
    return np.where(still(signals), 1.0, signals.std(axis=0))


def window_starts(segment: Indices, steps: int) -> Indices:
    """The rows that `steps` more follow without a gap."""
    return np.flatnonzero(segment[steps:] == segment[:-steps])


def segment_rows(segment: Indices) -> list[Indices]:
    return np.split(np.arange(len(segment)), np.flatnonzero(np.diff(segment)) + 1)


def split(log: Samples, validation: Samples | None) -> tuple[Samples, Samples]:
    """The first two thirds and the rest, unless validation has a log of its own."""
    if validation is not None:
        return log, validation
    trains = np.arange(len(log.time)) < 2 * len(log.time) // 3
    if are_unlike(log):
        for rows in file_rows(log):
            trains[rows] = np.arange(len(rows)) < 2 * len(rows) // 3
    return log.rows(trains), replace(log.rows(~trains), warnings=())


def file_rows(log: Samples) -> list[Indices]:
    files = np.unique(log.files, return_inverse=True)[1]
    return segment_rows(files[log.segment] if log.files else 0 * log.segment)


def are_unlike(log: Samples) -> bool:
    """Whether several logs must each give their last third, as when each moves another input.

    Otherwise one cut is better: the validation data keep their past, which long models need.
    """
    if not log.files:
        return False
    moves = np.vstack([log.u[rows] - log.u[rows].mean(axis=0) for rows in file_rows(log)])
    parts = np.split(moves, [2 * len(moves) // 3])
    return any((part.std(axis=0) < LEAST_SHARE * moves.std(axis=0)).any() for part in parts)


def require_length(training: Samples, validation: Samples) -> None:
    regressors = training.x.shape[1] + training.u.shape[1]
    for use, samples, needed in (
        ("training", training, max(STEPS_PER_REGRESSOR * regressors, 20)),
        ("validation", validation, LEAST_VALIDATION_STEPS),
    ):
        if (steps := len(window_starts(samples.segment, 1))) < needed:
            raise AirpathError(
                f"the log is too short for the model: it gives {steps} steps for {use}, and "
                f"{needed} are the least. Record for longer, or check sample_time."
            )


def require_excitation(training: Samples, inputs: Sequence[str]) -> None:
    u = training.u[window_starts(training.segment, 1)]
    for index in np.flatnonzero(still(u)).tolist():
        raise AirpathError(
            f"the input '{inputs[index]}' never moves in the training data, so its effect is "
            "unknown. Record again with every input excited ('airpath excite' makes a schedule)."
        )
    variances, mixes = np.linalg.eigh(np.atleast_2d(np.corrcoef(u.T)))
    if variances[0] < LEAST_INDEPENDENCE**2:
        weights = np.abs(mixes[:, 0])
        together = [f"'{name}'" for name in compress(inputs, weights > 0.2 * weights.max())]
        raise AirpathError(
            f"the inputs {' and '.join(together)} move together, so their effects cannot be told "
            "apart. Record again with independent levels ('airpath excite' makes a schedule)."
        )
