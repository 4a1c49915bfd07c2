"""A study: a folder with config/, raw/ and results/."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError, suggestion
from airpath.core.schedule import Schedule
from airpath.logs.options import LogRequest
from airpath.logs.samples import Signal
from airpath.study.config import Config
from airpath.study.config_file import read_config
from airpath.study.grid import Point, read_grid

CONFIG = Path("config/config.yaml")
GRID = Path("config/grid.csv")
TUNING = Path("config/tuning.csv")


@dataclass(frozen=True)
class Study:
    root: Path
    config: Config
    points: list[Point]

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(np.array([point.coordinates for point in self.points]))

    @cached_property
    def trims(self) -> Array | None:
        """(point, signal) from the grid table, or None if they come from the logs."""
        given = [point.trim for point in self.points]
        return None if given[0] is None else np.array(given)


def open_study(root: Path = Path()) -> Study:
    if not (root / CONFIG).is_file():
        raise AirpathError(
            f"{root / CONFIG} is missing. Run this in a study's folder, or make one with "
            "'airpath init DIR'."
        )
    config = read_config(root / CONFIG)
    points = read_grid(root / GRID, config)
    by_name = {point.name: point for point in points}
    for exclusion in config.identification.exclude:
        where = f"{root / CONFIG}: identification.exclude names point '{exclusion.point}'"
        if exclusion.point not in by_name:
            raise AirpathError(f"{where}, not in the grid. {suggestion(exclusion.point, by_name)}")
        if exclusion.of == "validation" and not by_name[exclusion.point].validation:
            raise AirpathError(f"{where}, which has no validation log. Remove 'of: validation'.")
    return Study(root, config, points)


def log_request(config: Config, point: Point | None, of: str = "log") -> LogRequest:
    """How to read a point's log, or with `of="validation"` its validation log."""
    trims = point.trim if point and point.trim else [None] * len(config.signals)
    signals = tuple(
        Signal(signal.name, signal.channel or signal.name, signal.unit, trim)
        for signal, trim in zip(config.signals, trims, strict=True)
    )
    exclude = tuple(
        (exclusion.start, exclusion.end)
        for exclusion in config.identification.exclude
        if point and (exclusion.point, exclusion.of) == (point.name, of)
    )
    v_trims = point.v_trim if point else [np.nan] * len(config.disturbances)
    disturbances = (
        Signal(v.name, v.channel or v.name, v.unit, None if np.isnan(trim) else trim, True)
        for v, trim in zip(config.disturbances, v_trims, strict=True)
    )
    count = len(config.states)
    measured = (*signals[:count], *disturbances)
    return LogRequest(measured, signals[count:], config.sample_time, config.logs, exclude)
