"""Excel workbooks, through openpyxl. Each sheet is then read as a text log would be."""

import csv
import dataclasses
import datetime
import io
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import openpyxl

from airpath.errors import AirpathError, located
from airpath.logs.channels import Channel, Log, Trace
from airpath.logs.formats.delimited import text_log
from airpath.logs.limits import WORKBOOK_BYTES, WORKBOOK_CELLS, require_within
from airpath.logs.messages import reading_as, shown
from airpath.logs.options import LogOptions


def open_workbook(path: Path, options: LogOptions, wanted: Sequence[str]) -> Log:
    sheets: dict[str, Log] = {}
    refusals = []
    for title, text in _sheets_as_text(path).items():
        try:
            with located(f"sheet {shown(title)}"):
                sheets[title] = text_log(partial(io.StringIO, text), options, wanted)
        except AirpathError as error:  # a cover sheet or a chart, unless no sheet holds a log
            refusals.append(str(error))
    if not sheets:
        raise AirpathError(" ".join(refusals[:3]) or "the workbook has no sheet of cells.")
    return next(iter(sheets.values())) if len(sheets) == 1 else _joined(sheets)


def _joined(sheets: dict[str, Log]) -> Log:
    channels = [
        dataclasses.replace(channel, group=title, address=channel)
        for title, sheet in sheets.items()
        for channel in sheet.channels
    ]
    notes: list[str] = []

    def load(wanted: Sequence[Channel]) -> list[Trace]:
        traces: dict[Channel, Trace] = {}
        for title, sheet in sheets.items():
            if own := [channel for channel in wanted if channel.group == title]:
                with located(f"sheet {shown(title)}"):
                    loaded = sheet.load([channel.address for channel in own])
                traces |= dict(zip(own, loaded, strict=True))
                notes.extend(f"On sheet {shown(title)}, {note}" for note in sheet.notes)
        return [traces[channel] for channel in wanted] or next(iter(sheets.values())).load([])

    return Log(channels, load, notes)


def _sheets_as_text(path: Path) -> dict[str, str]:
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
        is_percent = cell.number_format.endswith("%") and not cell.number_format.endswith("\\%")
        return _number_text(value, 2) + "%" if is_percent else _number_text(value, 0)
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def _number_text(value: float, shift: int) -> str:
    """Digits and an exponent. A decimal mark would sway how numbers stored as text are read."""
    sign, digits, exponent = Decimal(repr(value)).scaleb(shift).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}{f'e{exponent}' if exponent else ''}"
