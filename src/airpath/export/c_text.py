"""Numbers and users' text as C source."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.mpc.tables import Pointer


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
        if math.isnan(value):
            return "NAN"
        if math.isinf(value):
            return "INFINITY" if value > 0 else "-INFINITY"
        if not self.float32:
            return repr(float(value))
        if abs(value) > float(np.finfo(np.float32).max):
            raise AirpathError(f"{value:g} is too large for float32. Export without --float32.")
        return f"{np.float32(value)!s}f"


def definitions(values: dict[str, Any], precision: Precision) -> str:
    """Constants, by their type and name.

    A dict is a struct, a list or an array is an array, and an int stays an int. Pointers to equal
    arrays share one, which saves flash: the points' problems have much of their shape in common.
    """
    arrays: dict[tuple[str, str], str] = {}

    def text(value: Any) -> str:
        if isinstance(value, Pointer):
            items = text(np.asarray(value.values).tolist() or [0])  # C has no empty arrays
            return arrays.setdefault((value.kind, items), f"array{len(arrays)}")
        if isinstance(value, dict):
            return _braced([f".{key} = {text(item)}" for key, item in value.items()])
        if isinstance(value, np.ndarray):
            return text(value.tolist())
        if isinstance(value, list | tuple):
            return _braced([text(item) for item in value])
        return precision.literal(value) if isinstance(value, float) else str(int(value))

    named = [f"const {name} = {text(value)};\n" for name, value in values.items()]
    shared = [
        f"static const {kind} {name}[] = {items};\n" for (kind, items), name in arrays.items()
    ]
    return "\n".join([*shared, *named])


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


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def comment(text: str) -> str:
    """Text for one line of a block comment, with no way to open or close one, or to join lines."""
    text = "".join(letter if letter.isprintable() and letter != "\\" else "_" for letter in text)
    return text.replace("*/", "* /").replace("/*", "/ *").replace("?", "? ").rstrip()
