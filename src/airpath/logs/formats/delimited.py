"""Logs in delimited text."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from airpath.logs.channels import Channel, Log
from airpath.logs.options import LogOptions
from airpath.logs.text.body import Body
from airpath.logs.text.decoding import text_opener
from airpath.logs.text.head import read_head, read_past_names
from airpath.logs.text.header import NoNames
from airpath.logs.text.layout import find_layout
from airpath.logs.text.plan import plan_reading
from airpath.logs.time.clocks import find_timing
from airpath.logs.time.columns import Columns, Contents, columns_log


def recognises(start: bytes) -> bool:
    """Text has no mark, so it takes whatever the other formats leave."""
    return True


@contextmanager
def opened(path: Path, options: LogOptions, wanted: Sequence[str]) -> Iterator[Log]:
    opener = text_opener(path, options.encoding, [*wanted, options.time or ""])
    yield columns_log(text_columns(opener, options, wanted), options)


def text_columns(
    opener: Callable[[], TextIO], options: LogOptions, wanted: Sequence[str]
) -> Columns:
    expected = [*wanted, options.time or "time"]
    with opener() as file:
        head = read_head(file)
        try:
            layout = find_layout(head, expected)
        except NoNames:
            layout = find_layout(read_past_names(head, file, expected), expected)
    timing = find_timing(layout.columns, layout.peek, options, wanted, layout.clocks)
    notes: list[str] = []

    def fetch(channels: list[Channel], times: list[Channel]) -> Contents:
        body = Body(plan_reading(layout, channels, times, options, ragged=len(timing.clocks) > 1))
        with opener() as file:
            columns = body.read(file)
        notes.extend(body.notes())
        return {channel: columns[channel.address] for channel in (*channels, *times)}

    return Columns(timing, fetch, notes)
