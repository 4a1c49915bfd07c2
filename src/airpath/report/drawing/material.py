"""What the drawing jobs hand to the page."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Row = dict[str, str]


@dataclass(frozen=True)
class Material:
    """Pieces of HTML and the text of CSV files, by name."""

    pictures: dict[str, NDArray[np.uint8]]  # UTF-8; NumPy's own text takes four times the room
    tables: dict[str, str]

    @staticmethod
    def of(pictures: dict[str, str], tables: dict[str, str]) -> "Material":
        arrays = {name: np.frombuffer(html.encode(), np.uint8) for name, html in pictures.items()}
        return Material(arrays, tables)

    def html(self, picture: str) -> str:
        return self.pictures[picture].tobytes().decode()

    def rows(self, table: str) -> list[Row]:
        """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
        return [
            {column: re.sub(r"^'(?=[=+@-])", "", cell) for column, cell in row.items()}
            for row in csv.DictReader(io.StringIO(self.tables[table]))
        ]
