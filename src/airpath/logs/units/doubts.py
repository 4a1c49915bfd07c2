"""Signs that a log states a unit for a channel, though none was found."""

from collections.abc import Iterator

from airpath.logs.channels import Channel
from airpath.logs.messages import shown
from airpath.logs.samples import Signal
from airpath.logs.units.conversion import same_kind
from airpath.logs.units.headings import mentioned_units, unread_brackets
from airpath.logs.units.spelling import canonical, units_conflict


def unit_warnings(signal: Signal, channel: Channel) -> Iterator[str]:
    """For a channel without a unit, whose values are taken to be in the config's."""
    if text := next(_unread(signal.unit, channel), None):
        yield (
            f"No unit was found for {signal.name}, so its values are taken to be in {signal.unit}. "
            f"But the log's header holds {shown(text)}, which was not understood and may give "
            f"another. Set logs.units.{signal.name} to the unit of the values in the log."
        )


def _unread(wanted: str, channel: Channel) -> Iterator[str]:
    if unread_brackets(channel.name) or _has_other(mentioned_units(channel.name), wanted):
        yield channel.label
    yield from channel.remarks
    for line in channel.preamble:
        # In a sentence, a single letter is seldom a unit.
        units = [unit for unit in mentioned_units(line) if len(unit) > 1 or unit == "%"]
        if _has_other(units, wanted):
            yield line


def _has_other(units: list[str], wanted: str) -> bool:
    others = {canonical(unit) for unit in units if units_conflict(unit, wanted)}
    return any(same_kind(unit, wanted) for unit in others)
