"""A new run, chosen but not yet written."""

import datetime
from dataclasses import dataclass
from pathlib import Path

from ccam.atmosphere.clock import Clock, format_date
from ccam.config import TimeSettings
from ccam.config.loading import validate
from ccam.driver.hosts import Hosts
from ccam.driver.region.domain import Box, covers
from ccam.driver.region.parent import Parent
from ccam.driver.time_step import make_clock
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.kernels.arrays import Array

_USUAL_TIME = {"start": "2020-01-01", "duration": "1y"}
_FIRST_YEAR_OF_ERA5 = 1940
_LARGEST_JUMP = 8.0  # in spacing, from a parent to its nest


@dataclass(frozen=True)
class Design:
    path: Path
    """Of the settings file. The other files stand beside it, and are named after it."""
    grid: CubicGrid
    box: Box
    """Of the daily output."""
    region: Array
    """Points that span what was asked for: the box, or the fine panel about a centre."""
    time: TimeSettings
    clock: Clock
    parent: Parent | None
    """Without one, the host is ERA5."""

    @property
    def picture(self) -> Path:
        return self.path.with_name(f"{self.path.stem}-grid.png")

    @property
    def script(self) -> Path:
        return self.path.with_name(f"{self.path.stem}-era5.py")

    @property
    def era5_folder(self) -> str:
        return self.script.stem

    def warnings(self) -> list[str]:
        parent, end = self.parent, self.clock.date(self.clock.duration)
        is_even, found = self.grid.stretch == 1.0, []
        if is_even:
            found.append("The region is so wide that the grid is even over the whole globe.")
        elif not covers(self.grid, self.region):
            found.append("Part of the region lies off the fine panel, where the grid is coarser.")
        if self.box.east - self.box.west > 180.0 and max(self.box.north, -self.box.south) < 80.0:
            found.append(f"The region runs east for {self.box.east - self.box.west:g}°.")
        if not parent:
            is_late = format_date(end) > str(datetime.date.today() - datetime.timedelta(days=6))
            return found + ["The run ends later than ERA5 does."] * is_late
        if parent.grid.stretch > 1.0 and not covers(parent.grid, self.region):
            found.append(f"Part of the region lies off the fine panel of {parent.name}.")
        jump = parent.grid.resolution / self.grid.resolution
        if jump > _LARGEST_JUMP:
            found.append(
                f"The grid is {jump:.0f} times as fine as its parent's: add a nest between."
            )
        if jump < 1.0:
            found.append(f"The grid is coarser than that of {parent.name}.")
        if not parent.has_soil:
            found.append(f"{parent.name} saves no layers of soil, so it hands on no soil or snow.")
        return found


def choose_time(
    start: str | None, duration: str | None, parent: Parent | None
) -> tuple[TimeSettings, Clock]:
    """A nest lasts, unless it is told otherwise, from its parent's start to its parent's end."""
    usual = dict(_USUAL_TIME)
    if parent:
        usual = {"start": parent.clock.start.isoformat(), "calendar": parent.clock.start.calendar}
        usual["duration"] = str(parent.settings.time.duration)
    given = {key: value for key, value in (("start", start), ("duration", duration)) if value}
    time = validate(TimeSettings, usual | given, Path(), "ccam new")
    clock = make_clock(time, [], False, 1.0, Hosts(None, None))
    if not parent:
        if clock.start.year < _FIRST_YEAR_OF_ERA5:
            raise InputError(f"--start {start}: ERA5 begins in {_FIRST_YEAR_OF_ERA5}.")
        return time, clock

    first, last = parent.clock.start, parent.clock.date(parent.clock.duration)
    if not first <= clock.start < last or (duration and clock.date(clock.duration) > last):
        raise InputError(
            f"{parent.name} runs from {format_date(first)} to {format_date(last)}, and a nest must "
            "lie within that. Change --start or --duration."
        )
    if start and not duration:
        return choose_time(start, f"{clock.seconds(last)}s", parent)
    return time, clock
