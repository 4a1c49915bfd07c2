"""Column headings: the name and the unit in each."""

import re

from airpath.logs.text.cells import is_number
from airpath.logs.units.conversion import canonical, is_common_unit, is_stated

_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_AFTER_WORD = re.compile(r"(.*?\S)(?: in | / |, )(\S+)")
_QUANTITY = re.compile(r"(.{0,40}?\d)\s?([^\d\s.,+-]{1,12})")
_SUFFIXES = {
    **{unit.casefold(): unit for unit in ("Pa", "hPa", "kPa", "MPa", "bar", "mbar", "psi")},
    **{unit.casefold(): unit for unit in ("degC", "degF", "rpm", "Nm", "mm", "cm", "ms")},
    **{unit.casefold(): unit for unit in ("%", "kg/h", "kg/s", "g/s")},
    "°c": "degC",
    "pct": "%",
    "percent": "%",
    "kgh": "kg/h",
    "kgph": "kg/h",
    "gps": "g/s",
    "kg_h": "kg/h",
    "kg_s": "kg/s",
    "g_s": "g/s",
}


def split_unit(heading: str) -> tuple[str, str]:
    """'p [kPa]', 'p (kPa)', 'p in kPa' and 'p / kPa' all give ('p', 'kPa')."""
    if len(heading) > 500:
        return heading, ""
    if found := _BRACKETED.fullmatch(heading):
        unit = (found[3] or found[4] or "").strip()
        is_array_element = unit.isdigit() and (not found[2] or unit != "1")
        if not is_array_element:
            return found[1].rstrip("_/ "), unit
    if (found := _AFTER_WORD.fullmatch(heading)) and is_common_unit(found[2]):
        return found[1], found[2]
    return heading, ""


def split_suffix(name: str) -> tuple[str, str]:
    """'p_hPa' or 'p/hPa' gives ('p', 'hPa'). Only unmistakable units count."""
    for suffix, unit in _SUFFIXES.items():
        if name.lower().endswith((f"_{suffix}", f" {suffix}", f"/{suffix}")):
            return name[: -len(suffix) - 1], unit
    return name, ""


def bare_unit(cell: str) -> str:
    """The unit in a cell of a unit row."""
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell


def split_quantity(cell: str) -> tuple[str, str]:
    """'40%' gives ('40', '%'), and a cell that is no number with a unit gives (cell, '')."""
    found = _QUANTITY.fullmatch(cell)
    is_quantity = found and is_number(found[1]) and is_common_unit(found[2])
    return (found[1], found[2]) if found and is_quantity else (cell, "")


def units_conflict(one: str, other: str) -> bool:
    return is_stated(one) and is_stated(other) and canonical(one) != canonical(other)


def looks_like_unit(cell: str) -> bool:
    return bare_unit(cell) != cell or is_common_unit(cell)
