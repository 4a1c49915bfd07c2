"""A log as the pipeline sees it."""

from dataclasses import dataclass, field

from airpath.core.arrays import Array, Indices


@dataclass(frozen=True)
class Signal:
    """A signal wanted from a log. `trim`, where known, only serves to catch a wrong unit."""

    name: str
    channel: str
    unit: str = ""
    trim: float | None = None
    is_disturbance: bool = False  # read among the states, but it may move in steps as an input does


@dataclass(frozen=True)
class Origins:
    """Where the signals came from, states first: value = logged * factor + offset."""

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
