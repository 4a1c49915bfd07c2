"""Time stamps written as clock times, with or without a date."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

_DAY = 86400
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-./ ](?:\d\d?|[A-Za-z]{3,9})[-./ ]\d{1,4}|[A-Za-z]{3,9} \d\d?,? \d{4})"
    r"(?:T|,? +|_)|(?P<days>\d{1,4}) days?,? )?"
    r"(?P<first>\d{1,3}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d|60))?"
    r"(?:[.,](?P<fraction>\d{1,12})|:(?P<millis>\d{3}))?"
    r"(?:\s?(?P<half>[AP])M)?"
    r" ?(?:Z|UTC|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)


def is_stamp(cell: str) -> bool:
    return ":" in cell and bool(_STAMP.fullmatch(cell))


def parse_stamps(cells: Sequence[str]) -> NDArray[np.timedelta64]:
    """Times on one running clock; NaT for a cell that is no time stamp."""
    micros = np.full(len(cells), np.nan)  # whole numbers, so exact for 285 years
    date_of_row = np.zeros(len(cells), dtype=int)
    dates: dict[str | None, int] = {}
    period = _DAY
    for row, cell in enumerate(cells):
        if found := _STAMP.fullmatch(cell):
            micros[row], period = _time_of_day(found)
            date_of_row[row] = dates.setdefault(found["date"], len(dates))
    known = np.isfinite(micros)
    if any(dates):
        micros[known] += _day_numbers(list(dates))[date_of_row[known]] * _DAY * 1e6
    else:
        wraps = np.diff(micros[known], prepend=micros[known][:1]) < -0.5e6 * period
        micros[known] += np.cumsum(wraps) * period * 1e6
    known = np.isfinite(micros)
    stamps = np.full(len(cells), np.timedelta64("NaT", "us"))
    stamps[known] = micros[known].astype(np.int64)
    return stamps


def _time_of_day(found: re.Match[str]) -> tuple[int, int]:
    """Microseconds, and the seconds after which such a clock starts again."""
    first, second = int(found["first"]), int(found["second"])
    fraction = round(float(f"0.{found['fraction'] or found['millis'] or 0}") * 1e6)
    if not (found["third"] or found["date"] or found["half"]):
        return (60 * first + second) * 10**6 + fraction, 3600  # Excel's mm:ss.0
    if found["half"]:
        first = first % 12 + 12 * (found["half"].upper() == "P")
    whole = _DAY * int(found["days"] or 0) + 3600 * first + 60 * second + int(found["third"] or 0)
    if found["sign"]:
        zone = 3600 * int(found["zone_hours"]) + 60 * int(found["zone_minutes"] or 0)
        whole -= zone if found["sign"] == "+" else -zone
    return whole * 10**6 + fraction, _DAY


def _day_numbers(dates: list[str | None]) -> NDArray[np.float64]:
    """Day or month first? A log's dates follow each other, so take the order that says so."""
    readings = [
        np.array([_day_number(date, day_first) for date in dates]) for day_first in (True, False)
    ]
    return min(readings, key=lambda days: np.nansum(np.abs(np.diff(days))))


def _day_number(date: str | None, day_first: bool) -> float:
    from dateutil.parser import parse

    if date is None:
        return np.nan
    try:
        day = parse(date, dayfirst=day_first and not date[:4].isdigit())
    except (ValueError, OverflowError):
        return np.nan
    return (day - datetime(2000, 1, 1)).days
