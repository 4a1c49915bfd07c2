"""A log as the pipeline sees it."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from airpath.core.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Signal:
    """A signal wanted from a log. `trim`, where known, only serves to catch a wrong unit."""

    name: str
    channel: str
    unit: str = ""
    trim: float | None = None
    is_disturbance: bool = False  # read among the states, but it may move in steps as an input does
    valid: tuple[float, float] | None = None  # a value outside is missing


@dataclass(frozen=True)
class Origins:
    """Where the signals came from, states first: value = logged * factor + offset.

    Of several logs, each signal is listed once for each.
    """

    signals: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()  # as the log writes them
    units: tuple[str, ...] = ()  # from the log or from logs.units; "" where none was found
    factors: tuple[float, ...] = ()
    offsets: tuple[float, ...] = ()


@dataclass(frozen=True)
class Samples:
    """Finite values on the sample-time raster, in the config's units.

    Rows k and k + 1 are one sample apart exactly when their segment numbers are equal.
    """

    time: Array  # (sample,) s; the same clock as the config's excluded ranges
    x: Array  # (sample, state), at the instants
    u: Array  # (sample, input), mean over the interval that follows
    segment: Indices  # (sample,)
    warnings: tuple[str, ...] = ()
    origins: Origins = field(default_factory=Origins)
    files: tuple[str, ...] = ()  # by segment, if there are several logs; each has its own clock

    def files_at(self, rows: Indices) -> list[str]:
        return [self.files[segment] for segment in self.segment[rows]] if self.files else []

    def rows(self, which: Mask | Indices) -> "Samples":
        """With their segment numbers, so take no row from the middle of a segment."""
        taken = {name: getattr(self, name)[which] for name in ("time", "x", "u", "segment")}
        return replace(self, **taken)

    def without(self, dropped: Mask) -> "Samples":
        """Of one log, split where rows are dropped. A row alone in its segment is of no use."""
        segment = np.cumsum(np.r_[True, dropped[:-1] | (np.diff(self.segment) != 0)])
        keep = ~dropped & (np.bincount(segment, weights=~dropped)[segment] > 1)
        return replace(self.rows(keep), segment=np.unique(segment[keep], return_inverse=True)[1])


def holes_in(x: Array) -> Mask:
    """The rows in which a state is missing."""
    return np.asarray(np.isnan(x).any(axis=1))


def joined(logs: Mapping[str, Samples]) -> Samples:
    """One after the other, by their files' names. No segment spans two."""
    parts = list(logs.values())
    if len(parts) == 1:
        return parts[0]
    files, segments = list[str](), []
    for name, log in logs.items():
        segments.append(log.segment + len(files))
        files += [name] * (int(log.segment[-1]) + 1)
    origins = zip(*(astuple(log.origins) for log in parts), strict=True)
    return Samples(
        np.concatenate([log.time for log in parts]),
        np.vstack([log.x for log in parts]),
        np.vstack([log.u for log in parts]),
        np.concatenate(segments),
        tuple(f"{name}: {warning}" for name, log in logs.items() for warning in log.warnings),
        Origins(*(sum(entries, ()) for entries in origins)),
        tuple(files),
    )
