"""LabVIEW's text format: a file header, then segments, each with its own header and rows.

The keys are those of NI's "Specification for the LabVIEW Measurement File".
"""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.channels import Channel, Log, Trace, labelled, matches
from airpath.logs.limits import CHANNELS, LINE_LENGTH, VALUES, require_within
from airpath.logs.messages import shown
from airpath.logs.options import LogOptions
from airpath.logs.text.decoding import text_opener
from airpath.logs.time.clocks import NO_TIME, PEEKED, falls, is_time, time_unit
from airpath.logs.time.columns import in_seconds
from airpath.logs.time.stamps import parse_stamps
from airpath.logs.units.spelling import SECONDS, canonical

# People put a title above the file's header, or cut that header off.
_MARK = re.compile(rb"^(LabVIEW Measurement[\t,;]*\r?$|Channels\t\d+\s+Samples\t)", re.MULTILINE)
_X = "X_Value"
_KEY = re.compile(r"\*\*\*|(?!NaN|Inf)[A-Za-z]")


@dataclass
class _Segment:
    keys: dict[str, list[str]]  # the header's rows; a channel's cell is in its column
    headings: list[str]
    first_line: int
    end_line: int = 0
    positions: dict[Channel, int] = field(default_factory=dict)

    def text(self, key: str, position: int) -> str:
        if self._is_packed:
            position -= self.headings[1:position].count(_X)
        return "".join(self.keys.get(key, [])[position : position + 1]).strip()

    @cached_property
    def _is_packed(self) -> bool:
        """LabVIEW leaves a cell empty above each further time column; other writers do not."""
        rows = (self.keys.get(key, []) for key in ("Samples", "Y_Unit_Label", "Delta_X"))
        pairs = (pair for row in rows for pair in zip(row[1:], self.headings[1:], strict=False))
        return any(cell and heading == _X for cell, heading in pairs)

    def number(self, key: str, position: int) -> float:
        return _number(self.text(key, position))

    def x_column(self, position: int) -> int:
        return max((i for i in range(position) if self.headings[i] == _X), default=0)


