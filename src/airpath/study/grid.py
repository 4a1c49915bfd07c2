"""Reading config/grid.csv: the operating points, their logs and their trims."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.table import Table, read_table
from airpath.study.columns import point_names, reject_misspelt_columns
from airpath.study.config import Config, safe_file_name

MOST_POINTS = 5000


@dataclass(frozen=True)
class Point:
    name: str
    log: str
    validation: str | None
    coordinates: tuple[float, ...]
    trim: tuple[float, ...] | None  # states, then inputs; None leaves it to the log
    v_trim: tuple[float, ...] = ()  # by disturbance; NaN leaves it to the log


def read_grid(path: Path, config: Config) -> list[Point]:
    table = read_table(path, "point")
    axes = {axis.name: axis.unit for axis in config.schedule}
    trims = {f"trim_{signal.name}": signal.unit for signal in config.signals}
    v_trims = {f"trim_{signal.name}": signal.unit for signal in config.disturbances}
    known = ["point", "log", "validation", *axes, *trims, *v_trims]
    reject_misspelt_columns(path, table, known, ("trim_",))
    names = point_names(path, table)
    if not names:
        raise AirpathError(f"{path}: there are no points; add a row for each.")
    if len(names) > MOST_POINTS:
        raise AirpathError(
            f"{path}: there are {len(names)} points, and the limit is {MOST_POINTS}. Thin the "
            "grid: trims are interpolated between points."
        )
    logs = _paths(table, "log")
    validations = _paths(table, "validation") if table.has("validation") else [""] * len(names)
    coordinates = _filled(path, table, axes, "Every point needs its place on the schedule.")
    has_trims = any(table.has(column) and any(table.text(column)) for column in trims)
    advice = "Give every trim of every point, or none to take them from the logs."
    values = _filled(path, table, trims, advice) if has_trims else None
    v_values = [
        _filled(path, table, {column: unit}, "Give it for every point, or for none.")[:, 0]
        if table.has(column) and any(table.text(column))
        else np.full(len(names), np.nan)
        for column, unit in v_trims.items()
    ]
    points = [
        Point(
            name,
            logs[row],
            validations[row] or None,
            tuple(coordinates[row].tolist()),
            None if values is None else tuple(values[row].tolist()),
            tuple(float(column[row]) for column in v_values),
        )
        for row, name in enumerate(names)
    ]
    _check(path, points, table.lines)
    return points


def _paths(table: Table, column: str) -> list[str]:
    return [cell.replace("\\", "/") for cell in table.text(column)]


def _filled(path: Path, table: Table, units: dict[str, str], advice: str) -> Array:
    """The named columns as (row, column), with a number in every cell."""
    values = np.empty((len(table.lines), len(units)))
    for index, (column, unit) in enumerate(units.items()):
        if not table.has(column):
            raise AirpathError(f"{path}: the column '{column}' is missing. {advice}")
        values[:, index] = table.numbers(column, unit)
        for row in np.flatnonzero(~np.isfinite(values[:, index])):
            raise AirpathError(
                f"{path}, line {table.lines[row]}: point {table.text('point')[row]} has no "
                f"number under '{column}'. {advice}"
            )
    return values


def _check(path: Path, points: list[Point], lines: list[int]) -> None:
    first_at: dict[tuple[float, ...], str] = {}
    for point, line in zip(points, lines, strict=True):
        where = f"{path}, line {line}"
        try:
            safe_file_name(point.name)
        except ValueError as error:
            raise AirpathError(f"{where}: the point name {error}.") from None
        if not point.log:
            raise AirpathError(f"{where}: point {point.name} has no log; name its file.")
        if point.validation == point.log:
            raise AirpathError(
                f"{where}: point {point.name} would be validated on its own training log. "
                "Name another log, or leave the cell empty to validate on the last third."
            )
        if (first := first_at.setdefault(point.coordinates, point.name)) != point.name:
            remedy = "Move or remove one" if point.coordinates else "Add a schedule axis"
            raise AirpathError(
                f"{where}: duplicate point: {point.name} and {first} are at the same "
                f"operating point. {remedy}."
            )
