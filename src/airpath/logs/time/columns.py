"""From a format's columns of values and of time stamps to a log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError, located
from airpath.logs.channels import Channel, Log, Trace
from airpath.logs.messages import shown
from airpath.logs.options import LogOptions
from airpath.logs.time.clocks import Even, Timing, time_unit
from airpath.logs.units.spelling import SECONDS, canonical

Contents = dict[Channel, NDArray[Any]]  # time may be numbers or numpy's time types
Fetch = Callable[[list[Channel], list[Channel]], Contents]  # given value and time columns


@dataclass(frozen=True)
class Columns:
    timing: Timing
    fetch: Fetch
    notes: list[str] = field(default_factory=list)  # what `fetch` had to leave out


def columns_log(columns: Columns, options: LogOptions) -> Log:
    """With no channel asked for, `load` gives the time column alone."""
    timing, warnings = columns.timing, list[str]()

    def load(channels: Sequence[Channel]) -> list[Trace]:
        clocks = dict.fromkeys(timing.clock_of[channel] for channel in channels)
        stored = [c for c in clocks or timing.clocks[:1] if not isinstance(c.address, Even)]
        data = columns.fetch(list(dict.fromkeys(channels)), stored)
        times = {clock: _seconds(data[clock], clock, options) for clock in stored}
        _align_starts(times, data)
        warnings.extend(_two_clocks(channels, timing))
        traces, evens = [], dict[tuple[Even, int], Array]()
        for channel in channels:
            clock, values = timing.clock_of[channel], data[channel]
            key = (even := clock.address), len(values)
            if isinstance(even, Even) and key not in evens:
                evens[key] = even.start + even.step * np.arange(len(values))
            traces.append(Trace(evens[key] if isinstance(even, Even) else times[clock], values))
        if any(len(trace.time) != len(trace.values) for trace in traces):
            raise AirpathError("a channel and its time differ in length. Export the log again.")
        return traces or [Trace(time, np.zeros(len(time))) for time in times.values()]

    return Log(list(timing.clock_of), load, columns.notes, warnings)


def joined(parts: Mapping[str, Columns], kind: str) -> Columns:
    """Sheets or groups as one. The name of its part tells a channel from its namesakes."""
    part_of = {
        column: title
        for title, part in parts.items()
        for column in (*part.timing.clocks, *part.timing.clock_of)
    }
    outer = {column: replace(column, group=title) for column, title in part_of.items()}
    inner = {new: column for column, new in outer.items()}
    timings, notes = [part.timing for part in parts.values()], list[str]()

    def fetch(channels: list[Channel], clocks: list[Channel]) -> Contents:
        contents: Contents = {}
        for title, part in parts.items():
            own = [[inner[c] for c in asked if c.group == title] for asked in (channels, clocks)]
            if any(own):
                with located(f"{kind} {shown(title)}"):
                    contents |= {outer[c]: data for c, data in part.fetch(*own).items()}
                notes.extend(f"On {kind} {shown(title)}, {note}" for note in part.notes)
        return contents

    timing = Timing(
        [outer[clock] for one in timings for clock in one.clocks],
        {outer[a]: outer[b] for one in timings for a, b in one.clock_of.items()},
        {outer[a]: outer[b] for one in timings for a, b in one.rival_of.items()},
    )
    return Columns(timing, fetch, notes)


def in_seconds(time: Array, unit: str) -> Array:
    factor = SECONDS[unit]
    if factor == 1:
        return time
    return time * factor if factor > 1 else time / round(1 / factor)  # 96 / 1000 is just 0.096


def _seconds(stamps: NDArray[Any], clock: Channel, options: LogOptions) -> Array:
    """Numbers keep their zero; clock times and dates count from the first row."""
    if stamps.dtype.kind in "mM":
        known = stamps[~np.isnat(stamps)]
        if not known.size:
            return np.full(len(stamps), np.nan)
        return (stamps - known[0]) / np.timedelta64(1, "s")
    unit = options.time_unit or canonical(time_unit(clock))
    if unit not in SECONDS:
        raise AirpathError(
            f"the time column {shown(clock.name)} has the unit {shown(time_unit(clock))}, which is "
            "no unit of time. Set logs.time_unit, or name another column with logs.time."
        )
    return in_seconds(stamps.astype(float, copy=False), unit)


def _align_starts(times: dict[Channel, Array], data: Contents) -> None:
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


def _two_clocks(channels: Sequence[Channel], timing: Timing) -> Iterator[str]:
    timed: dict[tuple[Channel, Channel], list[str]] = {}
    for channel in channels:
        if rival := timing.rival_of.get(channel):
            timed.setdefault((timing.clock_of[channel], rival), []).append(shown(channel.name))
    for pair, names in timed.items():
        is_repeat = pair[0].name == pair[1].name
        used, other = (shown(f"{c.name}@{c.group}" if is_repeat else c.name) for c in pair)
        yield (
            f"The log has two different clocks, {used} and {other}. The first is used for "
            f"{', '.join(names)}. Name the right time column with logs.time."
        )