def recognises(start: bytes) -> bool:
    return bool(_MARK.search(start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


@contextmanager
def opened(path: Path, options: LogOptions, wanted: Sequence[str]) -> Iterator[Log]:
    reader = _Reader(text_opener(path, options.encoding, wanted), options, wanted)
    yield Log(reader.channels, reader.load, reader.notes)


class _Reader:
    def __init__(
        self, opener: Callable[[], TextIO], options: LogOptions, wanted: Sequence[str]
    ) -> None:
        self.opener, self.options, self.notes = opener, options, list[str]()
        with opener() as file:
            found = re.search(r"^Separator(.)", file.read(10_000), re.MULTILINE)
        self.separator = found[1] if found else "\t"
        with opener() as file:
            self.segments = list(_segments(file, self.separator))
        self.channels = _channels(self.segments)
        if not self.channels:
            raise AirpathError(f"it has no rows of numbers below a line that starts with {_X}.")
        self.clock: Channel | None = None
        if options.time and not options.time.casefold().startswith(_X.casefold()):
            if not (named := matches(self.channels, options.time)):
                raise AirpathError(
                    f"there is no column '{options.time}', which logs.time names. Remove that key."
                )
            self.clock = named[0]
        elif not options.time:
            self.clock = self._logged_clock(wanted)
        if self.clock:
            self.channels.remove(self.clock)

    def _logged_clock(self, wanted: Sequence[str]) -> Channel | None:
        """Programs that write values one by one often add their own time, and x only counts."""
        first = self.segments[0]
        signals = {channel for name in wanted for channel in matches(self.channels, name)}
        clock = next((c for c in first.positions if is_time(c) and c.label != "T"), None)
        if clock is None or clock in signals:
            return None
        position, end = first.positions[clock], min(first.end_line, first.first_line + PEEKED)
        with self.opener() as file:
            columns = self._columns(islice(file, first.first_line, end), first, {0, position})
        self.notes.clear()
        steps, time = np.diff(columns[0]), columns[position]
        has_times = (steps > 0).any() and not (steps == 1).all()
        if has_times or first.number("Delta_X", 1) != 1:
            return None
        return clock if time[-1] > time[0] and not falls(time) else None

    def load(self, channels: Sequence[Channel]) -> list[Trace]:
        parts: dict[Channel, _Joiner] = {c: _Joiner() for c in channels or self.channels[:1]}
        count, line = 0, 0
        with self.opener() as file:
            for segment in self.segments:
                own = {c: segment.positions[c] for c in parts if c in segment.positions}
                places = {*own.values(), *(self._x_column(segment, i) for i in own.values())}
                count += len(places) * (segment.end_line - segment.first_line)
                require_within(count, VALUES, "values in the channels needed")
                rows = islice(file, segment.first_line - line, segment.end_line - line)
                columns, line = self._columns(rows, segment, places), segment.end_line
                for channel, position in own.items():
                    parts[channel].add(self._trace(segment, position, columns), segment, position)
        return [part.trace() for part in parts.values()]

    def _x_column(self, segment: _Segment, position: int) -> int:
        return segment.positions.get(self.clock, 0) if self.clock else segment.x_column(position)

    def _columns(
        self, rows: Iterator[str], segment: _Segment, places: set[int]
    ) -> dict[int, Array]:
        columns = {position: array("d") for position in places}
        padding, bad = [""] * len(segment.headings), list[int]()
        for line, row in enumerate(rows, start=segment.first_line + 1):
            if not row.strip():
                continue
            if self.separator != ",":
                row = row.replace(",", ".")
            cells = row.rstrip("\n").split(self.separator) + padding
            for position, column in columns.items():
                try:
                    column.append(float(cells[position] or "nan"))
                except ValueError:
                    column.append(math.nan)
                    bad.append(line)
        if bad and not self.notes:
            self.notes.append(f"Some cells are not numbers; the first is on line {bad[0]}.")
        return {position: np.array(column) for position, column in columns.items()}

    def _trace(self, segment: _Segment, position: int, columns: dict[int, Array]) -> Trace:
        name, values = shown(segment.headings[position]), columns[position]
        x_column = self._x_column(segment, position)
        unit = time_unit(self.clock) if self.clock else segment.text("X_Unit_Label", position)
        unit = self.options.time_unit or canonical(unit or "s")
        axis = "Time" if self.clock else segment.text("X_Dimension", position) or "Time"
        if axis.casefold() != "time" or unit not in SECONDS:
            over = shown(unit if axis.casefold() == "time" else axis)
            raise AirpathError(f"{name} is recorded over {over}, not over time. Set logs.time.")
        start, step, count = (segment.number(k, position) for k in ("X0", "Delta_X", "Samples"))
        # A shared time column is right only for the first channel, and those that are timed alike.
        leader = x_column + 1
        is_apart = count > 1 and (start, step) != tuple(
            segment.number(key, leader) for key in ("X0", "Delta_X")
        )
        x = columns[x_column][np.isfinite(columns[x_column])]
        has_x = len(x) == 1 or np.diff(x).any()
        if self.clock or (has_x and not (is_apart and step > 0)):
            return Trace(in_seconds(columns[x_column], unit), values)
        if any(count < segment.number("Samples", i) for i in segment.positions.values()):
            values = values[np.isfinite(values)]  # empty cells fill up each shorter block
        # LabVIEW gives a step of 1 to values that came one by one, however far apart.
        if not step > 0 or (step == 1 and count == 1 and len(values) > 1):
            if not self.options.interval:
                raise AirpathError(
                    f"the file does not give the times of {name}. {NO_TIME} If a channel holds "
                    "the time, name it in logs.time."
                )
            return Trace(np.arange(len(values), dtype=float) * self.options.interval, values)
        return Trace(in_seconds(np.nan_to_num(start) + step * np.arange(len(values)), unit), values)


class _Joiner:
    """A channel's segments on one clock. Where x starts again, their dates and times place them."""

    def __init__(self) -> None:
        self.traces: list[Trace] = []
        self.began: list[str] = []

    def add(self, trace: Trace, segment: _Segment, position: int) -> None:
        known = np.isfinite(trace.time)
        if known.any():
            self.traces.append(Trace(trace.time[known], trace.values[known]))
            self.began.append(f"{segment.text('Date', position)} {segment.text('Time', position)}")

    def trace(self) -> Trace:
        times = [trace.time for trace in self.traces]
        if any(later[0] <= earlier[-1] for earlier, later in pairwise(times)):
            began = parse_stamps(self.began)
            delays = (began - began[0]) / np.timedelta64(1, "s")
            if (np.diff(delays) > 0).all():
                times = [t - t[0] + times[0][0] + d for t, d in zip(times, delays, strict=True)]
        values = [trace.values for trace in self.traces]
        return Trace(np.concatenate([[], *times]), np.concatenate([[], *values]))


def _segments(file: TextIO, separator: str) -> Iterator[_Segment]:
    """Lines count from 0. A segment's `end_line` is set as its rows go by."""
    keys: dict[str, list[str]] = {}
    segment, headings, is_special = None, list[str](), False
    for line, text in enumerate(iter(lambda: file.readline(LINE_LENGTH), "")):
        if is_special or _KEY.match(text):
            cells = [_unescaped(cell) for cell in text.rstrip("\n").split(separator)]
            is_special = cells[0] == "***Start_Special***" or (
                is_special and cells[0] != "***End_Special***"
            )
            if cells[0] == _X:
                headings = cells
            # A later header may leave out what has not changed.
            keys, segment = keys | {cells[0]: cells}, None
        elif headings and text.strip():
            if segment is None:
                yield (segment := _Segment(keys, headings, line))
            segment.end_line = line + 1


def _channels(segments: list[_Segment]) -> list[Channel]:
    """A channel goes on from segment to segment while its name and its unit stay."""
    channels: dict[tuple[str, str, int], Channel] = {}
    for segment in segments:
        seen = Counter[str]()
        for position, name in enumerate(segment.headings):
            if name not in ("", _X, "Comment"):
                seen[name] += 1
                key = name, segment.text("Y_Unit_Label", position), seen[name]
                if key not in channels:
                    channels[key] = labelled(name, key[1], str(len(channels) + 1), None)
                segment.positions[channels[key]] = position
        require_within(len(channels), CHANNELS, "channels")
    return list(channels.values())


def _unescaped(cell: str) -> str:
    """A separator within a text is written as a backslash and its code."""
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda found: chr(int(found[1], 16)), cell).strip()


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
