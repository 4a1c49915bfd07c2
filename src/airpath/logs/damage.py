"""Turning whatever a library raises on a damaged file into one message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from airpath.errors import AirpathError
from airpath.logs.cells import shown


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """The libraries document no set of exceptions, and warn about parts that we never use."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except AirpathError:
        raise
    except Exception as error:
        raise AirpathError(
            f"it cannot be read as {kind} ({type(error).__name__}: {shown(str(error))}). "
            "It may be damaged or cut short; copy or export it again."
        ) from None
