"""Finding the separator, the names, the units and the first numbers at the top of a text log."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from airpath.errors import AirpathError
from airpath.logs.cells import (
    SEPARATORS,
    SPACES,
    Row,
    decimal_mark,
    filled_width,
    is_number,
    split_rows,
)
from airpath.logs.channels import Channel
from airpath.logs.clocks import time_rank
from airpath.logs.header import header_columns
from airpath.logs.limits import CHANNELS, require_within
from airpath.logs.names import folded, looks_like_unit, split_quantity, split_unit
from airpath.logs.stamps import is_stamp


@dataclass(frozen=True)
class Layout:
    separator: str
    columns: list[Channel]  # each one's address is its position in a row
    rows: list[Row]  # the first rows of data
    width: int  # a row with cells beyond this has shifted
    mark: str | None
    cell_units: dict[int, str]  # by position, where cells are written like 40% or 2 s


def find_layout(head: str, expected: Sequence[str]) -> Layout:
    """The layout of a log that starts with `head`. `expected` names help to find its header."""
    separator = _separator(head)
    rows = list(split_rows(head, separator))
    labels = [cells[0] for _, cells in rows]
    if "trace_values" in labels and "path" in labels:
        names, below, data = _control_desk(rows, labels)
    else:
        names, below, data = _header_and_data(rows, separator, expected)
    require_within(len(names), CHANNELS, "columns")
    _require_same_width(names, data, separator)
    digits = (split_quantity(cell)[0] for _, cells in data for cell in cells)
    cell_units = _cell_units(data[:50])
    columns = [
        replace(column, unit=cell_units.get(column.address, column.unit))
        for column in header_columns(names, below)
    ]
    return Layout(separator, columns, data, len(names), decimal_mark(digits, separator), cell_units)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or bool(split_quantity(cell)[1])


def _cell_units(rows: list[Row]) -> dict[int, str]:
    counts = Counter(
        (position, split_quantity(cell)[1])
        for _, cells in rows
        for position, cell in enumerate(cells)
        if is_value(cell)
    )
    commonest = {position: unit for (position, unit), _ in reversed(counts.most_common())}
    return {position: unit for position, unit in commonest.items() if unit}


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #N/A is a missing value, not a comment."""
    return cells[0].startswith(("#", "%", "//", "```")) and not re.fullmatch(
        r"#[A-Z/0]+[!?]?", cells[0]
    )


def _separator(head: str) -> str:
    """The one that splits the last lines into the most values."""
    lines = [line[:5000] for line in head.split("\n") if re.search(r"\d", line)]
    sample = "\n".join(lines[:: max(1, len(lines) // 50)])

    def values(separator: str) -> int:
        cells = (cell for _, row in split_rows(sample, separator) for cell in row)
        # Else "1,5 200,5" split at its commas would give the number "5 200".
        return sum(is_value(cell) and not (" " in cell and is_number(cell)) for cell in cells)

    counts = {separator: values(separator) for separator in SEPARATORS}
    # Titles split on spaces, and text cells hide numbers: neither may tip a near tie.
    near_best = [s for s in SEPARATORS if s in sample and counts[s] >= 0.6 * max(counts.values())]
    return max(near_best, key=lambda s: (s in "\t;", s != SPACES, counts[s]), default=",")


def _header_and_data(
    rows: list[Row], separator: str, expected: Sequence[str]
) -> tuple[list[str], list[list[str]], list[Row]]:
    """The row of names, the other rows of the header, and the data."""
    data = [i for i, (_, cells) in enumerate(rows) if _is_data(cells)]
    if not data:
        raise AirpathError("it holds no rows of numbers. Export the log again, with its data.")
    width = Counter(len(rows[index][1]) for index in data).most_common(1)[0][0]
    known = {folded(name) for name in expected}
    ranks = {
        index: _header_rank(_uncommented(cells, separator), width, known)
        for index, (_, cells) in enumerate(rows[: data[-1]])
        if _is_wordy(cells)
    }
    if not ranks:
        raise AirpathError("no line names its columns. Add a header such as 'time [s],p [kPa]'.")
    top = max(ranks, key=lambda index: (ranks[index], not is_comment(rows[index][1])))
    names = _uncommented(rows[top][1], separator)
    first = next(index for index in data if index > top)
    for index in range(first, min(top + 5, data[-1])):  # numbers, such as IDs, above the units
        if _are_units(rows[index][1], width) and index not in data:
            first = index + 1
    others = [_uncommented(cells, separator) for _, cells in rows[top + 1 : first]]
    if not others and top and _are_units(rows[top - 1][1], width):
        others = [rows[top - 1][1]]
    return names, others, rows[first:]


def _is_data(cells: list[str]) -> bool:
    """A unit row may hold a 1, which is no data."""
    if is_comment(cells):
        return False
    values = [cell for cell in cells if is_value(cell)]
    return bool(values) and (set(values) != {"1"} or not any(map(looks_like_unit, cells)))


def _is_wordy(cells: list[str]) -> bool:
    return 2 * sum(map(is_value, cells)) < sum(map(bool, cells))


def _header_rank(cells: list[str], width: int, known: set[str]) -> tuple[bool, int, bool, int]:
    names = {folded(split_unit(cell)[0]) for cell in cells if cell and not is_value(cell)}
    has_time = any(time_rank(name) is not None for name in names)
    is_wide = 2 * sum(map(bool, cells)) > width
    fits = filled_width(cells) <= width <= len(cells) + 1
    return is_wide and has_time and fits, len(known & names), has_time, min(len(names), width)


def _uncommented(cells: list[str], separator: str) -> list[str]:
    """numpy and MATLAB users write the header as a comment."""
    if not is_comment(cells):
        return cells
    first = cells[0].lstrip("#%/ ")
    return [first, *cells[1:]] if first or separator != SPACES else cells[1:]


def _are_units(cells: list[str], width: int) -> bool:
    return 2 * sum(map(looks_like_unit, cells)) > width


def _control_desk(
    rows: list[Row], labels: list[str]
) -> tuple[list[str], list[list[str]], list[Row]]:
    """Every row of the header starts with its label, and the first column of numbers is time."""
    first = labels.index("trace_values")
    header = {cells[0].casefold(): ["", *cells[1:]] for _, cells in rows[:first]}
    units = [header[label] for label in ("unit", "units") if label in header]
    return ["", "time", *header.get("path", [])[2:]], units[:1], rows[first:]


def _require_same_width(names: list[str], data: list[Row], separator: str) -> None:
    widths = Counter(filled_width(cells) for _, cells in data if _is_data(cells))
    width = widths.most_common(1)[0][0] if widths else len(names)
    shifted = width > filled_width(names) and any(
        is_number(cell) for _, cells in data[:20] for cell in cells[filled_width(names) :]
    )
    narrow = max(len(cells) for _, cells in data) < filled_width(names)
    if shifted or width > len(names) or (narrow and separator == SPACES):
        raise AirpathError(
            f"its header names {filled_width(names)} columns, but the rows from line {data[0][0]} "
            f"have {width} cells. Give each column one name, and save the log with a separator "
            "that occurs in no name or number, such as a semicolon."
        )
