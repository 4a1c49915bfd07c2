"""The controller's tuning: the paper's parameters for each output, and our own two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array

BY_OUTPUT = ("tau", "priority", "smoothness")
PARAMETERS = (*BY_OUTPUT, "damping", "adaptation")


def column_names(outputs: Sequence[str], inputs: Sequence[str]) -> list[str]:
    by_output = (f"{parameter}_{name}" for parameter in BY_OUTPUT for name in outputs)
    return [*by_output, *(f"damping_{name}" for name in inputs), "adaptation"]


@dataclass(frozen=True)
class Tuning:
    """`table` has a row for each point and the columns of `column_names`; the rest are views."""

    table: Array
    outputs: int

    @staticmethod
    def unset(points: int, outputs: int, inputs: int) -> "Tuning":
        return Tuning(np.full((points, len(BY_OUTPUT) * outputs + inputs + 1), np.nan), outputs)

    def like(self, table: Array) -> "Tuning":
        """Another tuning with the same columns."""
        return Tuning(table, self.outputs)

    def copy(self) -> "Tuning":
        return self.like(self.table.copy())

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
        blocks = np.hsplit(self.table[:, :-1], self.outputs * np.arange(1, len(BY_OUTPUT) + 1))
        return dict(zip(PARAMETERS, (*blocks, self.table[:, -1]), strict=True))

    def normalise_priorities(self) -> None:
        self.priority[:] /= self.priority.sum(axis=1, keepdims=True)
