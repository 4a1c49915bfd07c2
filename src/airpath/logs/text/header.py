"""Telling a text log's header from its data, and both from titles and comments."""

import re
from collections import Counter
from collections.abc import Sequence

from airpath.errors import AirpathError
from airpath.logs.channels import Channel, labelled
from airpath.logs.text.cells import SPACES, Row, filled_width, folded, is_number
from airpath.logs.time.clocks import time_rank
from airpath.logs.time.stamps import is_stamp
from airpath.logs.units.headings import bare_unit, looks_like_unit, split_quantity, split_unit


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or bool(split_quantity(cell)[1])


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #N/A is a missing value, not a comment."""
    return cells[0].startswith(("#", "%", "//", "```")) and not re.fullmatch(
        r"#[A-Z/0]+[!?]?", cells[0]
    )


def header_and_data(
    rows: list[Row], separator: str, expected: Sequence[str]
) -> tuple[list[str], list[list[str]], list[Row]]:
    """The row of names, the other rows of the header, and the data."""
    data = [i for i, (_, cells) in enumerate(rows) if is_data(cells)]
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


def is_data(cells: list[str]) -> bool:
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


def control_desk_rows(
    rows: list[Row], labels: list[str]
) -> tuple[list[str], list[list[str]], list[Row]]:
    """Every row of the header starts with its label, and the first column of numbers is time."""
    first = labels.index("trace_values")
    header = {cells[0].casefold(): ["", *cells[1:]] for _, cells in rows[:first]}
    units = [header[label] for label in ("unit", "units") if label in header]
    return ["", "time", *header.get("path", [])[2:]], units[:1], rows[first:]


_DATA_TYPE = re.compile(r"[a-z]{1,6}\d\d?|[us](byte|word|long)|double|single|float|bool")


def header_columns(names: list[str], others: list[list[str]]) -> list[Channel]:
    """Of the other header rows, one may hold units, and the rest further names."""
    others = [
        (cells + [""] * len(names))[: len(names)]
        for cells in others
        if not all(_DATA_TYPE.fullmatch(cell.lower()) for cell in cells if cell.strip("-=_"))
    ]
    units = max(others, key=lambda cells: sum(map(looks_like_unit, cells)), default=None)
    if units is None or not (any(map(looks_like_unit, units)) or _are_short(units)):
        units = [""] * len(names)
    others = [cells for cells in others if cells is not units]
    if "TIME" in names and others and "STAMP" in others[0]:  # VCDS: codes above descriptions
        described = [b if b and a != "TIME" else a for a, b in zip(names, others[0], strict=True)]
        names, others = described, [names]
    return [
        labelled(name, bare_unit(units[i]), str(i + 1), i, [row[i] for row in others if row[i]])
        for i, name in enumerate(names)
        if name
    ]


def _are_short(cells: list[str]) -> bool:
    """Units that only their user knows. A single word is more likely a remark."""
    filled = [cell for cell in cells if cell]
    return all(len(cell) <= 12 and " " not in cell for cell in filled) and filled != cells[:1]
