"""A job, its key, and the receipt by which a result is known to be up to date.

The key is a digest of all that decides the result: the stage's code, its arguments, the content
of users' files and the keys of earlier results. File dates play no part.
"""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from airpath.errors import AirpathError
from airpath.files import sha256, write_text
from airpath.stages.code import code_digest
from airpath.stages.records import Record, load

TOUR = "grid_tour"  # stands for a scenario file where the study has none
RECEIPTS = Path("results/.receipts")


@dataclass(frozen=True)
class Source:
    """A user's file as it was when the run was planned; `sha256` is empty if it was unreadable."""

    path: str
    sha256: str

    @staticmethod
    def at(path: str) -> "Source":
        try:
            return Source(path, sha256(Path(path)))
        except OSError:
            return Source(path, "")


@dataclass(frozen=True)
class Result:
    """A job's output, and the key that it must have been made with."""

    path: str
    key: str

    def is_current(self) -> bool:
        try:
            return self._receipt.read_text() == self._state()
        except OSError:
            return False

    def record(self) -> None:
        write_text(self._receipt, self._state())

    def checked(self) -> Path:
        if not self.is_current():
            raise AirpathError(f"{self.path} is out of date or was altered. Delete it and rerun.")
        return Path(self.path)

    def load(self, kind: type[Record]) -> Record:
        return load(kind, self.checked())

    @property
    def _receipt(self) -> Path:
        return RECEIPTS / f"{Path(self.path).relative_to('results')}.txt"

    def _state(self) -> str:
        return f"key {self.key}\nsha256 {sha256(Path(self.path))}\n"


@dataclass(frozen=True)
class Job:
    """Calls `stages.<stage>.run(Path(output), **arguments)`. Errors start with `subject`."""

    stage: str
    output: str
    subject: str
    arguments: dict[str, Any]
    parallel: bool = False  # whether `run` also takes `cores`

    @property
    def module(self) -> str:
        return f"airpath.stages.{self.stage}"

    @cached_property
    def result(self) -> Result:
        text = json.dumps([code_digest(self.module), self.output, self.arguments], default=_plain)
        return Result(self.output, hashlib.sha256(text.encode()).hexdigest())

    @cached_property
    def sources(self) -> list[Source]:
        return list(_found(Source, self.arguments))

    @cached_property
    def needs(self) -> list[Result]:
        return list(_found(Result, self.arguments))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return vars(value)
    return value.model_dump() if hasattr(value, "model_dump") else value.tolist()


def _found(kind: type[Record], value: Any) -> Iterator[Record]:
    if isinstance(value, kind):
        yield value
    elif is_dataclass(value):
        yield from _found(kind, vars(value))
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _found(kind, item)
