"""MAT 4, 5 and 7.3 files as one kind of tree: dicts, lists, texts and numeric arrays."""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from airpath.core.errors import AirpathError
from airpath.logs.limits import CHANNELS, PACKED_BYTES, require_within
from airpath.logs.messages import reading_as

_COMPRESSED = 15  # the type of a zlib-packed variable in MAT 5
_DEPTH = 12
_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")


@dataclass(frozen=True)
class Opaque:
    """An object of one of MATLAB's classes, whose form on disk is not published."""

    kind: str
    name: str = ""  # where its place in the tree does not give it


def is_version_5(start: bytes) -> bool:
    """Version 7.3 starts in the same way."""
    return start.startswith(b"MATLAB") and start[126:] in (b"IM", b"MI")


def is_version_4(start: bytes) -> bool:
    """It has no mark, but starts with a variable's type, its size and its name."""
    for order, machine in (("<", 0), (">", 1)):
        kind, _, _, is_complex, length = struct.unpack(f"{order}5I", start[:20].ljust(20, b"\xff"))
        is_type = kind // 100 == 10 * machine and kind % 100 < 53 and kind % 10 < 3
        if is_type and is_complex < 2 and re.fullmatch(rb"[ -~]+\0+", start[20 : 20 + length]):
            return True
    return False


@contextmanager
def open_tree(path: Path) -> Iterator[dict[str, Any]]:
    """In version 7.3 the arrays are HDF5 datasets, which stay on disk until they are used."""
    with path.open("rb") as file:
        header = file.read(128)
    order = "<" if header[126:] == b"IM" else ">"
    if not is_version_5(header) or struct.unpack(f"{order}H", header[124:126])[0] < 0x200:
        with reading_as("a MAT file"):
            sizes = _unpacked_sizes(path, order) if is_version_5(header) else [path.stat().st_size]
            require_within(sum(sizes), PACKED_BYTES, "bytes unpacked")
            tree = _whole_file(path)
        yield tree
        return
    import h5py

    with reading_as("a MAT file"):
        hdf = h5py.File(path, "r")
    with hdf:
        with reading_as("a MAT file"):
            tree = _HdfTree().node(hdf, 0)
        yield tree


def _whole_file(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        variables = loadmat(file, simplify_cells=True)
    return _with_objects({key: item for key, item in variables.items() if not key.startswith("__")})


def _with_objects(node: Any) -> Any:
    """SciPy gives an object as a record, whose fields differ between its versions."""
    if isinstance(node, dict):
        return {name: _with_objects(child) for name, child in node.items()}
    if type(node).__name__ == "MatlabObject":
        return Opaque(node.classname)
    if type(node).__name__ != "MatlabOpaque":
        return node
    record = node.ravel()[0]
    texts = {
        key: record[key].decode("latin-1") if isinstance(record[key], bytes) else str(record[key])
        for key in {"s0", "s2", "_Class"} & set(node.dtype.names)
    }
    return Opaque(texts.get("_Class") or texts.get("s2", ""), texts.get("s0", ""))


def _unpacked_sizes(path: Path, order: str) -> Iterator[int]:
    """Each variable starts with its type and size, also inside its packing."""
    with path.open("rb") as file:
        file.seek(128)
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if kind == _COMPRESSED:
                inner = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
                size = struct.unpack(f"{order}II", inner)[1]
            yield size
            file.seek(end)


class _HdfTree:
    """Counts its nodes, since references can make a small file a huge tree."""

    def __init__(self) -> None:
        self.nodes = 0

    def node(self, item: Any, depth: int) -> Any:
        import h5py

        self.nodes += 1
        require_within(self.nodes, CHANNELS, "or more variables and fields")
        if depth > _DEPTH or item.attrs.get("MATLAB_empty"):
            return None
        kind = bytes(np.bytes_(item.attrs.get("MATLAB_class", b"double")))
        if item.attrs.get("MATLAB_object_decode") or kind in (
            b"table",
            b"timetable",
            b"timeseries",
        ):
            return Opaque(kind.decode("latin-1"))
        if isinstance(item, h5py.Group):
            return self._struct(item, depth)
        if item.external or item.is_virtual:
            raise AirpathError("it keeps data in other files. Save it again from MATLAB.")
        if item.dtype.kind == "O":
            require_within(item.size, CHANNELS, "cells in one variable")
            return [self.node(item.file[link], depth + 1) for link in item[()].ravel()]
        if kind == b"char" and item.size < CHANNELS:
            rows = ["".join(map(chr, row)).strip() for row in np.atleast_2d(item[()]).T]
            return rows[0] if len(rows) == 1 else rows
        return item if kind.startswith(_NUMERIC) else None

    def _struct(self, group: Any, depth: int) -> Any:
        import h5py

        members = {
            name: group[name]
            for name in group
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
        }
        fields = {name: self.node(member, depth + 1) for name, member in members.items()}
        # An array of structs is stored as a struct of lists, which carry no class of their own.
        is_array = all(
            isinstance(fields[name], list) and "MATLAB_class" not in member.attrs
            for name, member in members.items()
        )
        if members and is_array and depth:
            return [
                dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)
            ]
        return fields
