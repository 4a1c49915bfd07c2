"""Column headings: the name and the unit in each."""

import re

from airpath.logs.text.cells import is_number
from airpath.logs.units.spelling import canonical, is_common_unit, is_stated

_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_ANY_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)|[{<（【［]([^{<（【［]*?)[}>）】］]")
# Within a name these are more likely a label, as in "thermocouple (K) left" or "p (min) raw".
_LABELS = ("A", "K", "W", "m", "g", "h", "min", "ratio")
_WORDS = re.compile(r"[^\s_,;:=.()\[\]{}<>\"'|\\]+")
_GLUED_UNIT = re.compile(r"(m?bar|[hk]pa|MPa|psi|deg[cf])[ag]?$", re.IGNORECASE)
_AFTER_WORD = re.compile(r"(.*?\S)(?: in | / |, )(\S+)")
_WRAPPED = re.compile(r"(?:[<{']|in )(.{1,30}?)[>}']?")
_QUANTITY = re.compile(r"(.{0,40}?\d)\s?([^\d\s.,+-]{1,12})")
_SUFFIXES = {
    **{unit.casefold(): unit for unit in ("Pa", "hPa", "kPa", "MPa", "bar", "mbar", "psi")},
    **{unit.casefold(): unit for unit in ("degC", "degF", "rpm", "Nm", "mm", "cm", "ms")},
    **{unit.casefold(): unit for unit in ("mmHg", "inHg", "Torr", "mg/stroke", "lb/min", "l/min")},
    **{unit.casefold(): unit for unit in ("%", "kg/h", "kg/s", "g/s")},
    "°c": "degC",
    "°f": "degF",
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
    last = _BRACKETED.fullmatch(heading)
    unit = (last[3] or last[4] or "").strip() if last else ""
    if (not is_common_unit(unit) or unit in _LABELS) and (inner := _inner_unit(heading)):
        return " ".join(f"{heading[: inner.start()]} {heading[inner.end() :]}".split()), _in(inner)
    is_array_element = last and unit.isdigit() and (not last[2] or unit != "1")
    if last and not is_array_element:
        return last[1].rstrip("_/ "), unit
    if (found := _AFTER_WORD.fullmatch(heading)) and is_common_unit(found[2]):
        return found[1], found[2]
    return heading, ""


def _in(brackets: re.Match[str]) -> str:
    return brackets[brackets.lastindex or 0].strip()


def _inner_unit(heading: str) -> re.Match[str] | None:
    """The one unit in brackets, wherever it stands, as in 'Boost(mBar) actual'."""
    found = [
        brackets
        for brackets in _ANY_BRACKETS.finditer(heading)
        if is_common_unit(_in(brackets)) and _in(brackets) not in _LABELS
    ]
    return found[0] if len(found) == 1 and found[0][0] != heading else None


def name_parts(heading: str) -> list[str]:
    """What stands on either side of a unit within a heading."""
    inner = _inner_unit(heading) if len(heading) <= 500 else None
    return [heading[: inner.start()].strip(), heading[inner.end() :].strip()] if inner else []


def unread_brackets(name: str) -> list[str]:
    """Brackets that are left in a name, but for an array's index."""
    found = _ANY_BRACKETS.finditer(name[:500])
    return [one[0] for one in found if is_stated(_in(one)) and not _in(one).isdigit()]


def mentioned_units(text: str) -> list[str]:
    """The words of a text that are units, or end in one."""
    words = dict.fromkeys(_WORDS.findall(text))
    glued = (found[1] for word in words if (found := _GLUED_UNIT.search(word)))
    return list({canonical(u): u for u in (*glued, *words) if is_common_unit(u)}.values())


def split_suffix(name: str) -> tuple[str, str]:
    """'p_hPa' or 'p/hPa' gives ('p', 'hPa'). Only unmistakable units count."""
    for suffix, unit in _SUFFIXES.items():
        if name.lower().endswith((f"_{suffix}", f" {suffix}", f"/{suffix}")):
            return name[: -len(suffix) - 1], unit
    return name, ""


def bare_unit(cell: str) -> str:
    """The unit in a cell of a unit row."""
    if cell[:1] + cell[-1:] in ("[]", "()"):
        return cell[1:-1].strip()
    found = _WRAPPED.fullmatch(cell)
    return found[1] if found and is_common_unit(found[1]) and not is_common_unit(cell) else cell


def split_quantity(cell: str) -> tuple[str, str]:
    """'40%' gives ('40', '%'), and a cell that is no number with a unit gives (cell, '')."""
    found = _QUANTITY.fullmatch(cell)
    is_quantity = (  # 1/min is a unit, and no speed
        found and is_number(found[1]) and is_common_unit(found[2]) and not is_common_unit(cell)
    )
    return (found[1], found[2]) if found and is_quantity else (cell, "")


def looks_like_unit(cell: str) -> bool:
    return bare_unit(cell) != cell or is_common_unit(cell)
