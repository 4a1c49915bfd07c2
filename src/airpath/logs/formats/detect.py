"""The one place that picks a reader for a file. Each format's library loads only when needed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from airpath.errors import AirpathError, located
from airpath.logs.channels import Log
from airpath.logs.limits import LOG_BYTES, require_file, unreadable
from airpath.logs.options import LogOptions

_REFUSED = {
    (b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): (
        "it is a compressed archive. Unpack it first."
    ),
    (b"\xd0\xcf\x11\xe0",): "it is an old or encrypted Excel file. Save it as plain .xlsx or .csv.",
    (b"version https://git-lfs",): "it is a Git LFS pointer. Fetch the log with `git lfs pull`.",
}


@contextmanager
def open_log(path: Path, options: LogOptions, wanted: Sequence[str] = ()) -> Iterator[Log]:
    """Open a log by its content, whatever its name ends in. Errors inside name the file."""
    # Wild numbers overflow to infinity, which later counts as missing.
    with located(str(path)), np.errstate(all="ignore"):
        require_file(path, LOG_BYTES)
        try:
            yield from _reader(path, options, wanted)
        except OSError as error:
            raise unreadable(error) from None
        except UnicodeError:
            raise AirpathError("it is not in the encoding that logs.encoding names.") from None


def _reader(path: Path, options: LogOptions, wanted: Sequence[str]) -> Iterator[Log]:
    with path.open("rb") as file:
        start = file.read(128)
    if not start:
        raise AirpathError("the file is empty. Export the log again.")
    for marks, message in _REFUSED.items():
        if start.startswith(marks):
            raise AirpathError(message)
    if start.startswith((b"MDF     ", b"UnFinMF ")):
        from airpath.logs.formats.mdf import open_mdf

        with open_mdf(path) as log:
            yield log
    elif start.startswith(b"MATLAB") and start[126:] in (b"IM", b"MI"):
        from airpath.logs.formats.mat import open_mat

        with open_mat(path, options, wanted) as log:
            yield log
    elif start.startswith(b"PAR1"):
        from airpath.logs.formats.parquet import open_parquet

        with open_parquet(path, options, wanted) as log:
            yield log
    elif start.startswith(b"PK\x03\x04"):
        from airpath.logs.formats.xlsx import open_workbook

        yield open_workbook(path, options, wanted)
    else:
        from airpath.logs.formats.delimited import open_text

        yield open_text(path, options, wanted)
