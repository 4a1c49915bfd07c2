"""A table of text."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

Heading = tuple[str, str]  # of a column's group, and its own
Cells = dict[Heading, str]


@dataclass(frozen=True)
class Table:
    """A row's first cell is its heading."""

    columns: list[Heading]
    rows: list[list[str]]

    @staticmethod
    def of(rows: Iterable[Cells]) -> "Table":
        """A column that some rows lack is blank there."""
        found = list(rows)
        columns = list(dict.fromkeys(column for row in found for column in row))
        return Table(columns, [[row.get(column, "") for column in columns] for row in found])

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each with the number of columns that it spans."""
        return [(name, len(list(span))) for name, span in groupby(c[0] for c in self.columns)]
