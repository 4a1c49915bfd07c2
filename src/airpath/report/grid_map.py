"""Where the points and the ticks stand on the map of the grid, in the SVG's pixels."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array

WIDTH, LEFT, BOTTOM, PADDING = 960, 70, 46, 44
LEAST_TICK_GAP = 40
ROOM_FOR_FIGURES = 110, 58  # across and up, for a point's fit and loop under its name


@dataclass(frozen=True)
class GridMap:
    """Ticks are pixels with their values. The axes meet at (`left`, `base`)."""

    x: list[float]
    y: list[float]
    visits: list[list[float]]
    x_ticks: list[tuple[float, float]]
    y_ticks: list[tuple[float, float]]
    is_roomy: bool
    base: int
    height: int
    left: int = LEFT
    width: int = WIDTH


def grid_map(places: Array, visits: Array) -> GridMap:
    """Both are (place, axis). `visits` are drawn on the points' scales."""
    both, is_plane = np.vstack([places, visits]), places.shape[1] == 2
    first, second = both[:, 0], both[:, 1] if is_plane else np.zeros(len(both))
    longest_line = int(np.unique(places[:, 0], return_counts=True)[1].max())
    base = 2 * PADDING + min(70 * (longest_line - 1), 480)
    if np.ptp(second) > 0:
        base = max(base, 4 * PADDING)
    pixels = (
        _pixels(first, LEFT + 2 * PADDING, WIDTH - 3 * PADDING),
        _pixels(second, base - PADDING, PADDING),
    )
    (x, y), others = np.hsplit(np.array(pixels), [len(places)])
    y_ticks = _ticks(y, places[:, 1], LEAST_TICK_GAP / 2) if is_plane else []
    x_ticks = _ticks(x, places[:, 0], LEAST_TICK_GAP)
    return GridMap(
        x.tolist(),
        y.tolist(),
        others.T.tolist(),
        x_ticks,
        y_ticks,
        _is_roomy(x, y),
        base,
        base + BOTTOM,
    )


def _pixels(values: Array, start: float, end: float) -> Array:
    span = np.ptp(values)
    along = (values - values.min()) / span if span else np.full(len(values), 0.5)
    return np.round(start + along * (end - start), 1)


def _ticks(pixels: Array, values: Array, gap: float) -> list[tuple[float, float]]:
    """At the points' own values, leaving out any that would touch the one before."""
    ticks: list[tuple[float, float]] = []
    for pixel, value in sorted(zip(pixels.tolist(), values.tolist(), strict=True)):
        if not ticks or pixel - ticks[-1][0] >= gap:
            ticks.append((pixel, value))
    return ticks


def _is_roomy(x: Array, y: Array) -> bool:
    across, up = ROOM_FOR_FIGURES
    close = (np.abs(x - x[:, None]) < across) & (np.abs(y - y[:, None]) < up)
    return bool(close.sum() == len(x))
