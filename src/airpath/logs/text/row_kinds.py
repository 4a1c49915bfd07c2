"""What a row of a text log is: a comment, data, units or names."""

import re

from airpath.logs.text.cells import SPACES, is_number
from airpath.logs.time.stamps import is_stamp
from airpath.logs.units.headings import bare_unit, looks_like_unit, split_quantity
from airpath.logs.units.spelling import SECONDS, canonical

_LABEL = re.compile(r"(columns|names|fields|channels|signals|variables|units?) ?[:=] *", re.I)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or bool(split_quantity(cell)[1])


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #N/A is a missing value, not a comment."""
    return cells[0].startswith(("#", "%", "//", "```")) and not re.fullmatch(
        r"#[A-Z/0]+[!?]?", cells[0]
    )


def is_data(cells: list[str]) -> bool:
    """A row of units may hold cells such as 1 and 0.1 bar, which are no data."""
    if is_comment(cells):
        return False
    values = [cell for cell in cells if is_value(cell)]
    if not values:
        return False
    units = [cell for cell in cells if cell not in values and looks_like_unit(cell)]
    if not units or len(units) > len(values) or set(values) == {"1"}:
        return not units
    has_number = any(cell != "1" and not split_quantity(cell)[1] for cell in values)
    has_seconds = any(canonical(bare_unit(unit)) in SECONDS for unit in units)
    return has_number or not (has_seconds or len(units) == len(values))


def is_wordy(cells: list[str]) -> bool:
    return 2 * sum(map(is_value, cells)) < sum(map(bool, cells))


def unit_count(cells: list[str]) -> int:
    return sum(looks_like_unit(cell) or bool(split_quantity(cell)[1]) for cell in cells if cell)


def are_units(cells: list[str]) -> bool:
    """Most of the cells that are filled; a lone one is more likely a title."""
    filled = sum(cell not in ("", "-", "1") for cell in cells)
    return len(cells) > 1 and 2 * unit_count(cells) > filled and not is_data(cells)


def uncommented(cells: list[str], separator: str) -> list[str]:
    """numpy and MATLAB users write the header as a comment, perhaps as '# Columns: t, p'."""
    if is_comment(cells) and cells[0] != "%":
        first = cells[0].lstrip("#%/ ")
        cells = [first, *cells[1:]] if first or separator != SPACES else cells[1:] or [""]
    elif cells[0] == "%" and separator == SPACES:
        cells = cells[1:] or [""]
    label = _LABEL.match(cells[0])
    if label and (rest := cells[0][label.end() :]):
        return [rest, *cells[1:]]
    return cells[1:] if label and separator == SPACES and len(cells) > 1 else cells
