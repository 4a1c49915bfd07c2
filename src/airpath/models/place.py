"""Whether a log that holds the schedule's channels was recorded at its point."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.samples import Signal

QUANTILES = (0.02, 0.1, 0.5, 0.9, 0.98)
SMOOTHED = 9  # samples, of which the median is taken: noise and spikes are no travel
# In gaps, which are the distance to the next point on that side:
OFF = 0.25  # a median so far away is a finding
STRAYS = 0.5  # and so is time spent beyond this, where another point is in use
ELSEWHERE = 0.75  # this is another point's place
# In shares of the point's value:
LONE_GAP = 0.5  # stands for the gap on an axis with one value
SENSOR_ERROR = 0.05  # is never refused, however fine the grid


@dataclass(frozen=True)
class Whereabouts:
    """Where a point's logs were. `quantiles` is (file, axis, QUANTILES); NaN with no channel."""

    files: tuple[str, ...] = ()
    quantiles: Array = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Recorded:
    """That part of an experiment, to load it alone."""

    whereabouts: Whereabouts


def quantiles_of(values: Array) -> Array:
    if not len(values):
        return np.full(len(QUANTILES), np.nan)
    size = min(SMOOTHED, len(values))
    blocks = values[: len(values) // size * size].reshape(-1, size)
    return np.quantile(
        np.quantile(blocks, 0.5, axis=1, method="lower"), QUANTILES, method="nearest"
    )


@dataclass(frozen=True)
class Coordinate:
    """A point's place on one axis."""

    axis: Signal
    value: float
    gaps: tuple[float, float]  # below and above
    span: tuple[float, float]  # of the whole grid
    is_excited: bool  # its channel is also a signal's, so the excitation moves it

    def fault(self, quantiles: Array) -> tuple[str, bool]:
        """What is amiss, if anything, and whether it is plainly wrong."""
        away = quantiles - self.value
        gaps = away / np.where(away < 0, *self.gaps) / (2 if self.is_excited else 1)
        # A channel with values far off the grid may have another unit, or another meaning.
        low, high = self.span[0] - OFF * self.gaps[0], self.span[1] + OFF * self.gaps[1]
        is_sure = low <= quantiles[2] <= high and not self.is_excited
        far = (np.abs(gaps) >= ELSEWHERE) & (np.abs(away) > SENSOR_ERROR * abs(self.value))
        name, wanted = self.axis.name, f"the grid puts the point at {self._shown(self.value)}"
        if gaps[-1] - gaps[0] > OFF and np.abs(gaps).max() > STRAYS:
            travel = f"from {quantiles[0]:.5g} to {self._shown(quantiles[-1])}"
            text = f"{name} does not stay at the point: it moves {travel}, and {wanted}"
            return text, bool(is_sure and far[1:-1].any())
        if abs(gaps[2]) > OFF:
            return f"it was recorded at {name} = {self._shown(quantiles[2])}, but {wanted}", bool(
                is_sure and far[2]
            )
        return "", False

    def _shown(self, value: float) -> str:
        return f"{value:.5g} {self.axis.unit}".strip()


@dataclass(frozen=True)
class Place:
    coordinates: tuple[Coordinate, ...]

    def check(self, found: Whereabouts) -> list[str]:
        """Warnings of what is doubtful. What is plainly wrong is an error."""
        warnings = []
        for file, by_axis in zip(found.files, found.quantiles, strict=True):
            for coordinate, quantiles in zip(self.coordinates, by_axis, strict=True):
                fault, is_plain = coordinate.fault(quantiles)
                message = (
                    f"{file}: {fault}, so it may show the plant at another place. Record again at "
                    "the point, correct the grid, or leave the other stretches out with "
                    "identification.exclude; if that channel is misread, set the axis's `channel` "
                    f"or logs.units.{coordinate.axis.name}."
                )
                if is_plain:
                    raise AirpathError(message.replace("it may show", "it shows"))
                warnings += [message] * bool(fault)
        return warnings


def places_of(grid: Array, axes: Sequence[Signal], is_excited: Sequence[bool]) -> Iterator[Place]:
    """`grid` is (point, axis). The second axis is spaced as on the point's own line."""
    everywhere = [np.unique(column) for column in grid.T]
    for row in grid:
        coordinates = []
        for i, (value, values) in enumerate(zip(row.tolist(), everywhere, strict=True)):
            line = np.unique(grid[grid[:, 0] == row[0], i]) if i else values
            gaps = _gaps(line, value) if len(line) > 1 else _lone_gaps(values, value)
            span = float(values[0]), float(values[-1])
            coordinates.append(Coordinate(axes[i], value, gaps, span, is_excited[i]))
        yield Place(tuple(coordinates))


def _gaps(values: Array, value: float) -> tuple[float, float]:
    """An end of the grid has its one gap on both sides."""
    gaps = np.pad(np.diff(values), 1, mode="edge")[np.searchsorted(values, value) :]
    return float(gaps[0]), float(gaps[1])


def _lone_gaps(values: Array, value: float) -> tuple[float, float]:
    """Zero gives no size, so the other lines' values must, or else one unit is allowed."""
    gap = LONE_GAP * (abs(value) or float(np.abs(values).max())) or 1 / OFF
    return gap, gap
