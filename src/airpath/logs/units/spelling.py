"""Unit texts as test cells spell them."""

import re
import unicodedata
from itertools import product

# By pint's name. Matched in any letter case, and without spaces. Left to itself, pint reads Nm
# as a yarn count, C as coulomb and F as farad.
_SPELLINGS = {
    "percent": "% pct percent percentage prozent proz",
    "dimensionless": "fraction frac ratio 1 0..1 0-1",
    "degC": "°c degc c oc *c gradc celsius °celsius deg_c °с",
    "degF": "°f degf f *f gradf fahrenheit °fahrenheit deg_f",
    "K": "k °k degk kelvin",
    "rpm": "rpm 1/min /min u/min r/min rev/min tr/min min-1 min^-1 upm об/мин",
    "N*m": "n.m n*m n·m n-m нм",
    "lbf*ft": "lbft lb-ft lbf-ft lb.ft ftlb ft-lb ft-lbs ft-lbf ft.lb",
    "degree": "° deg grad degree degrees",
    "km/h": "km/h kph kmh км/ч",
    "s": "s sec secs second seconds sek sekunden sec.ms с сек 秒 초",
    "ms": "ms msec millis millisecond milliseconds мс",
    "us": "us μs usec microseconds",
    "ns": "ns nanoseconds",
    "min": "min minute minutes",
    "h": "h hr hour hours",
    "d": "day days",
    "Pa": "pa pascal pascals па",
    "hPa": "hpa hectopascal hectopascals гпа",
    "kPa": "kpa kpaa kpa(a) kpa(abs) kpaabs kilopascal kilopascals кпа",
    "bar": "bar bars bara bar(a) bar(abs) barabs бар",
    "mbar": "mbar mbara mbar(a) mbar(abs) mbarabs millibar millibars мбар",
    "psi": "psi psia",
    "inch_of_water": "inh2o inwc",
    "mm_of_water": "mmh2o mmwc mmws",
    "V": "v volt volts vdc в",
    "mV": "millivolt millivolts",
    "A": "amp amps ampere amperes",
    "mA": "milliamp milliamps",
    "W": "watt watts",
    "newton": "newton newtons",
    "kg/h": "кг/ч",
    "g/s": "г/с",
    "l/min": "lpm",
    **{unit: unit.lower() for unit in ("ppm", "kW", "Hz", "cm", "mph", "inHg", "mmHg")},
}
_AMOUNTS = {"mg": "mg", "g": "g gm grams", "kg": "kg", "lb": "lb lbs", "l": "l ltr", "m3": "m3 m^3"}
_PER = {"s": "s sec", "min": "min", "h": "h hr", "stroke": "stroke str strk stk st hub cyl"}
_CASE_MATTERS = {"Nm": "N*m", "NM": "N*m", "mg/H": "mg/stroke"}
_CASE_MATTERS |= {unit: unit for unit in ("mV", "mA", "A", "W")}
_CASE_MATTERS |= dict.fromkeys(("MPa", "Mpa", "MPA", "МПа"), "MPa")
_CASE_MATTERS |= {unit: unit for unit in ("m", "mm", "g", "kg", "mg", "m/s", "rad/s")}

_CANONICAL = {text: unit for unit, texts in _SPELLINGS.items() for text in texts.split()} | {
    f"{above}/{below}": f"{amount}/{per}"
    for amount, per in product(_AMOUNTS, _PER)
    for above, below in product(_AMOUNTS[amount].split(), _PER[per].split())
}
_COMMON = {*_CANONICAL.values(), *_CASE_MATTERS.values()}
# The last is a degree sign in UTF-8 that some program took for Windows-1252.
_DEGREE = re.compile(r"[º˚]|^deg(?:rees?|\.)? ?(?=[CF]$|celsius|fahrenheit)|Â°", re.IGNORECASE)

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def canonical(unit: str) -> str:
    """The same text for all spellings of a common unit."""
    text = unicodedata.normalize("NFKC", _DEGREE.sub("°", unit)).replace("−", "-").replace(" ", "")
    return _CASE_MATTERS.get(text) or _CANONICAL.get(text.casefold(), text)


def is_common_unit(text: str) -> bool:
    return text != "1" and len(text) < 30 and canonical(text) in _COMMON


def is_stated(unit: str) -> bool:
    """Loggers write a dash both for a ratio and for a unit that nobody entered."""
    return unit.strip().casefold() not in ("", "-", "--", "–", "none", "n/a")


def units_conflict(one: str, other: str) -> bool:
    return is_stated(one) and is_stated(other) and canonical(one) != canonical(other)
