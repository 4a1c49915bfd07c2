"""Checks that the grid and the tuning table share."""

from difflib import get_close_matches
from pathlib import Path

from airpath.core.errors import AirpathError, suggestion
from airpath.logs.table import Table
from airpath.logs.text.cells import folded


def reject_misspelt_columns(
    path: Path, table: Table, known: list[str], prefixes: tuple[str, ...]
) -> None:
    """Spare columns are welcome, but one that was meant as a setting must not be ignored."""
    absent = [folded(name) for name in known if not table.has(name)]
    for column in table.columns:
        name = folded(column)
        meant = name.startswith(prefixes) or get_close_matches(name, absent, cutoff=0.75)
        if meant and name not in map(folded, known):
            raise AirpathError(
                f"{path}: unknown column '{column}'; the columns follow the signals of "
                f"config/config.yaml. {suggestion(column, known)}"
            )


def point_names(
    path: Path, table: Table, remedy: str = "Rename or remove one of them."
) -> list[str]:
    """The `point` column, with no name twice, in any letter case: some disks ignore case."""
    names = table.text("point")
    first_line: dict[str, int] = {}
    for name, line in zip(names, table.lines, strict=True):
        if not name:
            raise AirpathError(f"{path}, line {line}: the point has no name; give it one.")
        if (first := first_line.setdefault(name.casefold(), line)) != line:
            raise AirpathError(
                f"{path}, line {line}: duplicate point '{name}', also on line {first}. {remedy}"
            )
    return names
