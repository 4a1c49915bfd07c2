"""What the drawing jobs hand to the page."""

import csv
import io
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Row = dict[str, str]


@dataclass(frozen=True)
class Material:
    """PNG files and the text of CSV files, by name."""

    pictures: dict[str, NDArray[np.uint8]]
    tables: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def of(pictures: dict[str, bytes], tables: dict[str, str]) -> "Material":
        arrays = {name: np.frombuffer(data, np.uint8) for name, data in pictures.items()}
        return Material(arrays, tables)

    def rows(self, table: str) -> list[Row]:
        return read_rows(self.tables[table])


def read_rows(text: str) -> list[Row]:
    """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return [
        {column: re.sub(r"^'(?=[=+@-])", "", cell) for column, cell in row.items()}
        for row in csv.DictReader(io.StringIO(text))
    ]
