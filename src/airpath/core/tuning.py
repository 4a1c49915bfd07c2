"""A law's tuning, as a table with a row for each point."""

from dataclasses import dataclass, replace

import numpy as np

from airpath.core.arrays import Array, slices


@dataclass(frozen=True)
class Parameter:
    """Calibration moves log(offset + value) / power; `search` is (offset, power, least, most)."""

    name: str
    by: str  # whether it has a value for each "output", each "input" or the "point"
    unit: str
    meaning: str
    search: tuple[float, float, float, float] = (0.0, 2.0, 1e-3, np.inf)
    most: float = np.inf
    may_be_zero: bool = False
    from_model: bool = False  # whether its default is


@dataclass(frozen=True)
class Tuning:
    """`table` has a row for each point and the `columns` of tuning.csv; the rest are views."""

    table: Array
    kinds: tuple[Parameter, ...]
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]

    def like(self, table: Array) -> "Tuning":
        """Another tuning with the same columns."""
        return replace(self, table=table)

    def copy(self) -> "Tuning":
        return self.like(self.table.copy())

    def unset(self, points: int) -> "Tuning":
        return self.like(np.full((points, len(self.columns)), np.nan))

    def signals_of(self, kind: Parameter) -> tuple[str, ...]:
        return {"output": self.outputs, "input": self.inputs}.get(kind.by, ("",))

    @property
    def columns(self) -> list[str]:
        return [f"{k.name}_{s}" if s else k.name for k in self.kinds for s in self.signals_of(k)]

    @property
    def column_kinds(self) -> list[Parameter]:
        return [kind for kind in self.kinds for _ in self.signals_of(kind)]

    @property
    def parameters(self) -> dict[str, Array]:
        places = slices(*(len(self.signals_of(kind)) for kind in self.kinds))
        return {
            kind.name: self.table[:, at.start if kind.by == "point" else at]
            for kind, at in zip(self.kinds, places, strict=True)
        }

    @property
    def priority(self) -> Array:
        """With no columns if the law has none."""
        return self.parameters.get("priority", self.table[:, :0])

    def scaled(self, column: str, factor: float, points: list[int] | slice) -> "Tuning":
        """Within the parameter's range. Zero is raised to the factor itself."""
        new, index = self.copy(), self.columns.index(column)
        values, most = factor * self.table[points, index], self.column_kinds[index].most
        new.table[points, index] = np.minimum(np.where(values > 0, values, factor), most)
        return new

    def fill(self, name: str, default: Array | float) -> None:
        """Put `default` wherever the parameter is NaN."""
        values = self.parameters[name]
        values[:] = np.where(np.isnan(values), default, values)

    def normalise_priorities(self) -> None:
        self.priority[:] /= self.priority.sum(axis=1, keepdims=True)
