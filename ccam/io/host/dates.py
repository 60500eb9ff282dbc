"""Turning the numbers of a time axis into dates, and dates into stamps."""

import re
import warnings
from datetime import timedelta

import cftime
import numpy as np

from ccam.atmosphere.clock import CALENDARS
from ccam.constants import DAY
from ccam.kernels.arrays import Array, Indices

CALENDARS_IN_FILES = CALENDARS | {"360": "360_day", "365": "noleap", "366": "all_leap"}
CALENDARS_IN_FILES |= {"no_leap": "noleap", "365_days": "noleap", "thirty_day_months": "360_day"}

_SECONDS = {
    "ns|nanoseconds?": 1e-9,
    "us|microsec(ond)?s?": 1e-6,
    "ms|millisec(ond)?s?": 1e-3,
    "s|sec(ond)?s?": 1.0,
    "min(ute)?s?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": DAY,
    "weeks?": 7 * DAY,
}
_MONTHS = {"(calendar.)?mon(th)?s?": 1, "(calendar.|common.)?(yrs?|years?)": 12}
_ORIGIN = (
    r"(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?(?:[t _]+(\d\d?)(?::(\d\d?)(?::(\d\d?\.?\d*))?)?)?"
    r" ?(?:z|utc|gmt)? ?(?:([-+ ])(\d\d?):?(\d\d)?)?"
)
_CALENDAR_REFORM = 1582
_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
# Dates written as digits, and how many pairs of them follow the year.
_DIGITS = {
    r"(years?as)?%y(\.%f)?|yyyy(\.\w+)?|(decimal|fractional)?years?(ad|ce)?": 0,
    r"(months?as)?%y%m(\.%f)?|yyyymm(\.\w+)?": 1,
    r"(days?as)?%y%m%d(\.%f)?|yyyymmdd(\.\w+)?": 2,
    r"(hours?as)?%y%m%d%h(\.%f)?|yyyymmddhh(\.\w+)?": 3,
}


def to_stamp(date: cftime.datetime) -> int:
    """Return the seconds since the year 2000 began, on the date's own calendar."""
    return round((date - cftime.datetime(2000, 1, 1, calendar=date.calendar)).total_seconds())


def from_stamp(stamp: int, calendar: str) -> cftime.datetime:
    return cftime.datetime(2000, 1, 1, calendar=calendar) + timedelta(seconds=int(stamp))


def seconds_in(units: str) -> float | None:
    return next((n for word, n in _SECONDS.items() if re.fullmatch(word, units.lower())), None)


def add_months(date: cftime.datetime, months: float) -> cftime.datetime:
    """Go on by calendar months. A fraction is a part of the month that is reached."""
    whole, fraction = divmod(round(months, 6), 1.0)
    year, month = divmod(12 * date.year + date.month - 1 + int(whole), 12)
    first = date.replace(year=year, month=month + 1, day=1)
    return first + timedelta(min(date.day, first.daysinmonth) - 1 + fraction * first.daysinmonth)


def decode(values: Array, units: str, calendar: str) -> Indices | None:
    """Return the stamps, or None if the units give no dates."""
    units = " ".join(units.lower().split())
    seconds = seconds_in(units.split(" ")[0]) if " since " in units and len(values) else None
    first = _dates(np.array([values.min()]), units, calendar) if seconds else None
    if seconds and first and first[0].year > _CALENDAR_REFORM:  # a store may hold a million hours
        offsets = np.round((values - values.min()) * seconds + first[0].microsecond / 1e6)
        return to_stamp(first[0].replace(microsecond=0)) + offsets.astype(np.int64)
    dates = _dates(values, units, calendar)
    return np.array([to_stamp(date) for date in dates], np.int64) if dates else None


def _dates(values: Array, units: str, calendar: str) -> list[cftime.datetime] | None:
    """Return the same days and hours on the calendar's one name."""
    usual = CALENDARS_IN_FILES[calendar]
    own = calendar if calendar in CALENDARS else usual
    try:
        with warnings.catch_warnings(action="ignore"):  # about years before 1
            dates = _elapsed(values, units, own) or _from_digits(values, units, own)
            # Climatologies are dated in year 0, which real calendars lack.
            lacking = usual in ("standard", "julian") and any(date.year == 0 for date in dates)
            return [
                cftime.datetime(
                    date.year + lacking, *date.timetuple()[1:6], date.microsecond, calendar=usual
                )
                for date in dates
            ] or None
    except (ValueError, OverflowError):
        return None


def _elapsed(values: Array, units: str, calendar: str) -> list[cftime.datetime]:
    """Read the likes of "hours since 1900-01-01"."""
    parts = re.fullmatch(r"(.+?) (?:since|after|from) (.+)", units)
    if not parts:
        return []
    origin = parse_date(parts[2], calendar)
    if seconds := seconds_in(parts[1]):
        return [origin + timedelta(seconds=value * seconds) for value in values.tolist()]
    for word, months in _MONTHS.items():
        if re.fullmatch(word, parts[1]):
            return [add_months(origin, value * months) for value in values.tolist()]
    return []


def parse_date(text: str, calendar: str) -> cftime.datetime:
    if named := re.fullmatch(r"(\d\d?)[- ]([a-z]{3})[- ](\d{4})(.*)", text):  # as Ferret has it
        text = f"{named[3]}-{_MONTH_NAMES.index(named[2]) + 1}-{named[1]}{named[4]}"
    parts = re.fullmatch(_ORIGIN, re.sub(r"^(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", text))
    if not parts:
        raise ValueError(text)
    year, month, day = (int(part or 1) for part in parts.groups()[:3])
    hour, minute, second, zone_hour, zone_minute = (float(parts[n] or 0) for n in (4, 5, 6, 8, 9))
    zone = timedelta(hours=zone_hour, minutes=zone_minute) * (-1 if parts[7] == "-" else 1)
    if year == 0 and CALENDARS[calendar] == "standard":
        calendar = "proleptic_gregorian"
    midnight = cftime.datetime(year, month, day, calendar=calendar)
    return midnight + timedelta(hours=hour, minutes=minute, seconds=second) - zone


def _from_digits(values: Array, units: str, calendar: str) -> list[cftime.datetime]:
    """Read the likes of 20100716.5, whose fraction is a part of the last unit."""
    text = re.sub(r"[\s()-]|(?<!hh)_", "", units)
    pairs = next((n for pattern, n in _DIGITS.items() if re.fullmatch(pattern, text)), None)
    if pairs is None or ("%" not in text and np.any(values < 1000 * 100**pairs)):
        return []
    dates = []
    for value in values.tolist():
        whole, fraction = divmod(value, 1.0)
        digits = [int(whole) // 100**n % 100 for n in reversed(range(pairs))]
        fields = digits + [1, 1][pairs:]
        date = cftime.datetime(int(whole) // 100**pairs, *fields, calendar=calendar)
        if pairs < 2:
            dates.append(add_months(date, fraction * (1 if pairs else 12)))
        else:  # the digits of a double leave a few milliseconds in doubt
            dates.append(date + timedelta(seconds=round(fraction * (DAY if pairs == 2 else 3600))))
    return dates
