"""Reading and writing tuning.csv: time constant, priority and smoothness of each output."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from airpath.arrays import Array
from airpath.errors import AirpathError, suggestion
from airpath.files import csv_text
from airpath.logs.table import read_table
from airpath.study.columns import point_names, reject_misspelt_columns

PARAMETERS = ("tau", "priority", "smoothness")


def _columns(outputs: Sequence[str]) -> list[str]:
    return [f"{parameter}_{output}" for parameter in PARAMETERS for output in outputs]


def read_tuning(path: Path, points: Sequence[str], outputs: Sequence[str]) -> Array:
    """(point, parameter, output), with NaN wherever the default applies."""
    tuning = np.full((len(points), len(PARAMETERS), len(outputs)), np.nan)
    if not path.exists():
        return tuning
    table = read_table(path, "point")
    columns = _columns(outputs)
    reject_misspelt_columns(path, table, ["point", *columns], tuple(f"{p}_" for p in PARAMETERS))
    values = np.full((len(table.lines), len(columns)), np.nan)
    for index, column in enumerate(columns):
        if table.has(column):
            values[:, index] = table.numbers(column, "s" if index < len(outputs) else "")
    rows = {name.casefold(): row for row, name in enumerate(points)}
    for name, line, given in zip(point_names(path, table), table.lines, values, strict=True):
        where = f"{path}, line {line}"
        if name.casefold() not in rows:
            raise AirpathError(
                f"{where}: the grid has no point '{name}', so rename or remove this row. "
                f"{suggestion(name, points)}"
            )
        tuning[rows[name.casefold()]] = given.reshape(len(PARAMETERS), -1)
        if problem := _problem(tuning[rows[name.casefold()]]):
            raise AirpathError(f"{where}, point {name}: {problem}.")
    return tuning


def _problem(tuning: Array) -> str:
    tau, priority, smoothness = tuning
    if np.isinf(tuning).any():
        return "give finite numbers"
    if (tau <= 0).any():
        return "every tau must be above zero"
    if (smoothness < 0).any() or (smoothness > 1000).any():
        return "every smoothness must be between 0 and 1000"
    if np.isnan(priority).any() and not np.isnan(priority).all():
        return "give the priority of every output, or of none"
    if (priority < 0).any() or priority.sum() == 0:
        return "no priority may be negative, and one must be above zero"
    return ""


def tuning_text(points: Sequence[str], outputs: Sequence[str], tuning: Array) -> str:
    rows = ([name, *values.ravel().tolist()] for name, values in zip(points, tuning, strict=True))
    return csv_text([["point", *_columns(outputs)], *rows])
