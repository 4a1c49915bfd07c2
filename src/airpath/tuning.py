"""The controller's tuning: the paper's parameters for each output, and two for the point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array

BY_OUTPUT = ("tau", "priority", "smoothness")
BY_POINT = ("damping", "adaptation")


def column_names(outputs: Sequence[str]) -> list[str]:
    return [*(f"{parameter}_{output}" for parameter in BY_OUTPUT for output in outputs), *BY_POINT]


@dataclass(frozen=True)
class Tuning:
    """`table` has a row for each point and the columns of `column_names`; the rest are views."""

    table: Array

    @staticmethod
    def unset(points: int, outputs: int) -> "Tuning":
        return Tuning(np.full((points, len(BY_OUTPUT) * outputs + len(BY_POINT)), np.nan))

    def copy(self) -> "Tuning":
        return Tuning(self.table.copy())

    @property
    def tau(self) -> Array:
        return self.parameters["tau"]

    @property
    def priority(self) -> Array:
        return self.parameters["priority"]

    @property
    def smoothness(self) -> Array:
        return self.parameters["smoothness"]

    @property
    def damping(self) -> Array:
        return self.parameters["damping"]

    @property
    def adaptation(self) -> Array:
        return self.parameters["adaptation"]

    @property
    def parameters(self) -> dict[str, Array]:
        """By the name of the bundle's variable."""
        by_output, by_point = np.hsplit(self.table, [-len(BY_POINT)])
        views = (*np.hsplit(by_output, len(BY_OUTPUT)), *by_point.T)
        return dict(zip((*BY_OUTPUT, *BY_POINT), views, strict=True))

    def normalise_priorities(self) -> None:
        self.priority[:] /= self.priority.sum(axis=1, keepdims=True)
