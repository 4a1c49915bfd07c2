"""Unit texts as test cells spell them."""

import re
import unicodedata
from itertools import product

# By pint's name. Matched in any letter case, and without spaces. Left to itself, pint reads Nm
# as a yarn count, C as coulomb and F as farad.
_SPELLINGS = {
    "percent": "% pct percent percentage prozent proz",
    "dimensionless": "fraction frac ratio 1 0..1 0-1",
    "degC": "°c degc c oc *c gradc celsius °celsius deg_c °с \ufffdc ?c",
    "degF": "°f degf f *f gradf fahrenheit °fahrenheit deg_f",
    "K": "k °k degk kelvin",
    "rpm": "rpm 1/min /min u/min r/min rev/min revs/min tr/min min-1 min^-1 upm об/мин",
    "N*m": "n.m n*m n·m n-m нм",
    "lbf*ft": "lbft lb-ft lbf-ft lb.ft lb·ft ftlb ft-lb ft-lbs ft-lbf ft.lb",
    "degree": "° deg grad degree degrees",
    "km/h": "km/h kph kmh км/ч",
    "s": "s sec secs second seconds sek sekunde sekunden sec.ms с сек 秒 초",
    "ms": "ms msec millis millisecond milliseconds мс",
    "us": "us μs usec microseconds",
    "ns": "ns nanoseconds",
    "min": "min minute minutes",
    "h": "h hr hour hours",
    "d": "day days",
    "Pa": "pa pascal pascals n/m2 па",
    "hPa": "hpa hectopascal hectopascals гпа",
    "kPa": "kpa kpaa kpa(a) kilopascal kilopascals кпа",
    "bar": "bar bars bara bar(a) бар",
    "mbar": "mbar mbara mbar(a) millibar millibars мбар",
    "psi": "psi psia",
    "torr": "torr",
    "kgf/cm^2": "kgf/cm2 kg/cm2 kp/cm2",
    "inch_of_water": "inh2o inwc",
    "mm_of_water": "mmh2o mmwc mmws",
    "V": "v volt volts vdc в",
    "mV": "millivolt millivolts mvolt mvolts",
    "A": "amp amps ampere amperes",
    "mA": "milliamp milliamps mamp mamps",
    "W": "watt watts",
    "newton": "newton newtons",
    "kg/h": "кг/ч",
    "g/s": "г/с",
    "l/min": "lpm",
    **{unit: unit.lower() for unit in ("ppm", "kW", "Hz", "cm", "mph", "inHg", "mmHg")},
}
_AMOUNTS = {"mg": "mg", "g": "g gm grams", "kg": "kg", "lb": "lb lbs", "l": "l ltr"}
_AMOUNTS |= {"m3": "m3 m^3", "mm3": "mm3 mm^3"}
_PER = {"s": "s sec", "min": "min", "h": "h hr", "stroke": "stroke str strk stk st hub cyl"}
_CASE_MATTERS = {"Nm": "N*m", "NM": "N*m", "mg/H": "mg/stroke", "mb": "mbar"}
_CASE_MATTERS |= {unit: unit for unit in ("mV", "mA", "A", "W")}
_CASE_MATTERS |= dict.fromkeys(("MPa", "Mpa", "MPA", "МПа"), "MPa")
_CASE_MATTERS |= {unit: unit for unit in ("m", "mm", "g", "kg", "mg", "m/s", "rad/s")}

_CANONICAL = {text: unit for unit, texts in _SPELLINGS.items() for text in texts.split()} | {
    form.format(above, below): f"{amount}/{per}"
    for form in ("{}/{}", "{}{}-1", "{}{}^-1")
    for amount, per in product(_AMOUNTS, _PER)
    for above, below in product(_AMOUNTS[amount].split(), _PER[per].split())
}
_COMMON = {*_CANONICAL.values(), *_CASE_MATTERS.values()}
# These are converted, but are no sign of a unit: mv or PS is as likely a name.
_RARE_SPELLINGS = {
    "percent": "%TV %DC %DK %PED %RH %vol vol% Vol% Vol.% Vol.-%",
    "permille": "‰",
    "degree": "°CA °KW degCA CAD",
    "MPa": "mpa",
    "atm": "ATM Atm",
    "inHg": 'in.Hg in-Hg "Hg',
    "mV": "mv",
    "mA": "ma",
    "ohm": "Ω",
    "kohm": "kΩ kOhm",
    "g/s": "gps",
    "gallon/min": "gpm GPM",
    "ft^3/min": "cfm CFM",
    "kN*m": "kNm",
    "mN*m": "mNm",
    "N*cm": "Ncm",
    "hp": "HP bhp",
    "metric_horsepower": "PS",
}
_RARE = {text: unit for unit, texts in _RARE_SPELLINGS.items() for text in texts.split()}
# The last is a degree sign in UTF-8 that some program took for Windows-1252.
_DEGREE = re.compile(r"[º˚]|^deg(?:rees?|\.)? ?(?=[CF]$|celsius|fahrenheit)|Â°", re.IGNORECASE)
_AFTER_UNIT = re.compile(r"(?<=[a-z]{2})(?:\(abs\.?\)|abs\.?|\.)$", re.IGNORECASE)

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def canonical(unit: str) -> str:
    """The same text for all spellings of a unit."""
    text = _common_spelling(unit)
    return _RARE.get(text, text)


def _common_spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", _DEGREE.sub("°", unit)).replace("−", "-").replace(" ", "")
    text = _AFTER_UNIT.sub("", text)
    return _CASE_MATTERS.get(text) or _CANONICAL.get(text.casefold(), text)


def is_common_unit(text: str) -> bool:
    return text != "1" and len(text) < 30 and _common_spelling(text) in _COMMON


def is_stated(unit: str) -> bool:
    """Loggers write a dash both for a ratio and for a unit that nobody entered."""
    return unit.strip().casefold() not in ("", "-", "--", "–", "none", "n/a")


def units_conflict(one: str, other: str) -> bool:
    return is_stated(one) and is_stated(other) and canonical(one) != canonical(other)
