"""A scenario: the operating point at every sample."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.errors import AirpathError
from airpath.logs.read import read_series
from airpath.logs.samples import Signal
from airpath.schedule import Schedule
from airpath.simulation.response import time_constant

TOUR_HOLD = 8  # time constants of the plant
MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Scenario:
    name: str
    time: Array
    operating_point: Array  # (sample, axis)

    def part(self, start: int, end: int) -> "Scenario":
        return Scenario(self.name, self.time[start:end], self.operating_point[start:end])


def read_scenario(path: Path, axes: list[Signal], sample_time: float) -> Scenario:
    """Linear between the file's rows; a time that is repeated marks a step."""
    series = read_series(path, axes)
    start, end = max(time[0] for time, _ in series), min(time[-1] for time, _ in series)
    count = np.floor((end - start) / sample_time + 1e-6) + 1
    if not 2 <= count <= MOST_SAMPLES:
        raise AirpathError(
            f"{path}: the scenario lasts {end - start:g} s, but it must last between 2 and "
            f"{MOST_SAMPLES} samples. Check its time column."
        )
    time = start + sample_time * np.arange(count)
    # Just after each instant, so that rounding cannot put a step one sample late.
    columns = [np.interp(time + 1e-9 * sample_time, *points) for points in series[: len(axes)]]
    return Scenario(path.stem, time, np.reshape(columns, (len(axes), len(time))).T)


def grid_tour(name: str, bundle: Bundle) -> Scenario:
    """Steps from each point to a neighbour, through the whole grid and back."""
    lines = Schedule(bundle.operating_point).members
    order = [point for index, line in enumerate(lines) for point in line[:: (-1) ** index]]
    stays = np.repeat([*order, *order[-2::-1]], TOUR_HOLD * time_constant(bundle))
    time = bundle.sample_time * np.arange(len(stays), dtype=float)
    return Scenario(name, time, bundle.operating_point[stays])
