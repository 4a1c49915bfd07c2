"""MAT 5 and MAT 7.3 files as one kind of tree: dicts, lists, texts and numeric arrays."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from airpath.errors import AirpathError
from airpath.logs.limits import CHANNELS, PACKED_BYTES, require_within
from airpath.logs.messages import reading_as

_COMPRESSED = 15  # the type of a zlib-packed variable in MAT 5
_DEPTH = 12
_NUMERIC = (b"double", b"single", b"logical", b"int", b"uint")


@contextmanager
def open_tree(path: Path) -> Iterator[dict[str, Any]]:
    """In version 7.3 the arrays are HDF5 datasets, which stay on disk until they are used."""
    with path.open("rb") as file:
        header = file.read(128)
    order = "<" if header[126:] == b"IM" else ">"
    if struct.unpack(f"{order}H", header[124:126])[0] < 0x200:
        with reading_as("a MAT file"):
            tree = _version_5(path, order)
        yield tree
        return
    import h5py

    with reading_as("a MAT file"):
        hdf = h5py.File(path, "r")
    with hdf:
        with reading_as("a MAT file"):
            tree = _HdfTree().node(hdf, 0)
        yield tree


def _version_5(path: Path, order: str) -> dict[str, Any]:
    from scipy.io import loadmat

    require_within(sum(_unpacked_sizes(path, order)), PACKED_BYTES, "bytes unpacked")
    with path.open("rb") as file:
        variables = loadmat(file, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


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
        if isinstance(item, h5py.Group):
            return self._struct(item, depth)
        if item.external or item.is_virtual:
            raise AirpathError("it keeps data in other files. Save it again from MATLAB.")
        kind = bytes(np.bytes_(item.attrs.get("MATLAB_class", b"double")))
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
