"""Choosing a run's start, calendar and time step."""

import math

import cftime
import numpy as np

from ccam.atmosphere.clock import CALENDARS, Clock, format_duration
from ccam.config import Settings
from ccam.errors import InputError
from ccam.io.host import coverage
from ccam.io.host.catalogue import Host

_LONGEST_STEP = 1800  # for the physics, on any grid
_USUAL_START = "2000-01-01T00:00:00"


def suitable_step(stable: float, dividing: int = 3600) -> int:
    """Return the longest step up to what the core allows that divides so many seconds."""
    longest = max(1, min(round(stable), _LONGEST_STEP))
    return next(step for step in range(longest, 0, -1) if dividing % step == 0)


def make_clock(settings: Settings, stable_step: float, hosts: list[Host]) -> Clock:
    """`hosts` are those of the run, with the one that gives the initial state first."""
    time, calendar = settings.time, _calendar(settings, hosts)
    stamps = None
    if hosts and not time.start and hosts[0].key == "initial":
        stamps = coverage.common_times(
            hosts[0], coverage.quantities_for(hosts[0], coverage.STARTING)
        )
    text = time.start or (_USUAL_START if stamps is None else hosts[0].date(stamps[0]).isoformat())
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
    intervals = [stream.every.seconds for stream in settings.output.values()]
    if any(stream.every.months for stream in settings.output.values()):
        intervals.append(60 * start.minute + start.second)
    if settings.nudging:
        intervals.append(settings.nudging.every or 0)
    step = time.step or suitable_step(stable_step, math.gcd(3600, duration, *intervals))
    if duration % step:
        raise InputError(
            f"time.duration = {time.duration} is not a whole number of {format_duration(step)} "
            "steps. Change it or time.step."
        )
    return Clock(start, step, duration)


def _calendar(settings: Settings, hosts: list[Host]) -> str:
    claims = {f"{host.key}.files": host.calendar for host in hosts if host.calendar}
    if settings.time.calendar:
        claims["time.calendar"] = CALENDARS[settings.time.calendar]
    if len(set(claims.values())) > 1:
        clash = ", but ".join(f"{key} has {calendar}" for key, calendar in claims.items())
        raise InputError(f"A run has one calendar: {clash}. Make them agree.")
    return next(iter(claims.values()), "standard")
