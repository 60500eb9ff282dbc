"""When a stream's records fall, and which file each belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from ccam.atmosphere.clock import Clock, Period
from ccam.constants import DAY

_YEARS_IN_A_FILE = {"year": 1, "5 years": 5, "10 years": 10}


class Window(NamedTuple):
    """The seconds, counted from the start of the run, that a record covers."""

    begin: int
    end: int


@dataclass(frozen=True)
class Schedule:
    """Windows of fixed length count from the start. Those in months follow the calendar."""

    clock: Clock
    every: Period
    centred: bool
    """Whether records are statistics stamped mid-window, rather than at its end."""
    split: str | None
    aligned: bool = False
    """Whether windows count from 00 UTC instead, and a partial first one is left out."""

    @property
    def origin(self) -> Window:
        """The empty window that comes before the first."""
        begin = 0
        if self.aligned and self.every.seconds:
            begin = self.midnight % self.every.seconds
        elif self.aligned and (self.midnight or self.clock.start.day > 1):
            begin = self.after(Window(0, 0)).end
        return Window(begin, begin)

    @property
    def midnight(self) -> int:
        """The first 00 UTC of the run."""
        start = self.clock.start
        return -(3600 * start.hour + 60 * start.minute + start.second) % DAY

    def first(self) -> Window:
        """Snapshots begin with the origin."""
        return self.after(self.origin) if self.centred else self.origin

    def after(self, window: Window) -> Window:
        if seconds := self.every.seconds:
            return Window(window.end, window.end + seconds)
        date, months = self.clock.date(window.end), self.every.months
        month = date.month - (date.month - 1) % months if 12 % months == 0 else date.month
        date = date.replace(month=month, day=1, hour=0, minute=0, second=0)
        return Window(window.end, self.clock.seconds(self.every.after(date)))

    def next_end(self, elapsed: int) -> int:
        """Return the first end of a window after a time."""
        if seconds := self.every.seconds:
            return elapsed + seconds - (elapsed - self.origin.end) % seconds
        return next(each.end for each in self._onwards(self.origin) if each.end > elapsed)

    def stamp(self, window: Window) -> float:
        return 0.5 * (window.begin + window.end) if self.centred else window.end

    def part(self, window: Window) -> str:
        """Return the month, or the first year, of a record's file. Decades run from years 1."""
        if self.split is None:
            return ""
        date = self.clock.date(self.stamp(window))
        if self.split == "month":
            return f"{date.year:04d}-{date.month:02d}"
        return f"{date.year - (date.year - 1) % _YEARS_IN_A_FILE[self.split]:04d}"

    def last(self) -> Window:
        """Return the last window that the run completes."""
        if seconds := self.every.seconds:
            end = self.next_end(self.clock.duration) - seconds
            return Window(end - seconds, end)
        return list(self._from(self.origin))[-1]

    def ends(self) -> list[int]:
        return [window.end for window in self._from(self.after(self.origin))]

    def last_in_part(self, window: Window) -> Window:
        part = self.part(window)
        for later in takewhile(lambda later: self.part(later) == part, self._from(window)):
            window = later
        return window

    def _from(self, window: Window) -> Iterator[Window]:
        return takewhile(lambda each: each.end <= self.clock.duration, self._onwards(window))

    def _onwards(self, window: Window) -> Iterator[Window]:
        while True:
            yield window
            window = self.after(window)
