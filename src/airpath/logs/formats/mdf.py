"""ASAM MDF 3 and 4, through asammdf."""

import gc
import logging
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF

from airpath.arrays import Array
from airpath.errors import AirpathError
from airpath.logs.channels import Channel, Log, Trace, labelled
from airpath.logs.limits import CHANNELS, LOG_BYTES, VALUES, require_within
from airpath.logs.messages import reading_as, shown
from airpath.logs.time.clocks import in_seconds
from airpath.logs.units.conversion import SECONDS, canonical

_NOT_TIME = {2: "angle", 3: "distance", 4: "index"}  # the standard's synchronisation types


@contextmanager
def open_mdf(path: Path) -> Iterator[Log]:
    with _quiet_logger(), _opened(path) as mdf:
        with reading_as("MDF"):
            channels = _channels(mdf)
        yield Log(channels, lambda wanted: _load(mdf, wanted))


@contextmanager
def _quiet_logger() -> Iterator[None]:
    """asammdf logs a traceback before it raises."""
    logger = logging.getLogger("asammdf")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _opened(path: Path) -> Any:
    # After a failure the half-built object's destructor fails too, and Python would print that.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            with reading_as("MDF"):
                return MDF(path, process_bus_logging=False)  # type: ignore[call-arg]
        except AirpathError as error:
            message = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise AirpathError(message)


def _channels(mdf: Any) -> list[Channel]:
    require_within(sum(len(group.channels) for group in mdf.groups), CHANNELS, "channels")
    return [
        labelled(
            channel.name,
            _unit(channel),
            label,
            (group, index),
            list(channel.display_names),
        )
        for group, label in enumerate(_group_labels(mdf))
        for index, channel in enumerate(mdf.groups[group].channels)
        if index != mdf.masters_db.get(group)
    ]


def _unit(channel: Any) -> str:
    """The standard lets a channel's own unit override that of its conversion."""
    return (getattr(channel, "unit", "") or getattr(channel.conversion, "unit", "") or "").strip()


def _group_labels(mdf: Any) -> list[str]:
    """A raster's name stays the same from log to log, so it is better than its number."""
    names = [getattr(group.channel_group, "acq_name", "") or "" for group in mdf.groups]
    counts = Counter(names)
    return [
        name if counts[name] == 1 and name and not name.isdigit() else str(number)
        for number, name in enumerate(names, start=1)
    ]


def _load(mdf: Any, channels: Sequence[Channel]) -> list[Trace]:
    if not channels:
        raise AirpathError("an MDF file has no time apart from its channels. Use a CSV file.")
    with reading_as("MDF"):
        _require_size(mdf, [channel.address[0] for channel in channels])
        units = {channel.address[0]: _time_unit(mdf, channel) for channel in channels}
        selection = [(None, *channel.address) for channel in channels]
        signals = mdf.select(selection, raw=True, copy_master=False)
        times: dict[int, Array] = {}
        traces = []
        for channel, signal in zip(channels, signals, strict=True):
            group = channel.address[0]
            if group not in times:
                times[group] = in_seconds(np.asarray(signal.timestamps, float), units[group])
            traces.append(Trace(times[group], _physical(signal)))
        return traces


def _require_size(mdf: Any, groups: list[int]) -> None:
    """Sizes come from the blocks' headers, so nothing is unpacked to learn them."""
    rows = sum(mdf.groups[group].channel_group.cycles_nr for group in groups)
    require_within(rows, VALUES, "values in the channels needed")
    blocks = (block for group in set(groups) for block in mdf.groups[group].get_data_blocks())
    require_within(sum(block.original_size or 0 for block in blocks), LOG_BYTES, "bytes unpacked")


def _time_unit(mdf: Any, channel: Channel) -> str:
    group = channel.address[0]
    master = mdf.groups[group].channels[mdf.masters_db[group]] if group in mdf.masters_db else None
    axis = "index" if master is None else _NOT_TIME.get(getattr(master, "sync_type", 1))
    if axis:
        raise AirpathError(
            f"the channel {shown(channel.label)} is recorded over {axis}, not over time. "
            "Export it on a time raster."
        )
    unit = canonical(_unit(master))
    return unit if unit in SECONDS else "s"


def _physical(signal: Any) -> Array:
    """Numbers, with NaN where the logger marked a sample invalid or gave it a text."""
    raw = signal.samples
    if raw.ndim != 1 or raw.dtype.kind not in "biuf":
        return np.full(len(raw), np.nan)
    values = signal.conversion.convert(raw) if signal.conversion else raw
    if values.dtype.kind in "SU":  # a table of states, such as 0 = off and 1 = on
        values = raw
    elif values.dtype.kind == "O":
        values = np.array([np.nan if isinstance(v, bytes | str) else v for v in values])
    values = np.asarray(values, dtype=float)
    if signal.invalidation_bits is not None:
        values = np.where(np.asarray(signal.invalidation_bits), np.nan, values)
    return values
