"""A text log's columns, from its row of names and the header rows below that."""

import re

from airpath.logs.channels import Channel, labelled
from airpath.logs.names import bare_unit, looks_like_unit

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
