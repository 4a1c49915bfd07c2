"""The fast way through a block of text whose rows are all alike."""

from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv

from airpath.logs.plan import Plan
from airpath.logs.stamps import is_stamp


def read_regular(block: str, plan: Plan) -> tuple[dict[int, Any], int] | None:
    """The planned columns and the number of lines, or None if any row needs more care."""
    # A comment may look like a row, and a stray quote may swallow rows.
    has_comment = any(mark in block and f"\n{mark}" in f"\n{block}" for mark in "#%/")
    if has_comment or plan.mark is None or plan.layout.percent & plan.names.keys():
        return None
    try:
        table = _parse(block, plan, plan.mark[0])
    except (pyarrow.ArrowInvalid, pyarrow.ArrowKeyError):
        return None
    lines = block.count("\n") if '"' in block else table.num_rows
    if table.num_rows < lines or all(table[str(i)].null_count for i in plan.times):
        return None
    columns = {
        i: [cell.strip() for cell in table[str(i)].to_pylist()]
        if i in plan.stamped
        else np.asarray(table[str(i)])
        for i in plan.names
    }
    if not all(is_stamp(cell) for i in plan.stamped for cell in columns[i]):
        return None
    return columns, lines


def _parse(block: str, plan: Plan, mark: str) -> Any:
    types = {
        str(i): pyarrow.string() if i in plan.stamped else pyarrow.float64() for i in plan.names
    }
    types |= {str(i): pyarrow.null() for i in range(plan.layout.width, plan.usual_width)}
    return pyarrow.csv.read_csv(
        pyarrow.BufferReader(block.encode(errors="replace")),
        pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(plan.usual_width)]),
        pyarrow.csv.ParseOptions(delimiter=plan.layout.separator, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=types, include_columns=list(types), decimal_point=mark
        ),
    )
