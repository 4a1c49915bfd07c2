"""Conversion between units, through pint."""

import re
from functools import cache
from typing import Any

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.messages import shown
from airpath.logs.units.spelling import canonical, is_common_unit, is_stated

# Only such texts reach pint, which would evaluate 9**9**9.
_FACTOR = r"(?:[^\W\d]+(?:\^?-?\d)?|1)"
_EXPRESSION = re.compile(rf"{_FACTOR}(?:[*/]{_FACTOR}){{0,4}}")
_MULTIPLE = re.compile(r"[x×]?\s?(0[.,]0{0,8}[1-9]\d{0,8}|[1-9]\d{0,8})\s?[*x×]?\s?(\D.*)")
# A logger that writes in capitals means milli by these, where pint reads mega.
_MILLI_OR_MEGA = re.compile(r"\bM[VAmLlgs]\b(?!/d)")


def convert(values: Array, source: str, target: str) -> Array:
    """Values in `target`. They stay as they are if either side states no unit."""
    if not (is_stated(source) and is_stated(target)) or canonical(source) == canonical(target):
        return values
    if (found := _MULTIPLE.fullmatch(source)) and is_common_unit(found[2]):  # such as 0.1 kPa
        return convert(values * float(found[1].replace(",", ".")), found[2], target)
    compatible = same_kind(source, target)
    same_letters = canonical(source).casefold() == canonical(target).casefold()
    if same_letters and not compatible:
        return values
    if same_letters or not compatible or _MILLI_OR_MEGA.search(source):
        raise AirpathError(f"its unit {shown(source)} cannot be converted to {shown(target)}.")
    return _registry().convert(values, _parse(source), _parse(target))


def same_kind(one: str, other: str) -> bool:
    """Root units keep the radian, which dimensions drop: 1/s to rpm would be off by 2π."""
    first, second = _parse(one), _parse(other)
    return first is not None and second is not None and _root(first) == _root(second)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("stroke = [stroke]")
    registry.define("mm_of_water = 9.80665 Pa")
    registry.define("inch_of_water = 25.4 mm_of_water")
    return registry


def _root(unit: Any) -> Any:
    return _registry().get_root_units(unit)[1]


@cache
def _parse(unit: str) -> Any:
    import pint

    text = canonical(unit).replace("**", "^").replace("·", "*")
    if len(text) > 40 or not _EXPRESSION.fullmatch(text):
        return None
    try:
        text = re.sub(r"\b[A-Z][a-z]{2,}", _as_pint_spells, text)
        return _registry().parse_units(re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text))
    except (pint.PintError, ValueError, KeyError, AssertionError):
        return None


def _as_pint_spells(word: re.Match[str]) -> str:
    """Inches is inches, but Mohm is not mohm."""
    return word[0] if word[0] in _registry() else word[0].lower()
