"""A study: a folder with config/, raw/ and results/."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError, suggestion
from airpath.core.schedule import Schedule
from airpath.logs.options import LogRequest
from airpath.logs.samples import Signal
from airpath.models.place import Place, places_of
from airpath.study.config import Config, Exclusion
from airpath.study.config_file import read_config
from airpath.study.grid import Point, files_in, read_grid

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

    @cached_property
    def places(self) -> dict[str, Place]:
        """By point: where its logs should have been recorded."""
        return places_in(self.config, self.points)

    def files(self, point: Point, of: str = "log") -> list[str]:
        """Its logs, or with `of="validation"` its validation logs."""
        return files_in(getattr(point, of), self.root)


def places_in(config: Config, points: Sequence[Point]) -> dict[str, Place]:
    excited = {(s.channel or s.name).casefold() for s in (*config.signals, *config.disturbances)}
    is_excited = [axis.channel.casefold() in excited for axis in axis_signals(config)]
    coordinates = np.array([point.coordinates for point in points])
    places = places_of(coordinates, axis_signals(config), is_excited)
    return {point.name: place for point, place in zip(points, places, strict=True)}


def simulated_noise(config: Config) -> tuple[float, ...]:
    """By state, from simulation.noise."""
    given, states = config.simulation.noise, [state.name for state in config.states]
    for name in sorted(given.keys() - states):
        raise AirpathError(
            f"{CONFIG}: simulation.noise: '{name}' is not a state. {suggestion(name, states)}"
        )
    return tuple(given.get(state, 0.0) for state in states)


def axis_signals(config: Config) -> tuple[Signal, ...]:
    return tuple(Signal(a.name, a.channel or a.name, a.unit) for a in config.schedule)


def open_study(root: Path = Path()) -> Study:
    if not (root / CONFIG).is_file():
        raise AirpathError(
            f"{root / CONFIG} is missing. Run this in a study's folder, or make one with "
            "'airpath init DIR'."
        )
    config = read_config(root / CONFIG)
    points = read_grid(root / GRID, config, root)
    by_name = {point.name: point for point in points}
    for exclusion in config.identification.exclude:
        where = f"{root / CONFIG}: identification.exclude names point '{exclusion.point}'"
        if exclusion.point not in by_name:
            raise AirpathError(f"{where}, not in the grid. {suggestion(exclusion.point, by_name)}")
        if exclusion.of == "validation" and not by_name[exclusion.point].validation:
            raise AirpathError(f"{where}, which has no validation log. Remove 'of: validation'.")
        files = files_in(getattr(by_name[exclusion.point], exclusion.of), root)
        if exclusion.file is None and len(files) > 1:
            raise AirpathError(
                f"{where}, which has several logs, each with its own clock. Say which one is "
                f"meant, as in 'file: {files[0]}'."
            )
        if exclusion.file and not any(_is_about(exclusion, file) for file in files):
            raise AirpathError(
                f"{where}, whose column '{exclusion.of}' in the grid does not list "
                f"'{exclusion.file}'. {suggestion(exclusion.file, files)}"
            )
    return Study(root, config, points)


def _is_about(exclusion: Exclusion, file: str) -> bool:
    meant = (exclusion.file or file).replace("\\", "/")
    return os.path.normpath(meant) == os.path.normpath(file)


def log_request(config: Config, point: Point | None, of: str = "log", file: str = "") -> LogRequest:
    """How to read one of a point's logs, or with `of="validation"` of its validation logs."""
    trims = point.trim if point and point.trim else [None] * len(config.signals)
    valid = {state.name: state.valid for state in config.states}
    signals = tuple(
        Signal(s.name, s.channel or s.name, s.unit, trim, valid=valid.get(s.name))
        for s, trim in zip(config.signals, trims, strict=True)
    )
    exclude = tuple(
        (exclusion.start, exclusion.end)
        for exclusion in config.identification.exclude
        if point
        and (exclusion.point, exclusion.of) == (point.name, of)
        and _is_about(exclusion, file)
    )
    v_trims = point.v_trim if point else [np.nan] * len(config.disturbances)
    disturbances = (
        Signal(v.name, v.channel or v.name, v.unit, None if np.isnan(trim) else trim, True)
        for v, trim in zip(config.disturbances, v_trims, strict=True)
    )
    count = len(config.states)
    measured = (*signals[:count], *disturbances)
    return LogRequest(
        measured, signals[count:], config.sample_time, config.logs, exclude, axis_signals(config)
    )
