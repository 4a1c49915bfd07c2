"""Logs in delimited text."""

import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TextIO

from numpy.typing import NDArray

from airpath.logs.channels import Channel, Log
from airpath.logs.limits import LINE_LENGTH
from airpath.logs.options import LogOptions
from airpath.logs.text.body import Body, read_block
from airpath.logs.text.decoding import WESTERN_FALLBACK, detect_encoding, require_text
from airpath.logs.text.layout import find_layout
from airpath.logs.text.plan import plan_reading
from airpath.logs.time.clocks import assign_clocks, table_log

HEAD_LENGTH = 64_000
_HEAD_SIZES = ((500, 1_000_000), (20, LINE_LENGTH))  # so many lines, unless they are that long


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
        body = Body(plan_reading(layout, channels, times, options, ragged=len(clocks) > 1))
        with opener() as file:
            columns = body.read(file)
        notes.extend(body.notes())
        return {channel: columns[channel.address] for channel in (*channels, *times)}

    return table_log(clocks, clock_of, fetch, options, notes)


def _head(file: TextIO) -> str:
    """Enough lines to hold the header and some data, however wide the rows are."""
    head = read_block(file, HEAD_LENGTH)
    while any(head.count("\n") < lines and len(head) < length for lines, length in _HEAD_SIZES):
        if not (more := read_block(file, HEAD_LENGTH)):
            break
        head += more
    require_text(head)
    return unicodedata.normalize("NFC", head)
