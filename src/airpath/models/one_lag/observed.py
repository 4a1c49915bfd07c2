"""The observed disturbance set: what the model leaves unexplained in the validation data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array
from airpath.models.experiment import Experiment
from airpath.models.one_lag import regression
from airpath.models.one_lag.model import Model
from airpath.models.outliers import outlier_warnings


@dataclass(frozen=True)
class Observed:
    residuals: Array  # (step, state), in the config's units
    warnings: tuple[str, ...]

    @property
    def box(self) -> Array:
        """(2, state): the low and high corner of the least box around zero and every residual."""
        return np.array([self.residuals.min(0, initial=0), self.residuals.max(0, initial=0)])

    def coverage(self, box: Array) -> float:
        """The share of residuals that are inside `box` in all states at once."""
        return float(((box[0] <= self.residuals) & (self.residuals <= box[1])).all(axis=1).mean())


def observe(model: Model, experiment: Experiment, states: Sequence[str]) -> Observed:
    training = regression.scaled(experiment.training, model.trim, model.spread)
    validation = regression.scaled(experiment.validation, model.trim, model.spread)
    return Observed(
        model.spread[: len(states)] * regression.residuals(model.theta, validation),
        tuple(outlier_warnings(model.theta, training, validation, states)),
    )
