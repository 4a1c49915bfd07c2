"""Reading and writing tuning.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from airpath.core.errors import AirpathError, suggestion
from airpath.core.files import csv_text
from airpath.core.tuning import MOST, PARAMETERS, POSITIVE, Tuning, column_names
from airpath.logs.messages import shown
from airpath.logs.table import read_table
from airpath.study.columns import point_names, reject_misspelt_columns


def read_tuning(
    path: Path,
    points: Sequence[str],
    outputs: Sequence[str],
    inputs: Sequence[str],
    law: str = "envelope",
) -> Tuning:
    """NaN stands wherever the default applies."""
    tuning = Tuning.unset(len(points), len(outputs), len(inputs), law)
    if not path.exists():
        return tuning
    table, columns = read_table(path, "point"), column_names(outputs, inputs, law)
    for other in PARAMETERS:
        for column in column_names(outputs, inputs, other):
            if column not in columns and table.has(column):
                raise AirpathError(
                    f"{path}: the column '{column}' tunes the {other} law, but controller.law is "
                    f"'{law}'. Remove that column, or the file."
                )
    prefixes = tuple(name for names in PARAMETERS.values() for name in names)
    reject_misspelt_columns(path, table, ["point", *columns], prefixes)
    given = Tuning.unset(len(table.lines), len(outputs), len(inputs), law)
    for index, column in enumerate(columns):
        if table.has(column):
            given.table[:, index] = table.numbers(column, "s" if column.startswith("tau_") else "")
    rows = {name.casefold(): row for row, name in enumerate(points)}
    for name, line, values in zip(point_names(path, table), table.lines, given.table, strict=True):
        if name.casefold() not in rows:
            raise AirpathError(
                f"{path}, line {line}: the grid has no point {shown(name)}, so rename or remove "
                f"this row. {suggestion(name, points)}"
            )
        if problem := _problem(given.like(values[None])):
            raise AirpathError(f"{path}, line {line}, point {name}: {problem}.")
        tuning.table[rows[name.casefold()]] = values
    return tuning


def _problem(row: Tuning) -> str:
    if np.isinf(row.table).any():
        return "give finite numbers"
    for name, values in row.parameters.items():
        if name in POSITIVE and (values <= 0).any():
            return f"every {name} must be above zero"
        if name in MOST and ((values < 0) | (values > MOST[name])).any():
            return f"{name} must be between 0 and {MOST[name]}"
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
    return csv_text([["point", *column_names(outputs, inputs, tuning.law)], *named])
