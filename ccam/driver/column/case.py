"""Running the climate suite on a single-column case."""

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.state import State
from ccam.config import Settings
from ccam.driver.column.large_scale import LargeScale
from ccam.driver.column.prescribed import CaseSea, Kinds, PrescribedSurface
from ccam.driver.column.sites import columns_at
from ccam.driver.column.sounding import set_sounding
from ccam.driver.column.stepping import build_processes, column_clock, open_sources, reported
from ccam.driver.health import check_health
from ccam.errors import BlowUpError
from ccam.io.column.dephy import Case
from ccam.io.column.output import ColumnRecord
from ccam.io.level_sets import build_levels
from ccam.physics.climate.air import WATER
from ccam.physics.climate.suite import CLIMATE
from ccam.physics.drag.scheme import BackgroundWaves, MountainDrag
from ccam.physics.radiation.scheme import PROCESSES as RADIATION
from ccam.physics.suites import Suite
from ccam.physics.surface.scheme import Ground, SurfaceExchange

_USUAL_WIDTH = 100e3
_OF_STATE = ("ps", "ua", "va", "ta", "hus", "zg", "wap", "prw")


def run_case(case: Case, settings: Settings, notes: list[str]) -> ColumnRecord:
    kinds, width = Kinds.of(case), case.number("forcing_scale")
    if settings.grid.resolution_km:
        width = 1000.0 * settings.grid.resolution_km
    place = (case.value(0.0, "lon"), case.value(0.0, "lat"), width if width > 0 else _USUAL_WIDTH)
    levels = build_levels(settings.levels)
    state = State.at_rest(columns_at(*place), levels, settings.precision, WATER)
    state.land_fraction[:] = not kinds.is_ocean
    forcing = LargeScale(case, state, set_sounding(state, case))
    clock = column_clock(case.start, case.duration, settings)

    is_radiating = case.switches["radiation"] == "on"
    suite = _schemes(is_radiating, kinds.is_open_sea)
    sources = open_sources(suite, settings, state, clock, CaseSea(case), [])
    processes = build_processes(suite, settings, state, clock, sources, case)
    if is_radiating:
        notes.append("Gases, ozone and aerosol are the model's own, for this place and date.")
    names = [name for name in reported(suite, state) if is_radiating or not name.startswith("rl")]
    record = ColumnRecord(state, clock, [*_OF_STATE, *names])

    while not clock.finished:
        clock.tick()
        forcing.apply(clock)
        for process in processes:
            process.apply(state, clock)
        try:
            check_health(state)
        except BlowUpError as error:
            raise BlowUpError(f"The column blew up at {format_date(clock.now)}: {error}.") from None
        record.take()
    return record


def _schemes(is_radiating: bool, is_open_sea: bool) -> Suite:
    left_out: Suite = (MountainDrag, BackgroundWaves)
    left_out += () if is_radiating else RADIATION
    left_out += () if is_open_sea else (SurfaceExchange, Ground)
    first, *rest = (kind for kind in CLIMATE if kind not in left_out)
    return (first, *rest) if is_open_sea else (first, PrescribedSurface, *rest)
