"""Conversion between unit texts as test cells spell them."""

import re
import unicodedata
from functools import cache
from typing import Any

from airpath.arrays import Array
from airpath.errors import AirpathError
from airpath.logs.messages import shown

# Matched in any letter case. Without this pint reads Nm as a yarn count and C as coulomb.
_SPELLINGS = {
    "percent": "% pct percent prozent proz",
    "dimensionless": "fraction frac ratio 1 0..1 0-1",
    "degC": "°c degc c oc gradc celsius deg_c",
    "degF": "°f degf fahrenheit deg_f",
    "K": "k °k degk kelvin",
    "rpm": "rpm 1/min /min u/min r/min rev/min min-1 min^-1 upm",
    "N*m": "n.m n*m n·m n-m",
    "degree": "° deg grad",
    "km/h": "km/h kph kmh",
    "mg/stroke": "mg/stroke mg/str mg/stk mg/hub",
    "s": "s sec secs second seconds sek sekunden",
    "ms": "ms msec millis millisecond milliseconds",
    "us": "us μs usec microseconds",
    "ns": "ns nanoseconds",
    "min": "min minute minutes",
    "h": "h hr hour hours",
    "d": "day days",
    "Pa": "pa",
    **{unit: unit.lower() for unit in ("hPa", "kPa", "bar", "mbar", "psi", "ppm", "kW", "Hz")},
    **{unit: unit.lower() for unit in ("kg/h", "kg/s", "g/s", "mg/s", "l/h", "l/min", "V", "cm")},
}
_CANONICAL = {text: unit for unit, texts in _SPELLINGS.items() for text in texts.split()}
_CASE_MATTERS = {"Nm": "N*m", "NM": "N*m", "MPa": "MPa", "mV": "mV", "mA": "mA"}
_CASE_MATTERS |= {unit: unit for unit in ("A", "W", "m", "mm", "g", "kg", "mg", "m/s", "rad/s")}
# Only such texts reach pint, which would evaluate 9**9**9.
_FACTOR = r"(?:[^\W\d]+(?:\^?-?\d)?|1)"
_EXPRESSION = re.compile(rf"{_FACTOR}(?:[*/]{_FACTOR}){{0,4}}")

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def canonical(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("−", "-").replace(" ", "")
    return _CASE_MATTERS.get(text) or _CANONICAL.get(text.casefold(), text)


def is_common_unit(text: str) -> bool:
    unit = canonical(text)
    return text != "1" and (unit in _SPELLINGS or unit in _CASE_MATTERS.values())


def is_stated(unit: str) -> bool:
    """Loggers write a dash both for a ratio and for a unit that nobody entered."""
    return unit.strip().casefold() not in ("", "-", "--", "–", "none", "n/a")


def convert(values: Array, source: str, target: str) -> Array:
    """Values in `target`. They stay as they are if either side states no unit."""
    if not (is_stated(source) and is_stated(target)) or canonical(source) == canonical(target):
        return values
    given, wanted = _parse(source), _parse(target)
    # Root units keep the radian, which dimensions drop: 1/s to rpm would be off by 2π.
    compatible = given is not None and wanted is not None and _root(given) == _root(wanted)
    same_letters = canonical(source).casefold() == canonical(target).casefold()
    if same_letters and not compatible:
        return values
    if same_letters or not compatible:
        raise AirpathError(f"its unit {shown(source)} cannot be converted to {shown(target)}.")
    return _registry().convert(values, given, wanted)


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("stroke = [stroke]")
    return registry


def _root(unit: Any) -> Any:
    return _registry().get_root_units(unit)[1]


def _parse(unit: str) -> Any:
    import pint

    text = canonical(unit).replace("**", "^").replace("·", "*")
    if len(text) > 40 or not _EXPRESSION.fullmatch(text):
        return None
    try:
        return _registry().parse_units(re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", text))
    except (pint.PintError, ValueError, KeyError, AssertionError):
        return None
