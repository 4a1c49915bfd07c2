"""Numbers and users' text as C source."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from airpath.arrays import Array
from airpath.errors import AirpathError


@dataclass(frozen=True)
class Pointer:
    """To a constant array: of reals if the values are floats, else of indices."""

    values: ArrayLike


@dataclass(frozen=True)
class Precision:
    """What `airpath_real` is."""

    float32: bool

    @property
    def name(self) -> str:
        return "float" if self.float32 else "double"

    @property
    def dtype(self) -> type[np.floating]:
        return np.float32 if self.float32 else np.float64

    def rounded(self, values: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(values).astype(self.dtype).astype(float)

    def rounded_down(self, values: Array) -> Array:
        near = self.rounded(values)
        below = np.nextafter(near.astype(self.dtype), self.dtype(-np.inf))
        return np.where(near > values, below, near)

    def literal(self, value: float) -> str:
        """The shortest text that reads back as the nearest `airpath_real`."""
        if np.isnan(value):
            return "NAN"
        if np.isinf(value):
            return "INFINITY" if value > 0 else "-INFINITY"
        if not self.float32:
            return repr(float(value))
        if abs(value) > float(np.finfo(np.float32).max):
            raise AirpathError(f"{value:g} is too large for float32. Export without --float32.")
        return f"{np.float32(value)!s}f"

    def initialiser(self, value: Any) -> str:
        """A dict is a struct, a list or an array is an array, and an int stays an int."""
        if isinstance(value, Pointer):
            values = np.asarray(value.values)
            kind = "airpath_real" if values.dtype.kind == "f" else "airpath_index"
            # C has no empty arrays.
            return f"(const {kind}[]){self.initialiser(values if values.size else [0])}"
        if isinstance(value, dict):
            return _braced([f".{key} = {self.initialiser(item)}" for key, item in value.items()])
        if isinstance(value, np.ndarray):
            return self.initialiser(value.tolist())
        if isinstance(value, list | tuple):
            return _braced([self.initialiser(item) for item in value])
        return self.literal(value) if isinstance(value, float) else str(int(value))


def _braced(items: list[str]) -> str:
    line = ", ".join(items)
    if len(line) <= 72 and "\n" not in line:
        return f"{{{line}}}"
    if "{" in line:
        body = ",\n".join(items)
    else:
        body = ",\n".join(", ".join(items[at : at + 4]) for at in range(0, len(items), 4))
    return "{\n" + textwrap.indent(body, "  ") + "\n}"


def string(text: str) -> str:
    """A literal in plain ASCII. `?` is escaped because of trigraphs."""
    return '"' + "".join(map(_string_byte, text.encode(errors="backslashreplace"))) + '"'


def _string_byte(byte: int) -> str:
    return chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?*' else f"\\{byte:03o}"


def comment(text: str) -> str:
    """Text for one line of a block comment, with no way to open or close one, or to join lines."""
    text = "".join(letter if letter.isprintable() and letter != "\\" else "_" for letter in text)
    return text.replace("*/", "* /").replace("/*", "/ *").replace("?", "? ").rstrip()
