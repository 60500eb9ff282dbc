"""When a stream's records fall, and which file each belongs to."""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from ccam.atmosphere.clock import Clock, Period


class Window(NamedTuple):
    """The seconds, counted from the start of the run, that a record covers."""

    begin: int
    end: int


class Schedule:
    """Windows of fixed length count from the start. Those in months follow the calendar."""

    def __init__(self, clock: Clock, every: Period, centred: bool, split: str | None) -> None:
        self.clock, self.every, self.split = clock, every, split
        self.centred = centred
        """Whether records are statistics stamped mid-window, rather than at its end."""

    def first(self) -> Window:
        """Snapshots begin with the initial time, which is an empty window."""
        return self.after(Window(0, 0)) if self.centred else Window(0, 0)

    def after(self, window: Window) -> Window:
        date = self.clock.date(window.end)
        if months := self.every.months:
            month = date.month - (date.month - 1) % months if 12 % months == 0 else date.month
            date = date.replace(month=month, day=1, hour=0, minute=0, second=0)
        return Window(window.end, self.clock.seconds(self.every.after(date)))

    def next_end(self, elapsed: int) -> int:
        """Return the first end of a window after a time."""
        if seconds := self.every.seconds:
            return (elapsed // seconds + 1) * seconds
        return next(each.end for each in self._onwards(Window(0, 0)) if each.end > elapsed)

    def stamp(self, window: Window) -> float:
        return 0.5 * (window.begin + window.end) if self.centred else window.end

    def part(self, window: Window) -> str:
        """Return the year or month that names a record's file."""
        date = self.clock.date(self.stamp(window))
        return {None: "", "year": f"{date.year:04d}", "month": f"{date.year:04d}-{date.month:02d}"}[
            self.split
        ]

    def last(self) -> Window:
        """Return the last window that the run completes."""
        if seconds := self.every.seconds:
            end = self.clock.duration // seconds * seconds
            return Window(end - seconds, end)
        return list(self._from(Window(0, 0)))[-1]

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
