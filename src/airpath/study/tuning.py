"""Reading and writing tuning.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from airpath.core.errors import AirpathError, suggestion
from airpath.core.files import csv_text
from airpath.core.tuning import Tuning
from airpath.laws.registry import LAWS
from airpath.logs.messages import shown
from airpath.logs.table import read_table
from airpath.study.columns import point_names, reject_misspelt_columns


def read_tuning(
    path: Path, points: Sequence[str], outputs: Sequence[str], inputs: Sequence[str], law: str
) -> Tuning:
    """NaN stands wherever the default applies."""
    unset = {name: kind.unset_tuning(len(points), outputs, inputs) for name, kind in LAWS.items()}
    tuning, columns = unset[law], unset[law].columns
    if not path.exists():
        return tuning
    table = read_table(path, "point")
    for other in unset:
        for column in unset[other].columns:
            if column not in columns and table.has(column):
                raise AirpathError(
                    f"{path}: the column '{column}' tunes the {other} law, but controller.law is "
                    f"'{law}'. Remove that column, or the file."
                )
    prefixes = tuple(kind.name for one in unset.values() for kind in one.kinds)
    reject_misspelt_columns(path, table, ["point", *columns], prefixes)
    given = tuning.unset(len(table.lines))
    for index, (column, kind) in enumerate(zip(columns, tuning.column_kinds, strict=True)):
        if table.has(column):
            given.table[:, index] = table.numbers(column, kind.unit)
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
    for kind, value in zip(row.column_kinds, row.table[0], strict=True):
        if value <= 0 and not kind.may_be_zero:
            return f"every {kind.name} must be above zero"
        if kind.most < np.inf and (value < 0 or value > kind.most):
            return f"{kind.name} must be between 0 and {kind.most}"
    if np.isnan(row.priority).any() and not np.isnan(row.priority).all():
        return "give the priority of every output, or of none"
    if (row.priority < 0).any() or (row.priority.size and row.priority.sum() == 0):
        return "no priority may be negative, and one must be above zero"
    return ""


def tuning_text(points: Sequence[str], tuning: Tuning) -> str:
    """To six digits, which is what a reviewer can read and more than a response can show."""
    rows = [[float(f"{value:.6g}") for value in row] for row in tuning.table]
    named = ([name, *row] for name, row in zip(points, rows, strict=True))
    return csv_text([["point", *tuning.columns], *named])
