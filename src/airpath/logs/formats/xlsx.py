"""Excel workbooks, through openpyxl. Each sheet is then read as a text log would be."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from airpath.core.errors import AirpathError, located
from airpath.logs.channels import Log
from airpath.logs.formats.delimited import text_columns
from airpath.logs.limits import WORKBOOK_BYTES, WORKBOOK_CELLS, require_within
from airpath.logs.messages import reading_as, shown
from airpath.logs.options import LogOptions
from airpath.logs.time.columns import Columns, columns_log, joined
from airpath.logs.units.spelling import is_common_unit

# In a number format: text in quotes, an escaped sign, a space or a fill, a colour or a condition.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


def recognises(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


@contextmanager
def opened(path: Path, options: LogOptions, wanted: Sequence[str]) -> Iterator[Log]:
    sheets: dict[str, Columns] = {}
    refusals = []
    for title, text in _sheets_as_text(path).items():
        try:
            with located(f"sheet {shown(title)}"):
                sheets[title] = text_columns(partial(io.StringIO, text), options, wanted)
        except AirpathError as error:  # a cover sheet or a chart, unless no sheet holds a log
            refusals.append(str(error))
    if not sheets:
        raise AirpathError(" ".join(refusals[:3]) or "the workbook has no sheet of cells.")
    [first, *others] = sheets.values()
    log = columns_log(joined(sheets, "sheet") if others else first, options)
    yield replace(log, unreadable=" ".join(f"Not read: {refusal}" for refusal in refusals[:2]))


def _sheets_as_text(path: Path) -> dict[str, str]:
    import openpyxl

    with reading_as("an Excel workbook"), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            if "[Content_Types].xml" not in archive.namelist():
                raise AirpathError("it is a zip archive, not an Excel workbook. Unpack it first.")
            size = sum(member.file_size for member in archive.infolist())
        require_within(size, WORKBOOK_BYTES, "bytes unpacked")
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return {sheet.title: _as_text(sheet) for sheet in workbook.worksheets}


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs state too small a range, which would cut the log
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    width = cells = 0
    for row in sheet.iter_rows():
        width = max(width, len(row), 2)  # a sheet leaves out the empty cells that end a row
        cells += width
        require_within(cells, WORKBOOK_CELLS, "or more cells in one sheet")
        writer.writerow([*map(_cell_text, row), *[""] * (width - len(row))])
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, int | float):
        shift, unit = _shown_as(cell.number_format)
        return _number_text(value, shift) + unit
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


@lru_cache(maxsize=1000)
def _shown_as(number_format: str) -> tuple[int, str]:
    """The power of ten by which a format scales a number, and the unit that it writes after it."""
    codes = _LITERAL.sub(lambda found: "\0" * len(found[0]), number_format)
    if "%" in codes:  # in any section, since another may show the zeros as a dash
        return 2, "%"
    first = codes.partition(";")[0]
    digits = re.search(r"(?:[0#?]|General)(,*)[^0#?]*$", first)
    if not digits:
        return 0, ""
    after = number_format[digits.end(1) : len(first)]
    unit = _LITERAL.sub(lambda found: found[1] or found[2] or "", after).strip()
    # A comma after the digits shows thousands, and then K or m need not be a unit.
    is_unit = is_common_unit(unit) and not (digits[1] and len(unit) == 1)
    return (
        (-3 * len(digits[1]), unit) if is_unit and not re.search(r"[\d\s.,+-]", unit) else (0, "")
    )


def _number_text(value: float, shift: int) -> str:
    """Digits and an exponent. A decimal mark would sway how numbers stored as text are read."""
    sign, digits, exponent = Decimal(repr(value)).scaleb(shift).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}{f'e{exponent}' if exponent else ''}"
