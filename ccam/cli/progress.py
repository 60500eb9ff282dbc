"""The progress bar: redrawn on a terminal, and as occasional lines in a log or under mpirun."""

import sys
import time
from collections.abc import Iterator

from ccam.clock import Clock, format_date
from ccam.constants import DAY

_BAR = 20
_SECONDS_BETWEEN_LINES = 60.0


def follow(winds: Iterator[float], clock: Clock, visible: bool) -> None:
    """Drive a run to its end, showing its date, its speed and the strongest wind."""
    statuses = _statuses(winds, clock)
    if visible and sys.stdout.isatty():
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

        columns = (
            BarColumn(_BAR),
            TaskProgressColumn(),
            "{task.description}",
            TimeRemainingColumn(),
        )
        with Progress(*columns) as bar:
            task = bar.add_task("", total=clock.duration)
            for status in statuses:
                bar.update(task, completed=clock.elapsed, description=status)
        return

    shown, shown_at = -1, 0.0
    for status in statuses:
        filled = _BAR * clock.elapsed // clock.duration
        if filled // 2 > shown // 2 or time.monotonic() > shown_at + _SECONDS_BETWEEN_LINES:
            print(
                f"[{'#' * filled:.<{_BAR}}] {clock.elapsed / clock.duration:4.0%}  {status}",
                flush=True,
            )
            shown, shown_at = filled, time.monotonic()


def _statuses(winds: Iterator[float], clock: Clock) -> Iterator[str]:
    began, from_elapsed = time.monotonic(), 0
    for wind in winds:
        days_an_hour = (clock.elapsed - from_elapsed) / DAY * 3600.0 / (time.monotonic() - began)
        yield f"{format_date(clock.now)}  {days_an_hour:6.0f} days/hour  max wind {wind:3.0f} m/s"
        if clock.elapsed <= clock.step:  # the first step compiles
            began, from_elapsed = time.monotonic(), clock.elapsed
