"""What cases and land sites share: their clock, and building their processes."""

from typing import Any

import cftime

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Process
from ccam.atmosphere.sources import SeaSource, Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import available
from ccam.config import Settings
from ccam.driver.hosts import Hosts
from ccam.driver.inputs import Request, open_inputs
from ccam.driver.time_step import suitable_step
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.kernels import threads
from ccam.physics.suites import Suite

_USUAL_STEP = 600


def column_clock(start: cftime.datetime, length: int, settings: Settings, step: int = 0) -> Clock:
    """`length` is the file's, in seconds, and `step` any that it dictates."""
    time, duration = settings.time, length
    if "duration" in time.model_fields_set:
        duration = round((time.duration.after(start) - start).total_seconds())
    if duration > length:
        raise InputError(f"time.duration = {time.duration}, but the file lasts {length / 3600:g}h.")
    step = step or time.step or suitable_step(_USUAL_STEP, duration)
    if duration % step:
        raise InputError(
            f"{duration / 3600:g}h is not a whole number of {step}s steps. "
            "Change time.step or time.duration."
        )
    return Clock(start, step, duration)


def open_sources(
    suite: Suite, settings: Settings, state: State, clock: Clock, sea: SeaSource, notes: list[str]
) -> Sources:
    threads.use(1)
    for kind in suite:
        kind.declare(state)
    inputs = open_inputs(suite, Request(settings, state, clock, Hosts(None, None), False, notes))
    return Sources(CubicGrid(8), sea, inputs=inputs)


def build_processes(
    suite: Suite, settings: Settings, state: State, clock: Clock, sources: Sources, case: Any = None
) -> list[Process]:
    """A process with no table of its own gets the `case` as its settings."""
    tables = [
        getattr(settings.physics, kind.section[0]) if kind.section else case for kind in suite
    ]
    built = [kind(table, state, clock, sources) for kind, table in zip(suite, tables, strict=True)]
    for process in built:
        process.begin(state, clock)
    return built


def reported(suite: Suite, state: State) -> list[str]:
    """Leave out the daily extremes, which a record of every step does not need."""
    names = {name for kind in suite for name in kind.reports}
    kept = ("point", "mean")
    return [
        name for name, each in available(state).items() if name in names and each.in_time in kept
    ]
