"""Choosing a run's start, calendar and time step."""

import math

import cftime
import numpy as np

from ccam.atmosphere.clock import CALENDARS, Clock, Period, format_duration
from ccam.config import TimeSettings
from ccam.driver.hosts import Hosts
from ccam.errors import InputError
from ccam.io.host import coverage

_LONGEST_STEP = 1800  # for the physics, on any grid
_USUAL_START = "2000-01-01T00:00:00"


def suitable_step(stable: float, dividing: int = 3600) -> int:
    """Return the longest step up to what the core allows that divides so many seconds."""
    longest = max(1, min(round(stable), _LONGEST_STEP))
    return next(step for step in range(longest, 0, -1) if dividing % step == 0)


def make_clock(
    time: TimeSettings, intervals: list[Period], on_the_hour: bool, stable_step: float, hosts: Hosts
) -> Clock:
    """The step must divide the `intervals` of output and nudging, which may have to begin
    `on_the_hour`.
    """
    calendar, first, stamps = _calendar(time, hosts), hosts.initial, None
    if first and not time.start:
        stamps = coverage.common_times(first, coverage.quantities_for(first, coverage.STARTING))
    text = time.start or _USUAL_START
    if first and stamps is not None:
        text = first.date(stamps[0]).isoformat()
    try:
        parts = np.array(text.replace("T", "-").replace(":", "-").split("-"), int).tolist()
        if parts[0] < 1:
            raise ValueError
        start = cftime.datetime(*parts, calendar=calendar)
    except ValueError:
        raise InputError(
            f"time.start = {text}: the {calendar} calendar has no such time."
        ) from None

    duration = round((time.duration.after(start) - start).total_seconds())
    seconds = [every.seconds for every in intervals]
    if on_the_hour:
        seconds.append(60 * start.minute + start.second)
    step = time.step or suitable_step(stable_step, math.gcd(3600, duration, *seconds))
    if duration % step:
        raise InputError(
            f"time.duration = {time.duration} is not a whole number of {format_duration(step)} "
            "steps. Change it or time.step."
        )
    return Clock(start, step, duration)


def _calendar(time: TimeSettings, hosts: Hosts) -> str:
    claims = {f"{host.key}.files": host.calendar for host in hosts if host and host.calendar}
    if time.calendar:
        claims["time.calendar"] = CALENDARS[time.calendar]
    if len(set(claims.values())) > 1:
        clash = ", but ".join(f"{key} has {calendar}" for key, calendar in claims.items())
        raise InputError(f"A run has one calendar: {clash}. Make them agree.")
    return next(iter(claims.values()), "standard")
