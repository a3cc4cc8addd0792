import subprocess
import sys

import cftime
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forcing import InputError
from forcing.calendars import DAY, Calendar, Duration, parse_duration

NAMES = st.sampled_from(["noleap", "360_day", "proleptic_gregorian", "all_leap", "julian"])
TIMES = st.integers(-(10**13), 2 * 10**13)


def test_importing_the_package_does_not_load_numpy():
    subprocess.run([sys.executable, "-c", "import sys, forcing; assert 'numpy' not in sys.modules"], check=True)


@given(NAMES, st.integers(0, 10**8))
def test_dates_agree_with_cftime(name, day):
    calendar = Calendar(name)
    date = cftime.datetime.fromordinal(cftime.datetime(1, 1, 1, calendar=name).toordinal() + day, calendar=name)
    assert calendar.time_of(date.year, date.month, date.day) == day * DAY
    assert calendar.year_of(day * DAY + DAY - 1) == date.year
    assert calendar.format(day * DAY + 3723) == f"{date.year:04d}-{date.month:02d}-{date.day:02d} 01:02:03"


@given(NAMES, TIMES)
def test_a_time_lies_in_its_month_and_survives_counting_in_months(name, time):
    calendar = Calendar(name)
    start, end = calendar.month_bounds(calendar.month_of(time))
    assert start <= time < end
    assert calendar.from_months(calendar.to_months(time)) == time


@pytest.mark.parametrize(
    ("name", "year", "days"),
    [("gregorian", 1900, 365), ("standard", 1582, 365), ("gregorian", 400_000, 366), ("julian", 1900, 366)],
)
def test_year_lengths(name, year, days):
    assert Calendar(name).year_length(year) == days * DAY


def test_an_unknown_calendar_is_refused():
    with pytest.raises(InputError, match=r"run.yaml.*lunar.*noleap"):
        Calendar("lunar", "run.yaml")


@pytest.mark.parametrize(
    ("text", "months", "seconds"),
    [("1 day", 0, DAY), ("6 Hours", 0, 21600), ("30min", 0, 1800), ("0.1 day", 0, 8640), ("0.5 year", 6, 0)],
)
def test_durations(text, months, seconds):
    assert parse_duration(text) == Duration(months, seconds)


@pytest.mark.parametrize("text", ["", "day", 5, None, "-1 day", "0 days", "0.1 year", "0.5 s", "1 m", "nan days"])
def test_bad_durations_are_refused(text):
    with pytest.raises(InputError, match="duration"):
        parse_duration(text)


def test_months_keep_the_day_where_they_can():
    calendar, month = Calendar("gregorian"), parse_duration("1 month")
    origin = calendar.time_of(2000, 1, 31, 60)
    dates = [calendar.format(month.advance(origin, calendar, count)) for count in (1, 2, 13)]
    assert dates == ["2000-02-29 00:01:00", "2000-03-31 00:01:00", "2001-02-28 00:01:00"]
    assert parse_duration("6 h").advance(origin, calendar, 4) == origin + DAY
