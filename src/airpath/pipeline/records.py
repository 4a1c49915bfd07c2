"""Frozen dataclasses of arrays, numbers and text as .npz files, the same bytes every time."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from airpath.core.files import replacing

Record = TypeVar("Record")


def save(record: object, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **dict(_flattened(record, "")))


def load(kind: type[Record], path: Path) -> Record:
    with np.load(path) as file:
        return _rebuilt(kind, "", file)


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if is_dataclass(value):
        for entry in fields(value):
            yield from _flattened(getattr(value, entry.name), f"{name}{entry.name}.")
    elif isinstance(value, list):
        yield f"{name}count", np.array(len(value))
        for index, item in enumerate(value):
            yield from _flattened(item, f"{name}{index}.")
    elif isinstance(value, dict):
        yield f"{name}keys", np.array(list(value), dtype=str)
        for index, item in enumerate(value.values()):
            yield from _flattened(item, f"{name}{index}.")
    else:
        yield name[:-1], np.array(value, order="C")


def _rebuilt(kind: Any, name: str, file: Mapping[str, Any]) -> Any:
    if is_dataclass(kind) and isinstance(kind, type):
        hints, keys = get_type_hints(kind), (entry.name for entry in fields(kind))
        return kind(**{key: _rebuilt(hints[key], f"{name}{key}.", file) for key in keys})
    if get_origin(kind) is list:
        count = int(file[f"{name}count"])
        return [_rebuilt(get_args(kind)[0], f"{name}{index}.", file) for index in range(count)]
    if get_origin(kind) is dict:
        named = enumerate(file[f"{name}keys"].tolist())
        return {key: _rebuilt(get_args(kind)[1], f"{name}{index}.", file) for index, key in named}
    value = file[name[:-1]]
    if get_origin(kind) is tuple:
        return tuple(value.tolist())
    return value.item() if kind in (str, int, float, bool) else value
