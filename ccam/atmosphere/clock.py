"""Model time: whole seconds on a cftime calendar."""

from dataclasses import dataclass
from datetime import timedelta

import cftime

# Each calendar's name in CF files, and the one name that the model uses for it.
CALENDARS = {
    "standard": "standard",
    "gregorian": "standard",
    "proleptic_gregorian": "standard",
    "julian": "julian",
    "noleap": "noleap",
    "365_day": "noleap",
    "all_leap": "all_leap",
    "366_day": "all_leap",
    "360_day": "360_day",
}


@dataclass(frozen=True)
class Period:
    """A number of calendar months, or else of seconds."""

    months: int
    seconds: int

    def __str__(self) -> str:
        if self.months and self.months % 12 == 0:
            return f"{self.months // 12}y"
        return f"{self.months}mo" if self.months else format_duration(self.seconds)

    def after(self, date: cftime.datetime) -> cftime.datetime:
        """Return the date one period later. A day that its month lacks becomes the last."""
        if not self.months:
            return date + timedelta(seconds=self.seconds)
        year, month = divmod(12 * date.year + date.month - 1 + self.months, 12)
        first = date.replace(year=year, month=month + 1, day=1)
        return first.replace(day=min(date.day, first.daysinmonth))


@dataclass
class Clock:
    """Counts seconds from `start`, in steps of `step`, up to `duration`."""

    start: cftime.datetime
    step: int
    duration: int
    elapsed: int = 0

    @property
    def now(self) -> cftime.datetime:
        return self.date(self.elapsed)

    @property
    def finished(self) -> bool:
        return self.elapsed >= self.duration

    def date(self, seconds: float) -> cftime.datetime:
        """Return the date so many seconds after the start."""
        return self.start + timedelta(seconds=seconds)

    def seconds(self, date: cftime.datetime) -> int:
        """Return the seconds from the start to a date on the same calendar."""
        return round((date - self.start).total_seconds())

    def is_due(self, interval: int) -> bool:
        return self.elapsed % interval == 0

    def tick(self) -> None:
        self.elapsed += self.step


def between_months(date: cftime.datetime) -> tuple[list[int], float]:
    """Return the months, from 0, whose middles surround a date, and the share of the second."""
    days = date.day - 1 + (date.hour + date.minute / 60) / 24
    month, share = divmod(date.month - 1.5 + days / date.daysinmonth, 1.0)
    return [int(month) % 12, int(month + 1) % 12], share


def format_date(date: cftime.datetime) -> str:
    return f"{date.year:04d}-{date.month:02d}-{date.day:02d} {date.hour:02d}:{date.minute:02d}"


def format_duration(seconds: int) -> str:
    """Write a duration in the largest unit that divides it, as settings take it."""
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds and seconds % size == 0:
            return f"{seconds // size}{unit}"
    return f"{seconds}s"
