"""The fast way through a block of text whose rows are all alike."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv


def read_regular(
    block: str,
    separator: str,
    mark: str,
    width: int,
    wanted: Collection[int],
    stamped: Collection[int],
    times: Collection[int],
    spare: Collection[int],
) -> dict[int, Any] | None:
    """The wanted columns, or None if any row needs more care. `spare` columns must be empty."""
    if "#" in block or block.startswith(("%", "/")):  # a comment may look like a row
        return None
    types = {str(i): pyarrow.string() if i in stamped else pyarrow.float64() for i in wanted}
    types |= {str(i): pyarrow.null() for i in spare}
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(block.encode()),
            pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(width)]),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), decimal_point=mark
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if all(table[str(i)].null_count for i in times):
        return None
    return {
        i: [cell.strip() for cell in table[str(i)].to_pylist()]
        if i in stamped
        else np.asarray(table[str(i)])
        for i in wanted
    }
