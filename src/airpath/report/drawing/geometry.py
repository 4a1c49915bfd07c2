"""From values to places in a chart: axes, their ticks, and the paths of lines."""

from dataclasses import dataclass
from math import ceil, floor, log10

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.core.wording import number

WIDTH, HEIGHT = 2000, 500  # of the grid that paths are rounded to


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    @staticmethod
    def around(values: Array, padding: float = 0.0) -> "Axis":
        """Values that differ by no more than rounding get an axis on which they look flat."""
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
        is_flat = high - low <= 1e-10 * abs(high)
        extra = (abs(high) / 100 or 1.0) if is_flat else padding * (high - low)
        return Axis(low - extra, high + extra)

    @property
    def span(self) -> float:
        return self.high - self.low

    def share(self, values: Array) -> Array:
        return (values - self.low) / self.span

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """The share and label of about `most` round values, and of two at least."""
        step = round_above(self.span / most)
        while floor(self.high / step) <= ceil(self.low / step):
            step = round_above(step / 2.6)
        digits = floor(log10(max(-self.low, self.high))) - floor(log10(step)) + 1
        values = step * np.arange(ceil(self.low / step), floor(self.high / step) + 1, dtype=float)
        labels = [number(value, max(digits, 1)) for value in values.tolist()]
        return list(zip(self.share(values).tolist(), labels, strict=True))


def round_above(value: float) -> float:
    """The least of 1, 2, 5, 10, 20, … that is not under `value`."""
    decade = 10.0 ** floor(log10(value))
    return next(size * decade for size in (1, 2, 5, 10) if size * decade >= value * (1 - 1e-9))


def path_data(x: Array, y: Array, columns: int) -> str:
    """An SVG path through shares of the axes, with at most two points in each of `columns`."""
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(rows):
        return ""
    x, y, after_gap = x[rows], np.clip(y[rows], -1, 2), np.diff(rows, prepend=-2) > 1
    kept = _extremes(y, np.floor(x * columns), after_gap)
    points = np.rint(np.column_stack([WIDTH * x[kept], HEIGHT * (1 - y[kept])])).astype(int)
    # Each piece starts with a step of no length, so that a lone point shows as a dot.
    return "".join(
        f"M{piece[0, 0]} {piece[0, 1]}l0 0 "
        + " ".join(map(str, np.diff(piece, axis=0).ravel().tolist())).replace(" -", "-")
        for piece in np.split(points, np.flatnonzero(after_gap[kept])[1:])
    )


def _extremes(y: Array, column: Array, after_gap: Mask) -> Indices:
    """Each piece's ends, and each column's lowest and highest row, so that no spike is lost."""
    is_first = after_gap | (np.diff(column, prepend=0) != 0)
    starts, group, rows = np.flatnonzero(is_first), np.cumsum(is_first) - 1, np.arange(len(y))
    kept = after_gap | np.roll(after_gap, -1)
    for extreme in (np.minimum, np.maximum):
        reaches = y == extreme.reduceat(y, starts)[group]
        kept[np.minimum.reduceat(np.where(reaches, rows, len(y)), starts)] = True
    return np.flatnonzero(kept)
