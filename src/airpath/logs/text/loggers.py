"""The headers of particular loggers, where a guess at names and units would go wrong."""

import re
from dataclasses import replace
from itertools import zip_longest

from airpath.logs.text.cells import SPACES, Row, filled_width
from airpath.logs.text.header import Header, data_width, find_header
from airpath.logs.text.row_kinds import is_data, is_value, is_wordy
from airpath.logs.time.clocks import time_rank
from airpath.logs.time.stamps import is_stamp
from airpath.logs.units.headings import mentioned_units, split_unit

_VCDS_GROUP = re.compile(r"\w+ [A-Z] ?:")
_VCDS_STAMPS = ("STAMP", "MARKE")
_NAME_LINES = [  # a file uses one of these; its other lines may look like the others
    re.compile(rf"[#%/ ]*{start} *(.+)", re.I)
    for start in (
        r"(?:channel|ch|column|col|signal|kanal|spalte)[ _]?#?\d*[ _]?(?:name)? *[:=]",
        r"name[ _]?\d* *[:=]",
        r"\d{1,3} ?[:=)] (?=\D)",
    )
]
_UNIT_LINE = re.compile(r"[#%/ ]*(?:units?|einheit)[ _]?\d* *[:=] *(.*)", re.I)
_SCALE_LINE = re.compile(r"[#%/ ]*(?:type|scale|scaling|factor|gain|offset)\b", re.I)


def logger_header(rows: list[Row], separator: str) -> Header | None:
    listed = filter(None, (_names_in_preamble(rows, separator, form) for form in _NAME_LINES))
    return _control_desk(rows) or _inca(rows, separator) or _vcds(rows) or next(listed, None)


def _control_desk(rows: list[Row]) -> Header | None:
    """Every row of the header starts with its label, and the first column of numbers is time."""
    labels = [cells[0] for _, cells in rows]
    if "trace_values" not in labels or "path" not in labels:
        return None
    first = labels.index("trace_values")
    header = {cells[0].casefold(): ["", *cells[1:]] for _, cells in rows[:first]}
    units = [header[label] for label in ("unit", "units") if label in header]
    return Header(["", "time", *header.get("path", [])[2:]], rows[first:], units[:1], clocks=[1])


def _inca(rows: list[Row], separator: str) -> Header | None:
    """The first column is the time, whatever the ECU's variables are called."""
    if not rows or rows[0][1][0] != "ETASAsciiItemFile":
        return None
    header = find_header(rows, separator, ["time"])
    return replace(header, clocks=[0] if header.names.count(header.names[0]) == 1 else [])


def _vcds(rows: list[Row]) -> Header | None:
    """Each group of channels has its own time column, headed TIME above STAMP."""
    for index in range(1, min(len(rows) - 1, 12)):
        upper, lower = rows[index - 1][1], rows[index][1]
        clocks = [i for i, cell in enumerate(lower[: len(upper)]) if cell in _VCDS_STAMPS]
        clocks = [i for i in clocks if time_rank(upper[i]) is not None]
        if not clocks and index > 2 and lower[0] and is_wordy(lower):  # in another language
            groups = rows[index - 3][1][: len(upper)]
            clocks = [i for i, cell in enumerate(groups) if _VCDS_GROUP.match(cell) and upper[i]]
        if not clocks or clocks[0] != 1:
            continue
        has_unit_row = not is_data(rows[index + 1][1])
        if upper[0] or has_unit_row:  # advanced values: codes, then names, then units
            names = [b or a for a, b in zip_longest(upper, lower, fillvalue="")]
            units, aliases = [rows[index + 1][1]] * has_unit_row, [upper]
        else:  # measuring blocks: names over two rows, then units
            aliases = [rows[index - 2][1] if index > 1 else [], upper]
            names = [" ".join(pair).strip() for pair in zip_longest(*aliases, fillvalue="")]
            units = [["" if i in (0, *clocks) else cell for i, cell in enumerate(lower)]]
        if data := rows[index + 1 + has_unit_row :]:
            width = max(len(names), filled_width(data[0][1]))
            names = [
                upper[i] if i in clocks else name or (f"column {i + 1}" if i and cell else "")
                for i, (name, cell) in enumerate(zip_longest(names, data[0][1][:width]))
            ]
            aliases.append([cell if i in clocks else "" for i, cell in enumerate(lower)])
            return Header(names, data, units, aliases, clocks=clocks)
    return None


def _names_in_preamble(rows: list[Row], separator: str, form: re.Pattern[str]) -> Header | None:
    """A line such as 'Channel : Boost' for each column, as Haltech writes, and no row of names."""
    named = [i for i, (_, cells) in enumerate(rows) if form.match(" ".join(cells[:5]))]
    if not named:
        return None
    width = data_width(rows)
    later = range(named[-1] + 1, len(rows))
    first = next((i for i in later if len(rows[i][1]) == width and is_value(rows[i][1][0])), None)
    if first is None or _has_row_of_names(rows[named[-1] + 1 : first], width, separator):
        return None
    lines = [separator.join(cells) for _, cells in rows[named[0] : first]]
    names, units, remarks = _described(lines, form)
    width = filled_width(rows[first][1]) if len(names) < width - 1 else width
    if len(names) == width - 1 and not any(time_rank(split_unit(n)[0]) is not None for n in names):
        unnamed = "time" if is_stamp(rows[first][1][0]) else "column 1"
        names, units, remarks = [unnamed, *names], ["", *units], ["", *remarks]
    if len(names) < filled_width(rows[first][1]) or len(names) > len(rows[first][1]):
        return None
    preamble = tuple(" ".join(cells) for _, cells in rows[: named[0]])
    return Header(names, rows[first:], [units], remarks=[remarks], preamble=preamble)


def _has_row_of_names(rows: list[Row], width: int, separator: str) -> bool:
    """A line of the preamble may split into as many cells, but it has a colon."""
    return any(
        len(cells) >= width - 1
        and sum(map(bool, cells)) > 1
        and is_wordy(cells)
        and not re.search("[:=]", " ".join(cells[: 3 if separator == SPACES else 1]))
        for _, cells in rows
    )


def _described(lines: list[str], form: re.Pattern[str]) -> tuple[list[str], list[str], list[str]]:
    """Names, units, and for each a line that may say how its numbers are scaled."""
    names, units, remarks = list[str](), list[str](), list[str]()
    for line in (line.rstrip(",;|\t") for line in lines):
        if found := form.match(line):
            names.append(found[1].strip())
            units.append("")
            remarks.append("")
        elif names and (found := _UNIT_LINE.match(line)):
            units[-1] = found[1].strip()
        elif names and (_SCALE_LINE.match(line) or mentioned_units(line)):
            remarks[-1] = remarks[-1] or line
    return names, units, remarks
