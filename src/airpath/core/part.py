"""A part of a bundle declares its variables once; writing, reading and comparing follow from that.

A field with dimensions is a NetCDF variable, and any other is an attribute.
"""

from collections.abc import Iterator
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

Names = list[str]
Fields = dict[str, Any]
STATE, INPUT, LIMIT, DISTURBANCE = "state_unit", "input_unit", "limit_unit", "disturbance_unit"


def variable(dimensions: str, units: str, description: str, stored: str = "", **more: Any) -> Any:
    """`units` is a unit, or names the variables that hold them. `stored` is its name on file.

    The verifier wants finite numbers, unless `unbounded=True`.
    """
    about = {"dimensions": dimensions.split(), "units": units, "description": description}
    return field(metadata={"about": about, "stored": stored, **more})


def text(dimensions: str, description: str, stored: str = "") -> Any:
    return variable(dimensions, "", description, stored)


def stored_name(entry: Field[Any]) -> str:
    return entry.metadata.get("stored") or entry.name


def _dimensions(entry: Field[Any]) -> list[str]:
    return entry.metadata["about"]["dimensions"] if entry.metadata else []


@dataclass(frozen=True, kw_only=True)
class Part:
    title: ClassVar[str]

    def needs_format(self) -> int:
        """The oldest whose reader would run it as this one does."""
        return 1

    def entries(self) -> Iterator[tuple[str, list[str], Any]]:
        """Each field's name on file, its dimensions and its value."""
        for entry in fields(self):
            yield stored_name(entry), _dimensions(entry), getattr(self, entry.name)

    def only(self, point: int) -> Self:
        changes = {}
        for entry in (entry for entry in fields(self) if "point" in _dimensions(entry)):
            value = getattr(self, entry.name)
            taken = np.take(value, [point], _dimensions(entry).index("point"))
            changes[entry.name] = taken.tolist() if isinstance(value, list) else taken
        return replace(self, **changes)

    def cells(self, point: int) -> dict[str, str]:
        """For a summary's table, by heading: whatever is a single number at each point."""
        return {
            name: f"{value[point]:.3g}"
            for name, dimensions, value in self.entries()
            if dimensions == ["point"] and not isinstance(value, list)
        }


def stacked(records: list[Fields], padding: float = 0) -> Fields:
    """Each key's values along a new first axis; arrays of different sizes are padded."""
    found: Fields = {}
    for key, first in records[0].items():
        found[key] = values = [record[key] for record in records]
        if not isinstance(first, str | list):
            shape = np.max([np.shape(value) for value in values], axis=0).astype(int)
            found[key] = np.full((len(values), *shape), padding, np.asarray(first).dtype)
            for index, value in enumerate(values):
                found[key][(index, *map(slice, np.shape(value)))] = value
    return found
