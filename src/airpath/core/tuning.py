"""The tuning of either law, as a table with a row for each point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, slices

# Each law's parameters, and whether one has a value for each output, each input or the point.
PARAMETERS = {
    "envelope": {
        "tau": "output",
        "priority": "output",
        "smoothness": "output",
        "damping": "input",
        "adaptation": "point",
    },
    "lookahead": {
        "priority": "output",
        "move_weight": "point",
        "offset_rate": "point",
        "filter_rate": "point",
        "reach": "input",
    },
}
POSITIVE = ("tau", "move_weight", "offset_rate", "filter_rate", "reach")
MOST = dict.fromkeys(("smoothness", "damping", "move_weight"), 1000)
MOST |= dict.fromkeys(("adaptation", "offset_rate", "filter_rate"), 1)


def column_names(outputs: Sequence[str], inputs: Sequence[str], law: str = "envelope") -> list[str]:
    endings = {"output": [f"_{y}" for y in outputs], "input": [f"_{u}" for u in inputs]}
    return [name + end for name, by in PARAMETERS[law].items() for end in endings.get(by, [""])]


@dataclass(frozen=True)
class Tuning:
    """`table` has a row for each point and the columns of `column_names`; the rest are views."""

    table: Array
    outputs: int
    law: str = "envelope"

    @staticmethod
    def unset(points: int, outputs: int, inputs: int, law: str = "envelope") -> "Tuning":
        columns = len(column_names([""] * outputs, [""] * inputs, law))
        return Tuning(np.full((points, columns), np.nan), outputs, law)

    def like(self, table: Array) -> "Tuning":
        """Another tuning with the same columns."""
        return Tuning(table, self.outputs, self.law)

    def copy(self) -> "Tuning":
        return self.like(self.table.copy())

    @property
    def parameters(self) -> dict[str, Array]:
        """By the name of the bundle's variable."""
        kinds = PARAMETERS[self.law]
        inputs = self.table.shape[1] - len(column_names([""] * self.outputs, [], self.law))
        sizes = {"output": self.outputs, "input": inputs, "point": 1}
        places = slices(*(sizes[by] for by in kinds.values()))
        return {
            name: self.table[:, at.start] if by == "point" else self.table[:, at]
            for (name, by), at in zip(kinds.items(), places, strict=True)
        }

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

    def fill(self, name: str, default: Array | float) -> None:
        """Put `default` wherever the parameter is NaN."""
        values = self.parameters[name]
        values[:] = np.where(np.isnan(values), default, values)

    def normalise_priorities(self) -> None:
        self.priority[:] /= self.priority.sum(axis=1, keepdims=True)
