"""The progress bar: redrawn on a terminal, and as occasional lines in a log or under mpirun."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ccam.atmosphere.clock import Clock, format_date
from ccam.constants import DAY
from ccam.parallel.launch import launcher

_BAR = 20
_SECONDS_BETWEEN_LINES = 60.0


@contextmanager
def follow(clock: Clock) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the strongest wind, and shows it with the date and the speed."""
    status = _Status(clock)
    # Open MPI gives its ranks a terminal even when its own output goes to a log.
    if launcher()[0] or not sys.stdout.isatty():
        yield _Lines(clock, status).show
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    columns = (BarColumn(_BAR), TaskProgressColumn(), "{task.description}", TimeRemainingColumn())
    with Progress(*columns, console=Console(file=sys.__stdout__)) as bar:
        task = bar.add_task("", total=clock.duration, completed=clock.elapsed)
        yield lambda wind: bar.update(task, completed=clock.elapsed, description=status.text(wind))


class _Status:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._first = clock, clock.elapsed
        self._since = (time.monotonic(), clock.elapsed)

    def text(self, wind: float) -> str:
        clock, now = self._clock, time.monotonic()
        days_an_hour = (
            (clock.elapsed - self._since[1]) / DAY * 3600.0 / max(now - self._since[0], 1e-9)
        )
        if clock.elapsed <= self._first + clock.step:  # the first step compiles
            self._since = (now, clock.elapsed)
        return f"{format_date(clock.now)}  {days_an_hour:6.0f} days/hour  max wind {wind:3.0f} m/s"


class _Lines:
    def __init__(self, clock: Clock, status: _Status) -> None:
        self._clock, self._status = clock, status
        self._shown, self._shown_at = -1, 0.0

    def show(self, wind: float) -> None:
        clock, text = self._clock, self._status.text(wind)
        filled = _BAR * clock.elapsed // clock.duration
        if (
            filled // 2 > self._shown // 2
            or time.monotonic() > self._shown_at + _SECONDS_BETWEEN_LINES
        ):
            print(
                f"[{'#' * filled:.<{_BAR}}] {clock.elapsed / clock.duration:4.0%}  {text}",
                flush=True,
            )
            self._shown, self._shown_at = filled, time.monotonic()
