"""Dates and clock times, as seconds."""

import datetime
import functools
import math
import re

import numpy as np

from edge.arrays import Floats

DAY_S = 86_400
_CLOCK = re.compile(
    r"(?<![\d:])(?:(\d{1,4}):)?(\d{1,4}):(\d\d?)(?:[.,](\d{1,12})|:(\d{3}))?(?![\d:])"
    r"\s?(?:([AaPp])\.?[Mm]|([-+]\d\d):?(\d\d)?)?",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
_DAYS = re.compile(r"(\d{1,4}) days?", re.ASCII)
# What may stand beside the clock: a date, in numbers or with a month's name, and a zone.
_BESIDE = re.compile(
    r"(?:[\d\s\[\]/.,TZ_+-]|UTC|GMT|(?<=\d )days?|(?<=\d[ -])[^\W\d]{3,9}|[^\W\d]{3,9}(?= \d\d?,? \d))*+"
)


def is_stamp(cell: str) -> bool:
    match = _CLOCK.search(cell) if len(cell) < 60 else None
    return bool(match and _BESIDE.fullmatch(cell[: match.start()] + cell[match.end() :]))


class Stamps:
    """Reads one column, counting on where its clock starts again at midnight, at noon or on the hour.

    01/02/2024 may be either of two days, so such a date is left aside and only its clock is followed.
    """

    def __init__(self) -> None:
        self._last_s: float | None = None
        self._carried_s = 0.0

    def read(self, cells: list[str]) -> Floats:
        """NaN for a cell that holds no time."""
        return np.array([self._read_one(cell) for cell in cells], np.float64)

    def _read_one(self, cell: str) -> float:
        match = _CLOCK.search(cell)
        if not match:
            return math.nan
        hours, minutes, seconds, fraction, milliseconds, half, zone_hours, zone_minutes = match.groups()
        hour = int(hours or 0)
        if half:
            hour = hour % 12 + 12 * (half in "Pp")
        at_s = 3600 * hour + 60 * int(minutes) + int(seconds) + float(f".{fraction or milliseconds or 0}")
        if zone_hours:
            at_s -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
        day = _day_of(cell[: match.start()])
        if day is not None:
            return at_s + DAY_S * day
        if self._last_s is not None and self._last_s - at_s > 60:
            periods_s = (3600,) if hours is None else (DAY_S,) if half or self._last_s >= 13 * 3600 else (DAY_S / 2,)
            self._carried_s += sum(period for period in periods_s if 0 <= at_s + period - self._last_s < period / 4)
        self._last_s = at_s
        return at_s + self._carried_s


@functools.lru_cache(maxsize=4)
def _day_of(text: str) -> int | None:
    if elapsed := _DAYS.search(text):
        return int(elapsed[1])
    date = _YEAR_FIRST.search(text)
    try:
        return (datetime.date(*map(int, date.groups())) - datetime.date(2020, 1, 1)).days if date else None
    except ValueError:
        return None
