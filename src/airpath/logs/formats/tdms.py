"""LabVIEW's binary format, through npTDMS."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airpath.core.errors import AirpathError
from airpath.logs.channels import Channel, Log, labelled, matches
from airpath.logs.limits import CHANNELS, VALUES, require_within
from airpath.logs.messages import reading_as, shown
from airpath.logs.options import LogOptions
from airpath.logs.text.cells import parse_number
from airpath.logs.time.clocks import (
    NO_TIME,
    PEEKED,
    Timing,
    even_clock,
    find_timing,
    is_time,
    is_time_of,
)
from airpath.logs.time.columns import Columns, Contents, columns_log
from airpath.logs.time.stamps import is_stamp, parse_stamps
from airpath.logs.units.spelling import SECONDS, canonical

_UNIT_KEY = re.compile(r"(y|eng(ineering)?|phys(ical)?)?[ _]?(units?|einheit)([ _]?label)?")
_UNSET = np.datetime64("1905-01-01")  # a start without a date lies at LabVIEW's epoch, 1904


def recognises(start: bytes) -> bool:
    return start.startswith(b"TDSm")


@contextmanager
def opened(path: Path, options: LogOptions, wanted: Sequence[str]) -> Iterator[Log]:
    from nptdms import TdmsFile

    with _complaints() as complaints, path.open("rb") as source:
        with reading_as("TDMS"):
            file = TdmsFile.open(source)
            channels = [_channel(c) for group in file.groups() for c in group.channels() if len(c)]
            require_within(len(channels), CHANNELS, "channels")
            timing = _timing(channels, options, wanted)

        def fetch(values: list[Channel], clocks: list[Channel]) -> Contents:
            count = sum(len(channel.address) for channel in (*values, *clocks))
            require_within(count, VALUES, "values in the channels needed")
            with reading_as("TDMS"):
                contents = {channel: _numbers(channel.address[:]) for channel in values}
                contents |= {clock: _times(clock.address[:]) for clock in clocks}
            for channel in values:
                _require_scaled(channel)
            return contents

        log = columns_log(Columns(timing, fetch), options)
        log.warnings.extend(
            f"The file may be cut short or damaged; its reader says {shown(complaint)}."
            for complaint in complaints[:1]
        )
        untimed = [c for c in channels if c not in timing.clock_of and c not in timing.clocks]
        names = ", ".join(shown(channel.name) for channel in untimed[:8])
        yield replace(log, unreadable=f"There is no time for {names}. {NO_TIME}" if names else "")


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """What npTDMS would print."""
    from nptdms.log import log_manager

    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        found.append(record.getMessage())
        return False

    loggers = list(log_manager.loggers.values())
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield found
    finally:
        for logger in loggers:
            logger.removeFilter(keep)


def _channel(stored: Any) -> Channel:
    properties = {key.casefold(): value for key, value in stored.properties.items()}
    keys = ("unit_string", "ni_unitdescription", *filter(_UNIT_KEY.fullmatch, properties))
    unit = next((str(properties[key]).strip() for key in keys if properties.get(key)), "")
    alias = f"{stored.group_name}/{stored.name}"
    channel = labelled(stored.name, unit, stored.group_name, stored, [alias])
    return replace(channel, preamble=(str(properties.get("description", "")),))


def _timing(channels: list[Channel], options: LogOptions, wanted: Sequence[str]) -> Timing:
    """A waveform knows its time; other channels follow a time channel of their length."""
    starts = [start for channel in channels if (start := _start(channel)) is not None]
    first = min(starts, default=None)
    tables: dict[tuple[str, int], list[Channel]] = defaultdict(list)
    for channel in channels:
        tables[channel.group, len(channel.address)].append(channel)
    named = matches(channels, options.time) if options.time else []
    candidates = list(filter(_is_clock, channels))
    clock_of, rival_of = dict[Channel, Channel](), dict[Channel, Channel]()
    for (_, length), table in tables.items():
        times = [clock for clock in named or candidates if len(clock.address) == length]
        own = [clock for clock in times if clock in table] or times[: len(times) == 1]
        stamped = own if all(clock.address.dtype.kind == "M" for clock in own) else []
        has_several = len(own) > 1 and (stamped or all(map(is_time, own)))
        if not named and (has_several or any(starmap(is_time_of, pairwise(table)))):
            found = find_timing(table, _first_times, options, wanted, stamped)
            own = found.clocks
            clock_of |= found.clock_of
            rival_of |= found.rival_of
        elif own:
            clock_of |= {channel: own[0] for channel in table if channel not in own}
        elif options.interval:
            clock_of |= dict.fromkeys(table, even_clock(options.interval))
        for channel in table if not (named and own) else ():
            if channel not in own and (clock := _waveform(channel, first, has_other=bool(own))):
                clock_of[channel] = clock
                rival_of.pop(channel, None)
    if not clock_of:
        raise AirpathError(
            f"no channel is a waveform over time, or has a time channel of its length. {NO_TIME} "
            "If the time channel has an unusual name, set logs.time."
        )
    clock_of = {channel: clock_of[channel] for channel in channels if channel in clock_of}
    return Timing(list(dict.fromkeys(clock_of.values())), clock_of, rival_of)


def _is_clock(channel: Channel) -> bool:
    return channel.address.dtype.kind == "M" or (is_time(channel) and channel.label != "T")


def _first_times(channel: Channel) -> NDArray[Any]:
    return _times(channel.address[:PEEKED])


def _start(channel: Channel) -> Any:
    start = channel.address.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _UNSET else None


def _waveform(channel: Channel, first: Any, has_other: bool) -> Channel | None:
    """Its clock, counted from the `first` start in the file."""
    properties = channel.address.properties
    step = float(properties.get("wf_increment", 0))
    unit = canonical(str(properties.get("wf_xunit_string") or "s"))
    axis = str(properties.get("wf_xname") or "time").casefold()
    # LabVIEW gives a step of 1 to values that came one by one, however far apart.
    is_default = step == 1 and (has_other or properties.get("wf_samples") == 1)
    if not step > 0 or is_default or unit not in SECONDS or axis.startswith("freq"):
        return None
    start = _start(channel)
    delay = 0 if start is None else (start - first) / np.timedelta64(1, "s")
    offset = float(properties.get("wf_start_offset", 0))
    return even_clock(step * SECONDS[unit], delay + offset * SECONDS[unit])


def _require_scaled(channel: Channel) -> None:
    """npTDMS gives the raw numbers where it does not know a scale."""
    from nptdms.scaling import get_scaling

    properties = channel.address.properties
    is_raw = properties.get("NI_Scaling_Status", "unscaled") == "unscaled"
    has_scale = any(key.endswith("]_Scale_Type") for key in properties)
    if is_raw and has_scale and get_scaling(properties, {}, {}) is None:
        raise AirpathError(
            f"the channel {shown(channel.label)} holds raw numbers with a scale that cannot be "
            "read. Save it scaled."
        )


def _numbers(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.kind in "biuf":
        return np.asarray(data, dtype=float)
    cells = data if data.dtype.kind == "O" else [""] * len(data)
    # LabVIEW writes no mark between thousands, so a comma is the decimal mark.
    return np.array([parse_number(c.strip().replace(",", "."), ".") for c in cells], dtype=float)


def _times(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.kind == "O" and any(map(is_stamp, data[:100])):
        return parse_stamps(data.tolist())
    return data if data.dtype.kind == "M" else _numbers(data)
