"""The rows of a text log, block by block: by Arrow where a block is regular, else cell by cell."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from airpath.errors import AirpathError
from airpath.logs.limits import LINE_LENGTH, VALUES, require_within
from airpath.logs.messages import shown
from airpath.logs.text.cells import AmbiguousNumber, filled_width, parse_number, split_rows
from airpath.logs.text.header import is_comment, is_value
from airpath.logs.text.plan import Parsed, Plan
from airpath.logs.time.stamps import parse_stamps

BLOCK_LENGTH = 400_000  # larger blocks leave the processor's cache, and are slower
_THREADS = 2

_MISSING = re.compile(r"|-+|[+-]?(nan|inf(inity)?)|#?n/?a|null|none", re.IGNORECASE)
_SUMMARY = re.compile(
    r"((grand )?totals?|sum(me)?|gesamt|mean|average|avg|mittelwert|m(in|ax)(imum)?|std\w*):?",
    re.IGNORECASE,
)


def read_block(file: TextIO, length: int) -> str:
    """About `length` characters, in whole lines."""
    start, rest = file.read(length), file.readline(LINE_LENGTH + 1)
    require_within(len(rest), LINE_LENGTH, "or more characters in one line")
    return start + rest


class Body:
    """Reads the rows below the header, and counts what it had to leave out."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.bad_rows: list[int] = []
        self.bad_cells: Counter[int] = Counter()
        self.first_bad_cell: dict[int, str] = {}

    def read(self, file: TextIO) -> dict[int, NDArray[Any]]:
        stamps: dict[int, list[str]] = {position: [] for position in self.plan.stamped}
        # These grow in place; joining a list of arrays would need the memory twice.
        numbers = {i: bytearray() for i in self.plan.names if i not in stamps}
        line, values = self.plan.layout.rows[0][0], 0
        for _ in range(line - 1):
            file.readline()
        for block, regular in self._blocks(file):
            columns, lines = regular or self._read_slowly(block, line)
            for position, part in columns.items():
                if position in stamps:
                    stamps[position] += part
                else:
                    numbers[position] += part.data
                values += len(part)
            require_within(values, VALUES, "or more values in the channels needed")
            line += lines
        arrays: dict[int, NDArray[Any]] = {i: np.frombuffer(data) for i, data in numbers.items()}
        return arrays | {i: parse_stamps(cells) for i, cells in stamps.items()}

    def notes(self) -> Iterator[str]:
        if self.bad_rows:
            yield (
                f"{len(self.bad_rows)} row(s) have no readable time, or too few or too many "
                f"cells; the first is line {self.bad_rows[0]}."
            )
        for position, count in self.bad_cells.items():
            yield (
                f"{count} cell(s) of {shown(self.plan.names[position])} are not numbers; "
                f"the first is {self.first_bad_cell[position]}."
            )

    def _blocks(self, file: TextIO) -> Iterator[tuple[str, Parsed | None]]:
        """Each block in order, with Arrow's reading of it if there is one."""
        block = read_block(file, BLOCK_LENGTH)
        if len(block) < BLOCK_LENGTH:  # the whole file, and read sooner than Arrow is imported
            yield block, None
            return
        from airpath.logs.text.arrow import read_regular

        pending: deque[tuple[str, Future[Parsed | None]]] = deque()
        with ThreadPoolExecutor(_THREADS) as pool:
            while block or pending:
                if block:
                    pending.append((block, pool.submit(read_regular, block, self.plan)))
                    block = read_block(file, BLOCK_LENGTH)
                if not block or len(pending) > 2 * _THREADS:
                    oldest, result = pending.popleft()
                    yield oldest, result.result()

    def _read_slowly(self, block: str, first_line: int) -> Parsed:
        rows = [
            (line, cells + [""] * (self.plan.layout.width - len(cells)))
            for line, cells in split_rows(block, self.plan.layout.separator, first_line)
            if self._is_usable(line, cells)
        ]
        columns = {
            i: [cells[i] for _, cells in rows]
            if i in self.plan.stamped
            else np.array([self._number(cells[i], line, i) for line, cells in rows])
            for i in self.plan.names
        }
        return columns, block.count("\n")

    def _is_usable(self, line: int, cells: list[str]) -> bool:
        if is_comment(cells):
            return False
        is_whole = self.plan.least_width <= len(cells) and not any(cells[self.plan.layout.width :])
        has_time = any(is_value(cells[i]) for i in self.plan.times if i < len(cells))
        is_summary = any(map(_SUMMARY.fullmatch, cells[:1] if has_time else cells))
        if has_time and is_whole and not (is_summary and self._follows_numbers()):
            return True
        has_data = any(is_value(cells[i]) for i in self.plan.names if i < len(cells))
        is_label = filled_width(cells) <= 2 and re.fullmatch(r"\D{4,}", cells[0])
        is_narrow = filled_width(cells) < len(self.plan.layout.columns)
        is_footer = is_summary or (is_label and (cells[0].endswith(":") or is_narrow))
        if has_data and not is_footer:
            self.bad_rows.append(line)
        return False

    def _follows_numbers(self) -> bool:
        """In a first column of text, such as a test's phase, 'max' is no label of a summary."""
        return is_value(self.plan.layout.rows[0][1][0])

    def _number(self, cell: str, line: int, position: int) -> float:
        digits = cell
        if unit := self.plan.layout.cell_units.get(position):
            digits = cell.removesuffix(unit).rstrip() if cell.endswith(unit) else ""
        try:
            value = parse_number(digits, self.plan.mark)
        except AmbiguousNumber as error:
            remedy = "Set logs.decimal to point or comma."
            raise AirpathError(f"on line {line}, {error} {remedy}") from None
        if value is None and not _MISSING.fullmatch(cell):
            self.bad_cells[position] += 1
            self.first_bad_cell.setdefault(position, f"{shown(cell)} on line {line}")
        return np.nan if value is None else value
