"""Calendars on an integer clock: a time is whole seconds since 00:00 on 1 January of year 1.

Year 0 precedes year 1, and there is no limit in either direction.
"""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from types import MappingProxyType

import cftime

from forcing.errors import InputError

DAY = 86400

# A model has no use for the ten days dropped in 1582, so its Gregorian calendar is the proleptic one.
_CALENDARS = MappingProxyType(
    {
        "noleap": "noleap",
        "365_day": "noleap",
        "360_day": "360_day",
        "gregorian": "proleptic_gregorian",
        "standard": "proleptic_gregorian",
        "proleptic_gregorian": "proleptic_gregorian",
        "all_leap": "all_leap",
        "366_day": "all_leap",
        "julian": "julian",
    }
)
_CYCLE_YEARS = 400  # Every calendar repeats after this long.
_CYCLE_MONTHS = 12 * _CYCLE_YEARS


@cache
def _month_starts(name: str) -> tuple[int, ...]:
    """The start of every month of the first cycle, and the cycle's end."""
    firsts = (cftime.datetime(1 + n // 12, 1 + n % 12, 1, calendar=name) for n in range(_CYCLE_MONTHS + 1))
    days = [first.toordinal() for first in firsts]
    return tuple((day - days[0]) * DAY for day in days)


class Calendar:
    """A CF calendar. Months are numbered from 0, which is January of year 1. Lengths are in seconds."""

    def __init__(self, name: str = "noleap", source: str = "Calendar") -> None:
        if not isinstance(name, str) or name.lower() not in _CALENDARS:
            raise InputError(source, f"the calendar {name!r} is unknown", f"Use one of {', '.join(_CALENDARS)}")
        self.name = _CALENDARS[name.lower()]
        self._starts = _month_starts(self.name)
        self.mean_year_length = self._starts[-1] // _CYCLE_YEARS

    def month_start(self, month_number: int) -> int:
        cycle, month = divmod(month_number, _CYCLE_MONTHS)
        return cycle * self._starts[-1] + self._starts[month]

    def month_of(self, time: int) -> int:
        cycle, rest = divmod(time, self._starts[-1])
        return cycle * _CYCLE_MONTHS + bisect_right(self._starts, rest) - 1

    def month_bounds(self, month_number: int) -> tuple[int, int]:
        return self.month_start(month_number), self.month_start(month_number + 1)

    def year_start(self, year: int) -> int:
        return self.month_start(12 * (year - 1))

    def year_length(self, year: int) -> int:
        return self.year_start(year + 1) - self.year_start(year)

    def year_of(self, time: int) -> int:
        return self.month_of(time) // 12 + 1

    def time_of(self, year: int, month: int = 1, day: int = 1, second: int = 0) -> int:
        """The time of a date, January being month 1. Days past the end of the month run on into the next."""
        return self.month_start(12 * (year - 1) + month - 1) + (day - 1) * DAY + second

    def to_months(self, time: int) -> Fraction:
        """Months elapsed: a measure of date that, unlike 30 February, has a place on every calendar."""
        month = self.month_of(time)
        start, end = self.month_bounds(month)
        return month + Fraction(time - start, end - start)

    def from_months(self, months: Fraction) -> int:
        """The inverse of `to_months`, rounded down to a second."""
        month, part = divmod(months.numerator, months.denominator)
        start, end = self.month_bounds(month)
        return start + part * (end - start) // months.denominator

    def format(self, time: int) -> str:
        """The date as 0001-01-31, followed by the time of day unless that is midnight."""
        month = self.month_of(time)
        day, second = divmod(time - self.month_start(month), DAY)
        date = f"{month // 12 + 1:04d}-{month % 12 + 1:02d}-{day + 1:02d}"
        return f"{date} {second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}" if second else date


@dataclass(frozen=True)
class Duration:
    """Whole calendar months, which vary in length, plus whole seconds."""

    months: int = 0
    seconds: int = 0

    def advance(self, time: int, calendar: Calendar, count: int = 1) -> int:
        """The time `count` durations later.

        Months keep the day and the time of day, or stop at the last day of a shorter month. So count from a fixed
        origin: two single months after 31 January is 28 March, but a count of two is 31 March.
        """
        if self.months:
            month = calendar.month_of(time)
            day, second = divmod(time - calendar.month_start(month), DAY)
            start, end = calendar.month_bounds(month + count * self.months)
            time = min(start + day * DAY, end - DAY) + second
        return time + count * self.seconds


TIME_UNITS = MappingProxyType(
    {
        spelling: unit
        for spellings, unit in (
            ("s sec secs second seconds", Duration(seconds=1)),
            ("min mins minute minutes", Duration(seconds=60)),
            ("h hr hrs hour hours", Duration(seconds=3600)),
            ("d day days", Duration(seconds=DAY)),
            ("month months", Duration(months=1)),
            ("yr yrs year years", Duration(months=12)),
        )
        for spelling in spellings.split()
    }
)


def parse_duration(text: object, source: str = "parse_duration") -> Duration:
    """Read a positive duration such as "30 min", "6 hours", "1.5 days", "1 month" or "10 years"."""
    match = re.fullmatch(r"(\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})\s*([a-z]+)", str(text).strip().lower())
    if match is None or match[2] not in TIME_UNITS:
        remedy = "Give a positive number of seconds, minutes, hours, days, months or years, such as '6 hours'"
        raise InputError(source, f"{text!r} is not a duration", remedy)
    number, unit = Fraction(match[1]), TIME_UNITS[match[2]]
    months, seconds = number * unit.months, number * unit.seconds
    if number == 0 or (months + seconds).denominator != 1:
        problem = f"the duration {text!r} is not a positive whole number of {'months' if unit.months else 'seconds'}"
        raise InputError(source, problem, "Give a whole number, in a smaller unit if need be")
    return Duration(math.floor(months), math.floor(seconds))
