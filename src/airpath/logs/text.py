"""Text logs, read block by block: by Arrow where a block is regular, else cell by cell."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from airpath.errors import AirpathError
from airpath.logs.cells import AmbiguousNumber, filled_width, parse_number, shown, split_rows
from airpath.logs.channels import Channel, Log
from airpath.logs.clocks import assign_clocks, table_log
from airpath.logs.decoding import WESTERN_FALLBACK, detect_encoding, require_text
from airpath.logs.layout import Layout, find_layout, is_comment, is_value
from airpath.logs.limits import LINE_LENGTH, VALUES, require_within
from airpath.logs.options import LogOptions
from airpath.logs.stamps import is_stamp, parse_stamps

HEAD_LENGTH = 256_000
BLOCK_LENGTH = 2_000_000
ARROW_FROM = 500_000  # a shorter block is read sooner than Arrow is imported

_MISSING = re.compile(r"|-+|[+-]?(nan|inf(inity)?)|#?n/?a|null|none", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand )?totals?|sum(me)?|gesamt|mean|average|avg|mittelwert|m(in|ax)(imum)?|std\w*):?",
    re.IGNORECASE,
)

Columns = dict[int, Any]  # by position in a row: an array of numbers, or a list of time stamps


def open_text(path: Path, options: LogOptions, wanted: Sequence[str]) -> Log:
    with path.open("rb") as file:
        # A code page that cannot be told only garbles names, which then match no signal.
        encoding = options.encoding or detect_encoding(file.read(HEAD_LENGTH)) or "utf-8"
    return text_log(lambda: path.open(encoding=encoding, errors=WESTERN_FALLBACK), options, wanted)


def text_log(opener: Callable[[], TextIO], options: LogOptions, wanted: Sequence[str]) -> Log:
    with opener() as file:
        head = _head(file)
    layout = find_layout(head, [*wanted, options.time or "time"])
    clocks, clock_of = assign_clocks(layout.columns, options, wanted)
    notes: list[str] = []

    def fetch(channels: list[Channel], times: list[Channel]) -> dict[Channel, NDArray[Any]]:
        body = _Body.of(layout, channels, times, options, ragged=len(clocks) > 1)
        with opener() as file:
            columns = body.read(file)
        notes.extend(body.notes())
        return {channel: columns[channel.address] for channel in (*channels, *times)}

    return table_log(clocks, clock_of, fetch, options, notes)


def _head(file: TextIO) -> str:
    """Enough lines to hold the header and some data, however wide the rows are."""
    head = _block(file, HEAD_LENGTH)
    while head.count("\n") < 100 and len(head) < 4 * LINE_LENGTH:
        if not (more := _block(file, HEAD_LENGTH)):
            break
        head += more
    require_text(head)
    return unicodedata.normalize("NFC", head)


def _block(file: TextIO, length: int) -> str:
    """About `length` characters, in whole lines."""
    start, rest = file.read(length), file.readline(LINE_LENGTH + 1)
    require_within(len(rest), LINE_LENGTH, "or more characters in one line")
    return start + rest


@dataclass
class _Body:
    """The rows below the header, and a count of what had to be left out of them."""

    layout: Layout
    names: dict[int, str]
    times: list[int]
    stamped: list[int]  # time columns of clock times, not of numbers
    mark: str | None
    least_width: int
    bad_rows: list[int] = field(default_factory=list)
    bad_cells: dict[int, tuple[int, int, str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        layout: Layout,
        channels: list[Channel],
        clocks: list[Channel],
        options: LogOptions,
        ragged: bool,
    ) -> "_Body":
        rows = [cells for _, cells in layout.rows if any(map(is_value, cells))]
        times = [clock.address for clock in clocks]
        stamped = [
            i for i in times if 2 * sum(is_stamp(r[i]) for r in rows if i < len(r)) > len(rows) / 5
        ]
        mark = {"point": ".", "comma": ",", None: layout.mark}[options.decimal]
        # A row much shorter than the others has lost a cell, and the rest may have shifted.
        widths = sorted(min(len(cells), layout.columns[-1].address + 1) for cells in rows)
        least_width = 0 if ragged or not rows else widths[(len(widths) + 8) // 10 % len(widths)]
        names = {channel.address: channel.name for channel in (*clocks, *channels)}
        return cls(layout, names, times, stamped, mark, least_width)

    def read(self, file: TextIO) -> Columns:
        parts: dict[int, list[Any]] = {position: [] for position in self.names}
        rows = 0
        for line, block in self._blocks(file):
            columns = self._read_fast(block) if len(block) >= ARROW_FROM else None
            for position, part in (columns or self._read_slowly(block, line)).items():
                parts[position].append(part)
            rows += len(parts[self.times[0]][-1])
            require_within(rows * len(parts), VALUES, "or more values in the channels needed")
        return {position: self._joined(position, parts.pop(position)) for position in self.names}

    def _blocks(self, file: TextIO) -> Iterator[tuple[int, str]]:
        line = self.layout.rows[0][0]
        for _ in range(line - 1):
            file.readline()
        while block := _block(file, BLOCK_LENGTH):
            yield line, block
            line += block.count("\n")

    def _joined(self, position: int, parts: list[Any]) -> NDArray[Any]:
        if position in self.stamped:
            return parse_stamps([cell for part in parts for cell in part])
        return np.concatenate(parts)

    def _read_fast(self, block: str) -> Columns | None:
        from airpath.logs.arrow import read_regular

        widths = [len(cells) for _, cells in self.layout.rows]
        width = max(set(widths), key=widths.count)
        if self.mark is None or not max(self.names) < width <= self.layout.width + 1:
            return None
        spare = [self.layout.width] if width > self.layout.width else []
        return read_regular(
            block,
            self.layout.separator,
            self.mark[0],
            width,
            self.names,
            self.stamped,
            self.times,
            spare,
        )

    def _read_slowly(self, block: str, first_line: int) -> Columns:
        columns: Columns = {position: [] for position in self.names}
        for line, cells in split_rows(block, self.layout.separator, first_line):
            if not self._is_usable(line, cells):
                continue
            cells += [""] * (self.layout.width - len(cells))
            for position, column in columns.items():
                cell = cells[position]
                column.append(
                    cell if position in self.stamped else self._number(cell, line, position)
                )
        return columns

    def _is_usable(self, line: int, cells: list[str]) -> bool:
        if is_comment(cells):
            return False
        is_whole = self.least_width <= len(cells) and not any(cells[self.layout.width :])
        has_time = any(is_value(cells[i]) for i in self.times if i < len(cells))
        if has_time and is_whole:
            return True
        has_data = any(is_value(cells[i]) for i in self.names if i < len(cells))
        is_footer = any(map(_SUMMARY.fullmatch, cells)) or (
            filled_width(cells) <= 2 and cells[0].endswith(":")
        )
        if has_time or (has_data and is_whole and not is_footer):
            self.bad_rows.append(line)
        return False

    def _number(self, cell: str, line: int, position: int) -> float:
        try:
            value = parse_number(cell, self.mark)
        except AmbiguousNumber as error:
            raise AirpathError(
                f"on line {line}, {error} Set logs.decimal to point or comma."
            ) from None
        if value is None and not _MISSING.fullmatch(cell):
            count, *first = self.bad_cells.get(position, (0, line, cell))
            self.bad_cells[position] = (count + 1, *first)  # type: ignore[assignment]
        return np.nan if value is None else value

    def notes(self) -> Iterator[str]:
        if self.bad_rows:
            yield (
                f"{len(self.bad_rows)} row(s) have no readable time, or too few or too many "
                f"cells; the first is line {self.bad_rows[0]}."
            )
        for position, (count, line, cell) in self.bad_cells.items():
            yield (
                f"{count} cell(s) of {shown(self.names[position])} are not numbers; "
                f"the first is {shown(cell)} on line {line}."
            )
