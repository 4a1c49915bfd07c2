"""Reading and writing tuning.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from airpath.errors import AirpathError, suggestion
from airpath.files import csv_text
from airpath.logs.table import read_table
from airpath.study.columns import point_names, reject_misspelt_columns
from airpath.tuning import PARAMETERS, Tuning, column_names

MOST_WEIGHT = 1000


def read_tuning(
    path: Path, points: Sequence[str], outputs: Sequence[str], inputs: Sequence[str]
) -> Tuning:
    """NaN stands wherever the default applies."""
    tuning = Tuning.unset(len(points), len(outputs), len(inputs))
    if not path.exists():
        return tuning
    table, columns = read_table(path, "point"), column_names(outputs, inputs)
    reject_misspelt_columns(path, table, ["point", *columns], PARAMETERS)
    given = Tuning.unset(len(table.lines), len(outputs), len(inputs))
    for index, column in enumerate(columns):
        if table.has(column):
            given.table[:, index] = table.numbers(column, "s" if index < len(outputs) else "")
    rows = {name.casefold(): row for row, name in enumerate(points)}
    for name, line, values in zip(point_names(path, table), table.lines, given.table, strict=True):
        if name.casefold() not in rows:
            raise AirpathError(
                f"{path}, line {line}: the grid has no point '{name}', so rename or remove this "
                f"row. {suggestion(name, points)}"
            )
        if problem := _problem(given.like(values[None])):
            raise AirpathError(f"{path}, line {line}, point {name}: {problem}.")
        tuning.table[rows[name.casefold()]] = values
    return tuning


def _problem(row: Tuning) -> str:
    weights = np.append(row.smoothness, row.damping)
    if np.isinf(row.table).any():
        return "give finite numbers"
    if (row.tau <= 0).any():
        return "every tau must be above zero"
    if (weights < 0).any() or (weights > MOST_WEIGHT).any():
        return f"smoothness and damping must be between 0 and {MOST_WEIGHT}"
    if ((row.adaptation < 0) | (row.adaptation > 1)).any():
        return "adaptation must be between 0 and 1"
    if np.isnan(row.priority).any() and not np.isnan(row.priority).all():
        return "give the priority of every output, or of none"
    if (row.priority < 0).any() or row.priority.sum() == 0:
        return "no priority may be negative, and one must be above zero"
    return ""


def tuning_text(
    points: Sequence[str], outputs: Sequence[str], inputs: Sequence[str], tuning: Tuning
) -> str:
    """To six digits, which is what a reviewer can read and more than a response can show."""
    rows = [[float(f"{value:.6g}") for value in row] for row in tuning.table]
    named = ([name, *row] for name, row in zip(points, rows, strict=True))
    return csv_text([["point", *column_names(outputs, inputs)], *named])
