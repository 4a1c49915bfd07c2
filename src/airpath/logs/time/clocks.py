"""Which columns of a table hold time, and which of them belongs to each channel."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airpath.arrays import Array
from airpath.errors import AirpathError, suggestion
from airpath.logs.channels import Channel, Log, Trace, matches
from airpath.logs.messages import printable, shown
from airpath.logs.options import LogOptions
from airpath.logs.text.cells import folded
from airpath.logs.units.conversion import SECONDS, canonical, is_stated

# Given value columns and time columns, their contents. Time may be numbers or numpy's time types.
Fetch = Callable[[list[Channel], list[Channel]], dict[Channel, NDArray[Any]]]

_TIME_WORDS = [  # the first is preferred
    *("time", "zeit", "temps", "tiempo", "tempo", "tid", "tout", "elapsed", "elapsed_time"),
    *("time_elapsed", "rel_time", "relative_time", "timestamp", "timestamps", "time_stamp"),
    *("zeitstempel", "datetime", "date_time", "date/time", "uhrzeit", "t", "seconds"),
]


def time_rank(name: str) -> int | None:
    """How surely a column of this name is time, 0 being the surest; None if it is not."""
    stem = _split_time_unit(name)[0]
    return _TIME_WORDS.index(stem) if stem in _TIME_WORDS else None


def _split_time_unit(name: str) -> tuple[str, str]:
    stem, _, ending = folded(name).replace("/", "_").rpartition("_")
    return (stem, ending) if stem and canonical(ending) in SECONDS else (folded(name), "")


def is_time(column: Channel) -> bool:
    """A lone T is as often a temperature, so its unit must not say otherwise."""
    if folded(column.name) == "t" and is_stated(column.unit):
        return canonical(column.unit) in SECONDS
    return time_rank(column.name) is not None


def is_time_of(clock: Channel, channel: Channel) -> bool:
    """Whether `clock` is named after `channel`, as time_p_im or p_im_t is."""
    name = re.escape(folded(channel.name))
    pattern = rf"(time|zeit|t)[_.]{name}|{name}[_.](time|zeit|t)"
    in_time_units = not is_stated(clock.unit) or canonical(clock.unit) in SECONDS
    return in_time_units and bool(re.fullmatch(pattern, _split_time_unit(clock.name)[0]))


def assign_clocks(
    columns: Sequence[Channel], options: LogOptions, wanted: Sequence[str]
) -> tuple[list[Channel], dict[Channel, Channel]]:
    """The time columns, and for every other column the time column that it follows."""
    signals = {channel for name in wanted for channel in matches(columns, name)}
    clocks = _clocks([column for column in columns if column not in signals], columns, options)
    # Pairs are (time, value) unless the table ends with a time column and starts without one.
    backwards = columns[-1] is clocks[-1] and columns[0] is not clocks[0]
    current, clock_of = clocks[-1 if backwards else 0], {}
    for column in reversed(columns) if backwards else columns:
        if column in clocks:
            current = column
        else:
            clock_of[column] = current
    return clocks, clock_of


def _clocks(
    candidates: list[Channel], columns: Sequence[Channel], options: LogOptions
) -> list[Channel]:
    if options.time:
        if named := matches(columns, options.time):
            return named
        hint = suggestion(options.time, [printable(column.name) for column in columns])
        raise AirpathError(f"there is no column '{options.time}', which logs.time names. {hint}")
    main = min(filter(is_time, candidates), key=lambda c: time_rank(c.name) or 0, default=None)
    following = dict(pairwise(columns))
    clocks = [
        column
        for column in candidates
        if (main and is_time(column) and folded(column.name) == folded(main.name))
        or re.fullmatch(r"(time|zeit|timestamps?)[_.]?\d+_?(m?s|hz)?", folded(column.name))
        or (column in following and is_time_of(column, following[column]))
    ]
    if not clocks:
        names = ", ".join(shown(column.name) for column in columns[:20])
        raise AirpathError(f"no column is called time. Set logs.time to the right one of {names}.")
    return clocks


def seconds(stamps: NDArray[Any], clock: Channel, options: LogOptions) -> Array:
    """Numbers keep their zero; clock times and dates count from the first row."""
    if stamps.dtype.kind in "mM":
        known = stamps[~np.isnat(stamps)]
        return (stamps - known[0]) / np.timedelta64(1, "s") if known.size else stamps.astype(float)
    stated = clock.unit if is_stated(clock.unit) else _split_time_unit(clock.name)[1]
    unit = options.time_unit or canonical(stated or "s")
    if unit not in SECONDS:
        raise AirpathError(
            f"the time column {shown(clock.name)} has the unit {shown(stated)}, which is no unit "
            "of time. Set logs.time_unit, or name another column with logs.time."
        )
    return in_seconds(stamps.astype(float, copy=False), unit)


def in_seconds(time: Array, unit: str) -> Array:
    factor = SECONDS[unit]
    if factor == 1:
        return time
    return time * factor if factor > 1 else time / round(1 / factor)  # 96 / 1000 is just 0.096


def table_log(
    clocks: list[Channel],
    clock_of: dict[Channel, Channel],
    fetch: Fetch,
    options: LogOptions,
    notes: list[str],
) -> Log:
    """A log from columns. With no channel asked for, `load` gives the time column alone."""

    def load(channels: Sequence[Channel]) -> list[Trace]:
        needed = list(dict.fromkeys(clock_of[channel] for channel in channels)) or clocks[:1]
        data = fetch(list(dict.fromkeys(channels)), needed)
        times = {clock: seconds(data[clock], clock, options) for clock in needed}
        _align_starts(times, data)
        traces = [Trace(times[clock_of[channel]], data[channel]) for channel in channels]
        return traces or [Trace(time, np.zeros(len(time))) for time in times.values()]

    return Log(list(clock_of), load, notes)


def _align_starts(times: dict[Channel, Array], data: dict[Channel, NDArray[Any]]) -> None:
    """Several columns of clock times must count from one instant, not each from its own."""
    dated = {clock: data[clock] for clock in times if data[clock].dtype.kind in "mM"}
    starts = {
        clock: stamps[~np.isnat(stamps)][0]
        for clock, stamps in dated.items()
        if not np.isnat(stamps).all()
    }
    if dated and len({data[clock].dtype.kind for clock in times}) > 1:
        raise AirpathError("its time columns mix numbers and dates. Choose one with logs.time.")
    for clock, start in starts.items():
        times[clock] += (start - min(starts.values())) / np.timedelta64(1, "s")
