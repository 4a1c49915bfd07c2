"""Time stamps written as clock times, with or without a date."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from airpath.core.errors import AirpathError
from airpath.logs.messages import shown

ADVICE = (
    "Export the time in seconds or like 2024-03-02 10:00:00.5, or set logs.time to another column."
)

_DAY = 86400
_FIRST_DAY = datetime(2000, 1, 1)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|mo|di|mi|do|fr|sa|so)\.?,? +"
_MONTH = r"[^\W\d_]{3,9}\.?"
_NUMERIC_DATE = r"\d{1,4}[-./]\d\d?[-./]\d{1,4}"
_DATE = (
    rf"\d{{1,4}}(?:[-./ ]|\. )(?:\d\d?|{_MONTH})(?:[-./ ]|\. )\d{{1,4}}\.?|\d{{8}}"
    r"|\d\d[a-z]{3}\d{4}"
    rf"|{_MONTH}[- ]+\d\d?(?:st|nd|rd|th)?(?:,?[- ]\d{{4}})?"
    rf"|\d{{4}}[年년] ?\d\d?[月월] ?\d\d?[日일]"
)
_STAMP = re.compile(
    rf"(?:(?:{_WEEKDAY})?(?P<date>{_DATE})(?:T|,? +(?:at |[-@] )?|[-_:])"
    r"|(?P<days>\d{1,4}) days?,? )?"
    r"(?:(?P<early_half>午前|午後|上午|下午|오전|오후) ?)?"
    r"(?P<first>\d{1,3}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?"
    r"(?:[.,](?P<fraction>\d{1,24})|:(?P<millis>\d{3}))?"
    r"(?:\s?(?P<half>[AP])\.?M\.?)?"
    r" ?(?:Z|UTC|GMT|Uhr|(?-i:[A-Z]{1,3}[TZ]))?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
    r"(?: ?\([^()]{1,40}\)| ?\[?[a-z]{4,10}/[a-z_]{3,20}\]?| (?-i:[A-Z]{1,3}T))?"  # the zone's name
    rf"(?: (?P<year>\d{{4}})|,? (?P<late_date>{_NUMERIC_DATE}))?",
    re.IGNORECASE,
)
# As in file names, or ISO's basic form. Only the date before it shows that this is a time.
_NO_COLONS = re.compile(rf"^((?:\d{{8}}|{_NUMERIC_DATE})[T_ ]\d\d)([-.]?)(\d\d)\2(\d\d)(?!\d)")
_AFTERNOON = ("P", "午後", "下午", "오후")


def is_stamp(cell: str) -> bool:
    return bool(_match(cell))


def _match(cell: str) -> re.Match[str] | None:
    if ":" in cell:
        return _STAMP.fullmatch(cell)
    return _STAMP.fullmatch(_NO_COLONS.sub(r"\1:\3:\4", cell)) if len(cell) > 14 else None


def parse_stamps(cells: Sequence[str]) -> NDArray[np.timedelta64]:
    """Times on one running clock; NaT for a cell that is no time stamp."""
    micros = np.full(len(cells), np.nan)  # whole numbers, so exact for 285 years
    date_of_row = np.zeros(len(cells), dtype=int)
    dates: dict[str, int] = {}
    period = _DAY
    for row, cell in enumerate(cells):
        if found := _match(cell):
            micros[row], period = _time_of_day(found)
            date_of_row[row] = dates.setdefault(_date(found), len(dates))
    known = np.isfinite(micros)
    if any(dates):
        days = _day_numbers(list(dates))
        # One such row is damaged; more of them would be a day that goes missing.
        for date, day, rows in zip(dates, days, np.bincount(date_of_row[known]), strict=True):
            if date and np.isnan(day) and rows > 1:
                raise AirpathError(f"the date {shown(date)} cannot be read. {ADVICE}")
        micros[known] += days[date_of_row[known]] * _DAY * 1e6
    else:
        wraps = np.diff(micros[known], prepend=micros[known][:1]) < -0.5e6 * period
        micros[known] += np.cumsum(wraps) * period * 1e6
    known = np.isfinite(micros)
    stamps = np.full(len(cells), np.timedelta64("NaT", "us"))
    stamps[known] = micros[known].astype(np.int64)
    return stamps


def _date(found: re.Match[str]) -> str:
    return " ".join(filter(None, found.group("date", "year", "late_date")))


def _time_of_day(found: re.Match[str]) -> tuple[int, int]:
    """Microseconds, and the seconds after which such a clock starts again."""
    first, second = int(found["first"]), int(found["second"])
    fraction = round(float(f"0.{found['fraction'] or found['millis'] or 0}") * 1e6)
    half = found["half"] or found["early_half"]
    if not (found["third"] or _date(found) or half):
        return (60 * first + second) * 10**6 + fraction, 3600  # Excel's mm:ss.0
    if half:
        first = first % 12 + 12 * (half.upper() in _AFTERNOON)
    whole = _DAY * int(found["days"] or 0) + 3600 * first + 60 * second + int(found["third"] or 0)
    if found["sign"]:
        zone = 3600 * int(found["zone_hours"]) + 60 * int(found["zone_minutes"] or 0)
        whole -= zone if found["sign"] == "+" else -zone
    return whole * 10**6 + fraction, _DAY


def _day_numbers(dates: list[str]) -> NDArray[np.float64]:
    """Day or month first? A log's dates follow each other, so take the order that says so."""
    readings = [
        np.array([_day_number(date, day_first) for date in dates]) for day_first in (True, False)
    ]
    days = min(readings, key=lambda days: np.nansum(np.abs(np.diff(days))))
    return np.nan_to_num(days) if len(dates) == 1 else days  # one day may be in any language


def _day_number(date: str, day_first: bool) -> float:
    from dateutil.parser import parse

    text = re.sub("[年月년월] ?", "-", date).rstrip("日일.")
    try:
        day = parse(text, default=_FIRST_DAY, dayfirst=day_first and not date[:4].isdigit())
    except (ValueError, OverflowError):
        return np.nan
    return (day.replace(tzinfo=None) - _FIRST_DAY).days
