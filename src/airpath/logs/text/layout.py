"""Finding the separator, the names, the units and the first numbers at the top of a text log."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from airpath.errors import AirpathError
from airpath.logs.channels import Channel
from airpath.logs.limits import CHANNELS, require_within
from airpath.logs.text.cells import (
    SEPARATORS,
    SPACES,
    Row,
    decimal_mark,
    filled_width,
    folded,
    is_number,
    split_rows,
)
from airpath.logs.text.header import (
    control_desk_rows,
    header_and_data,
    header_columns,
    is_data,
    is_value,
)
from airpath.logs.time.stamps import is_stamp
from airpath.logs.units.headings import looks_like_unit, split_quantity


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
    require_within(max((len(cells) for _, cells in rows), default=0), CHANNELS, "columns")
    labels = [cells[0] for _, cells in rows]
    if "trace_values" in labels and "path" in labels:
        names, below, data = control_desk_rows(rows, labels)
    else:
        names, below, data = header_and_data(rows, separator, expected)
    names = _completed(names, data[0][1], separator)
    if separator == SPACES:
        _require_aligned_units(names, below)
    _require_same_width(names, data, separator)
    digits = (split_quantity(cell)[0] for _, cells in data for cell in cells)
    cell_units = _cell_units(data[:50])
    columns = [
        replace(column, unit=cell_units.get(column.address, column.unit))
        for column in header_columns(names, below)
    ]
    return Layout(separator, columns, data, len(names), decimal_mark(digits, separator), cell_units)


def _cell_units(rows: list[Row]) -> dict[int, str]:
    counts = Counter(
        (position, split_quantity(cell)[1])
        for _, cells in rows
        for position, cell in enumerate(cells)
        if is_value(cell)
    )
    commonest = {position: unit for (position, unit), _ in reversed(counts.most_common())}
    return {position: unit for position, unit in commonest.items() if unit}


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


def _completed(names: list[str], first_row: list[str], separator: str) -> list[str]:
    """pandas gives its index no name, and between spaces a date and its time are one cell."""
    if names[:1] == [""] and is_value(first_row[0]):
        return ["datetime" if is_stamp(first_row[0]) else "column 1", *names[1:]]
    is_pair = separator == SPACES and [*map(folded, names[:2])] == ["date", "time"]
    return names[1:] if is_pair and is_stamp(first_row[0]) else names


def _require_aligned_units(names: list[str], others: list[list[str]]) -> None:
    for cells in others:
        if len(cells) != len(names) and 2 * sum(map(looks_like_unit, cells)) > len(cells):
            raise AirpathError(
                f"its row of units has {len(cells)} cells for {len(names)} columns. "
                "Write - where a column has no unit."
            )


def _require_same_width(names: list[str], data: list[Row], separator: str) -> None:
    widths = Counter(filled_width(cells) for _, cells in data if is_data(cells))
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
