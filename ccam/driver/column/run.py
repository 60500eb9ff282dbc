"""Running the climate suite in one column."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cftime

from ccam.atmosphere.clock import Clock, format_date
from ccam.atmosphere.process import Process
from ccam.atmosphere.sources import SeaSource, Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import available
from ccam.config import Settings
from ccam.config.loading import load_settings
from ccam.driver.column.large_scale import LargeScale
from ccam.driver.column.prescribed import CaseSea, Kinds, PrescribedSurface
from ccam.driver.column.sites import columns_at
from ccam.driver.column.sounding import set_sounding
from ccam.driver.health import check_health
from ccam.driver.hosts import Hosts
from ccam.driver.inputs import Request, open_inputs
from ccam.driver.resolve import choose_levels
from ccam.driver.settings import _joined
from ccam.driver.time_step import suitable_step
from ccam.errors import BlowUpError, InputError
from ccam.grid.cubic import CubicGrid
from ccam.io.column.dephy import Case
from ccam.io.column.output import ColumnRecord
from ccam.io.level_sets import build_levels
from ccam.kernels import threads
from ccam.physics.climate.air import WATER
from ccam.physics.climate.suite import CLIMATE, DRAG, EXCHANGE, GROUND, RADIATION
from ccam.physics.suites import Suite

_USUAL_WIDTH, _USUAL_STEP = 100e3, 600
_KEYS = ("physics", "levels", "precision", "time.step", "time.duration", "grid.resolution_km")
_NEVER_KEYS = ("physics.suite", "physics.sea")
_OF_STATE = ("ps", "ua", "va", "ta", "hus", "zg", "wap", "prw")


def column_settings(changes: Sequence[str]) -> Settings:
    settings = load_settings(None, changes, model=_joined((("climate", CLIMATE),)))
    for key in _given_keys(settings.model_dump(exclude_unset=True)):
        if not key.startswith(_KEYS) or key.startswith(_NEVER_KEYS):
            raise InputError(
                f"{key} has no meaning in a single column, which takes {', '.join(_KEYS[1:])} "
                "and the climate suite's tables under physics."
            )
    return settings.changed(levels=choose_levels(settings.levels, CLIMATE))


def run_case(case: Case, settings: Settings, notes: list[str]) -> ColumnRecord:
    kinds, width = Kinds.of(case), case.number("forcing_scale")
    if settings.grid.resolution_km:
        width = 1000.0 * settings.grid.resolution_km
    place = (case.value(0.0, "lon"), case.value(0.0, "lat"), width if width > 0 else _USUAL_WIDTH)
    state = State.at_rest(
        columns_at(*place), build_levels(settings.levels), settings.precision, WATER
    )
    state.land_fraction[:] = not kinds.is_ocean
    forcing = LargeScale(case, state, set_sounding(state, case))
    clock = column_clock(case.start, case.duration, _USUAL_STEP, settings)

    is_radiating = case.switches["radiation"] == "on"
    left_out = DRAG + RADIATION * (not is_radiating)
    suite = tuple(kind for kind in CLIMATE if kind not in left_out)
    if not (kinds.is_open_sea and EXCHANGE):
        suite = tuple(kind for kind in suite if kind not in EXCHANGE + GROUND)
        suite = (suite[0], PrescribedSurface, *suite[1:])
    processes = build_column(suite, settings, state, clock, CaseSea(case), case, notes)

    names = {name for kind in suite for name in kind.reports}
    names -= set() if is_radiating else {"rlut", "rlutcs"}
    record = ColumnRecord(state, clock, [*_OF_STATE, *instantaneous(names, state)])
    advance(state, clock, forcing.apply, processes, record)
    return record


def column_clock(start: cftime.datetime, length: int, longest: int, settings: Settings) -> Clock:
    time, duration = settings.time, length
    if "duration" in time.model_fields_set:
        duration = round((time.duration.after(start) - start).total_seconds())
    if duration > length:
        raise InputError(f"time.duration = {time.duration}, but the file lasts {length / 3600:g}h.")
    step = time.step or suitable_step(longest, duration)
    if duration % step:
        raise InputError(
            f"time.step: {duration / 3600:g}h is not a whole number of {step}s steps. "
            "Change it or time.duration."
        )
    return Clock(start, step, duration)


def build_column(
    suite: Suite,
    settings: Settings,
    state: State,
    clock: Clock,
    sea: SeaSource | None,
    file: Any,
    notes: list[str],
) -> list[Process]:
    """A process with no table of its own gets the `file` as its settings."""
    threads.use(1)
    for kind in suite:
        kind.declare(state)
    inputs = open_inputs(suite, Request(settings, state, clock, Hosts(None, None), False, notes))
    sources = Sources(CubicGrid(8), sea, inputs=inputs)
    tables = [
        getattr(settings.physics, kind.section[0]) if kind.section else file for kind in suite
    ]
    return [kind(table, state, clock, sources) for kind, table in zip(suite, tables, strict=True)]


def instantaneous(names: set[str], state: State) -> list[str]:
    """Leave out the daily extremes, which a record of every step does not need."""
    return [name for name, each in available(state).items() if name in names and not each.source]


def advance(
    state: State,
    clock: Clock,
    force: Callable[[Clock], None],
    processes: list[Process],
    record: ColumnRecord,
) -> None:
    while not clock.finished:
        clock.tick()
        force(clock)
        for process in processes:
            process.apply(state, clock)
        try:
            check_health(state)
        except BlowUpError as error:
            raise BlowUpError(f"The column blew up at {format_date(clock.now)}: {error}.") from None
        record.take()


def _given_keys(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _given_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key
