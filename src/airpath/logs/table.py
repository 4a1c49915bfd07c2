"""Small tables that people type or save from a spreadsheet: the grid and the tuning."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from airpath.arrays import Array
from airpath.errors import AirpathError, located, suggestion
from airpath.logs.cells import (
    SEPARATORS,
    SPACES,
    AmbiguousNumber,
    Row,
    decimal_mark,
    filled_width,
    is_number,
    parse_number,
    shown,
    split_rows,
)
from airpath.logs.decoding import read_text
from airpath.logs.names import bare_unit, folded, looks_like_unit, split_unit
from airpath.logs.units import convert

_INDEX = re.compile(r"|#|index|row|no\.?|nr\.?|unnamed: \d+", re.IGNORECASE)
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?", re.IGNORECASE)
_FOOTER = re.compile(r".*: .*|(\S+ ){2}.*|\d+ (rows|records|points)|[-=_*]{3,}.*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    units: list[str]
    rows: list[Row]
    mark: str | None

    @property
    def columns(self) -> list[str]:
        return [name for name in self.names if not _INDEX.fullmatch(name)]

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def has(self, name: str) -> bool:
        return folded(name) in map(folded, self.names)

    def text(self, name: str) -> list[str]:
        column = self._column(name)
        return [cells[column] for _, cells in self.rows]

    def numbers(self, name: str, unit: str = "") -> Array:
        """A column in `unit`, with NaN for an empty cell."""
        column = self._column(name)
        values = []
        for line, cells in self.rows:
            with located(f"{self.path}, line {line}, column '{name}'"):
                values.append(self._number(cells[column]))
        with located(f"{self.path}, column '{name}'"):
            try:
                return convert(np.array(values, dtype=float), self.units[column], unit)
            except AirpathError as error:
                raise AirpathError(f"{error} Give the column in {unit}.") from None

    def _number(self, cell: str) -> float:
        try:
            value = parse_number(cell, self.mark) if cell else math.nan
        except AmbiguousNumber as error:
            raise AirpathError(f"{error} Remove the mark, or add a fourth decimal.") from None
        if value is None:
            raise AirpathError(f"{shown(cell)} is not a finite number. Write the number alone.")
        return value

    def _column(self, name: str) -> int:
        found = [index for index, own in enumerate(self.names) if folded(own) == folded(name)]
        if not found:
            hint = suggestion(name, self.columns)
            raise AirpathError(f"{self.path}: there is no column '{name}'. {hint}")
        if len(found) > 1:
            raise AirpathError(f"{self.path}: the column '{name}' occurs twice. Remove one.")
        return found[0]


def read_table(path: Path, key: str) -> Table:
    """The table whose header holds the column `key`."""
    text = read_text(path)
    with located(str(path)):
        separator, header, rows = _find_header(text, key)
        names, units = map(list, zip(*(split_unit(_typed(cell)) for cell in header), strict=True))
        key_column = [folded(name) for name in names].index(folded(key))
        rows = [row for row in rows if row[1] != header and not _is_comment(row[1])]
        rows = _without_footer(rows, header, separator)
        rows = [(line, _aligned(line, cells, header, separator)) for line, cells in rows]
        if rows and _is_unit_row(rows[0][1], key_column):
            units = _merged_units(units, *rows.pop(0))
        mark = decimal_mark((cell for _, cells in rows for cell in cells), separator)
        if rows and _is_total(rows, mark):
            rows.pop()
    return Table(path, names, units, rows, mark)


def _find_header(text: str, key: str) -> tuple[str, list[str], list[Row]]:
    """The widest row that holds the key. Spaces come last, since a title splits on them too."""
    found = []
    for separator in SEPARATORS:
        rows = list(split_rows(text, separator))
        for index, (_, cells) in enumerate(rows[:200]):
            if folded(key) in (folded(split_unit(cell)[0]) for cell in cells):
                width = sum(bool(cell) and not is_number(cell) for cell in cells)
                is_split = separator != SPACES and len(cells) > 1
                alike = 0 if is_split else sum(len(other) == len(cells) for _, other in rows)
                rank = (not _is_comment(cells), is_split, alike, width)
                found.append((rank, separator, index, rows))
    if not found:
        if not text.strip():
            raise AirpathError(f"the file is empty. It needs a header with the column '{key}'.")
        raise AirpathError(f"no line has a column '{key}'. Add it to the header.")
    _, separator, index, rows = max(found, key=lambda candidate: candidate[0])
    return separator, rows[index][1], rows[index + 1 :]


def _typed(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return cell[1:] if re.match(r"'[-=+@\t\n]", cell) else cell


def _is_comment(cells: list[str]) -> bool:
    is_name = len(cells) > 1 and re.fullmatch(r"#\d+", cells[0])  # such as #3
    return cells[0].startswith(("#", "//", "```")) and not is_name


def _without_footer(rows: list[Row], header: list[str], separator: str) -> list[Row]:
    """Drop sentences below the table. A lone name stays: it may be a row left unfinished."""
    end = len(rows)
    while end and _is_sentence(rows[end - 1][1], header, separator):
        end -= 1
    return rows[:end]


def _is_sentence(cells: list[str], header: list[str], separator: str) -> bool:
    if separator == SPACES:
        return cells[0].endswith(":")
    is_label = cells[0].endswith(":") and filled_width(cells) <= 2
    return len(header) > 1 and (
        is_label or (filled_width(cells) == 1 and bool(_FOOTER.fullmatch(cells[0])))
    )


def _aligned(line: int, cells: list[str], header: list[str], separator: str) -> list[str]:
    """One cell for each heading. Anything else means that cells have shifted."""
    spilt = any(cells[len(header) :]) or any(map(is_number, cells[filled_width(header) :]))
    if spilt or (separator == SPACES and len(cells) < len(header)):
        raise AirpathError(
            f"line {line} has {filled_width(cells)} cells, but the header has "
            f"{filled_width(header)}. Give each column a name and each row one cell for it; "
            "put quotes around a cell that holds the separator."
        )
    return [_typed(cell) for cell in cells[: len(header)]] + [""] * (len(header) - len(cells))


def _is_unit_row(cells: list[str], key_column: int) -> bool:
    others = cells[:key_column] + cells[key_column + 1 :]
    unnamed = bare_unit(cells[key_column]).casefold() in ("", "-", "unit", "units")
    has_data = any(is_number(cell) or re.search(r"\.\w{3,}$", cell) for cell in cells)
    return not has_data and (unnamed or any(map(looks_like_unit, others)))


def _merged_units(in_header: list[str], line: int, cells: list[str]) -> list[str]:
    in_row = [bare_unit(cell) for cell in cells]
    for above, below in zip(in_header, in_row, strict=True):
        if above and below and above != below:
            raise AirpathError(
                f"line {line} gives the unit {shown(below)} to a column whose heading says "
                f"{shown(above)}. Remove one of them."
            )
    return [above or below for above, below in zip(in_header, in_row, strict=True)]


def _is_total(rows: list[Row], mark: str | None) -> bool:
    """Whether the last row is called a total, and its numbers bear that out."""
    *body, (_, last) = rows
    words = [cell for cell in last if cell and not is_number(cell)]
    if len(words) != 1 or not _TOTAL.fullmatch(words[0]):
        return False
    numeric = [column for column, cell in enumerate(last) if is_number(cell)]
    return not numeric or any(
        math.isclose(
            sum(parse_number(cells[column], mark or ".") or 0 for _, cells in body),
            parse_number(last[column], mark or ".") or 0,
            rel_tol=1e-3,
        )
        for column in numeric
    )
