"""The time that each record stands for, in a form that can be compared across calendars."""

import functools
from typing import NamedTuple

import numpy as np

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host.dates import from_stamp
from ccam.kernels.arrays import Array, Indices

MONTH, SEASON, YEAR = 30 * DAY, 90 * DAY, 360 * DAY
"""As steps between records, these stand for the calendar's own."""
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LONGEST_MONTH = 31


class Times(NamedTuple):
    day: Indices
    """The `day_number` of each record's middle. Normals are in the year 0."""
    seconds: Indices
    """Of that middle, since 00 UTC."""
    length: Array
    """In days."""
    step: int
    """In seconds."""
    is_dated: bool = True


def day_number(year: Indices | int, month: Indices | int, day: Indices | int) -> Indices:
    """Count as if every month were as long as the longest."""
    return np.asarray((12 * year + month - 1) * LONGEST_MONTH + day - 1)


def month_of(day: Indices) -> Indices:
    """January is 0."""
    return day // LONGEST_MONTH % 12


def format_day(number: int, with_day: bool = True) -> str:
    months, day = divmod(int(number), LONGEST_MONTH)
    return f"{months // 12:04}-{months % 12 + 1:02}" + f"-{day + 1:02}" * with_day


def normals(months: Indices, step: int = MONTH) -> Times:
    """`months` count from 1, and are the middle ones of seasons."""
    reach = np.arange(step // MONTH) - step // MONTH // 2
    length = MONTH_DAYS[(months[:, None] - 1 + reach) % 12].sum(axis=1)
    length = length if step >= MONTH else np.full(len(months), step / DAY)
    return Times(day_number(0, months, 15), np.zeros_like(months), length, step, False)


def usual_step(gaps: Indices, origin: str) -> int:
    """Return the commonest of the gaps between records, to the minute."""
    gaps = np.where((gaps >= 27.5 * DAY) & (gaps <= 31.5 * DAY), MONTH, (gaps + 30) // 60 * 60)
    steps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    if not len(steps):
        raise InputError(
            f"{origin}: has one time only, so its values could be for an hour, a day or a month. "
            "Give more times, or the bounds of this one."
        )
    step = int(steps[counts.argmax()])
    if step > MONTH:
        raise InputError(
            f"{origin}: has records {step / DAY:.0f} days apart. Give months, days or hours."
        )
    return step


def dated(middles: Indices, calendar: str, step: int) -> Times:
    """`middles` are stamps."""
    days, places = np.unique(middles // DAY, return_inverse=True)
    numbers, month_days = np.array([_day(day, calendar) for day in days.tolist()]).T
    length = month_days.astype(float) if step == MONTH else np.full(len(days), step / DAY)
    if step == MONTH:
        numbers += 14 - numbers % LONGEST_MONTH
    return Times(numbers[places], middles % DAY * (step < DAY), length[places], step)


@functools.cache
def _day(days_since_2000: int, calendar: str) -> tuple[int, int]:
    """Return its number, and the length of its month."""
    date = from_stamp(days_since_2000 * DAY, calendar)
    return int(day_number(date.year, date.month, date.day)), date.daysinmonth


def middles_of_totals(stamps: Indices, step: int, origin: str, notes: list[str]) -> Indices:
    """Gauges and reanalyses stamp an hour's rain at its end, unless on the half hour."""
    if step >= DAY or (step > 1800 and np.all(stamps % step == step // 2)):
        return stamps
    notes.append(f"{origin} is taken to have fallen in the {step / 3600:g} h before each time.")
    return stamps - step // 2
