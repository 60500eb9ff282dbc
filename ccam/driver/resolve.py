"""From what the user wrote to complete settings. Each section is resolved once, in order."""

import math
from dataclasses import dataclass

from ccam.atmosphere.clock import Clock, Period
from ccam.atmosphere.process import Process
from ccam.cases import IDEALISED, Case
from ccam.config import (
    DynamicsSettings,
    GridSettings,
    InitialSettings,
    LevelSettings,
    NudgingSettings,
    PhysicsSettings,
    Settings,
    StreamSettings,
)
from ccam.constants import DAY, ROTATION
from ccam.cores import Setup
from ccam.cores.cubic.setup import CubicSetup, beside_mountain_drag
from ccam.driver.climate_change import scan_change
from ccam.driver.cost import RunSize, require_room_to_run
from ccam.driver.hosts import Hosts, scan_hosts
from ccam.driver.time_step import make_clock
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.grid.levels import Levels
from ccam.io.boundary.sea.source import resolve_sea
from ccam.io.checkpoint.agreement import levels_as_begun
from ccam.io.checkpoint.folder import Saved
from ccam.io.grid_file import build_grid, resolve_grid
from ccam.io.host.change_files import ChangeFiles
from ccam.io.level_sets import build_levels
from ccam.nudging.relaxation import Nudging, resolve_nudging
from ccam.parallel.world import World
from ccam.physics.suites import suites


@dataclass(frozen=True)
class Resolved:
    """Complete settings, and what had to be worked out to complete them."""

    settings: Settings
    setup: Setup
    region: CubicGrid
    clock: Clock
    hosts: Hosts
    processes: tuple[type[Process], ...]
    size: RunSize
    change: ChangeFiles | None


def resolve(written: Settings, world: World, saved: Saved | None) -> Resolved:
    initial, nudging = choose_start(written.initial, written.nudging)
    case = IDEALISED.get(initial.case or "")
    suite = written.physics.suite or (case.suite if case else "none")
    processes = suites()[suite] + ((Nudging,) if nudging else ())

    grid = world.on_root(lambda: resolve_grid(written.grid, written.planet.radius))
    wanted_levels = choose_levels(written.levels, processes)
    levels = levels_as_begun(world.on_root(lambda: build_levels(wanted_levels)), saved)
    size = RunSize.of(written, grid, levels, processes)
    require_room_to_run(size, world)
    region = build_grid(grid, written.planet.radius)
    dynamics = written.dynamics
    if not saved and written.core != "conformal-cubic":
        dynamics = _for_spectral_run(dynamics, case, suite, bool(nudging))
    elif written.core == "conformal-cubic" and any(each.is_mountain_drag for each in processes):
        dynamics = beside_mountain_drag(dynamics, region)
    setup = _set_up_core(written, grid, dynamics, region, levels, world)
    if not setup.dynamics.hydrostatic:
        size = size.in_storms()
        processes = size.processes

    hosts = world.on_root(lambda: scan_hosts(initial, nudging, written.physics.sea, bool(saved)))
    intervals = [stream.every for stream in written.output.values()]
    intervals += [Period(0, nudging.every)] if nudging and nudging.every else []
    on_the_hour = any(each.every.months or each.cordex for each in written.output.values())
    is_undated = initial.case and (written.time.start or written.time.calendar)
    dating = hosts._replace(initial=None) if is_undated else hosts
    clock = make_clock(written.time, intervals, on_the_hour, setup.longest_step, dating)
    earth_hours = abs(written.planet.rotation) / ROTATION * clock.step / 3600

    settings = written.changed(
        energy_fixer=suite != "none" if written.energy_fixer is None else written.energy_fixer,
        grid=setup.grid,
        levels=wanted_levels.changed(count=levels.count),
        time=written.time.changed(
            start=clock.start.isoformat(), step=clock.step, calendar=clock.start.calendar
        ),
        initial=initial,
        dynamics=setup.dynamics.for_step(earth_hours, clock.step / setup.longest_step),
        physics=_resolve_physics(written.physics, suite, bool(nudging or not case), clock, hosts),
        nudging=nudging and resolve_nudging(nudging, region, setup.levels, clock.step),
        output=written.output or {"history": _usual_stream(clock)},
    )
    change = world.on_root(lambda: scan_change(settings, hosts))
    return Resolved(settings, setup, region, clock, hosts, processes, size, change)


def choose_start(
    initial: InitialSettings, nudging: NudgingSettings | None
) -> tuple[InitialSettings, NudgingSettings | None]:
    """Let each fall back on the other's files, and the start on the bundled atmosphere."""
    if nudging and not nudging.files:
        if not initial.files:
            raise InputError(
                "nudging.files is missing. Name the files of the host to nudge towards."
            )
        nudging = nudging.changed(**initial.reading())
    if not (initial.files or initial.case):
        initial = initial.changed(**nudging.reading() if nudging else {"case": "real-weather"})
    return initial, nudging


def choose_levels(levels: LevelSettings, processes: tuple[type[Process], ...]) -> LevelSettings:
    family = next((process.level_family for process in processes if process.level_family), None)
    is_chosen = levels.model_fields_set & {"family", "file"}
    return levels.changed(family=family) if family and not is_chosen else levels


def _for_spectral_run(
    dynamics: DynamicsSettings, case: Case | None, suite: str, is_nudged: bool
) -> DynamicsSettings:
    """Fill in the defaults that depend on the case and on how strong the forcing may be."""
    given = dynamics.model_fields_set
    if case and not case.spectral_sponge and "k2" not in given:
        dynamics = dynamics.changed(k2=0.0)
    if (is_nudged or suite not in ("none", "held-suarez")) and "coupling" not in given:
        dynamics = dynamics.changed(coupling="sequential")
    return dynamics


def _set_up_core(
    written: Settings,
    grid: GridSettings,
    dynamics: DynamicsSettings,
    region: CubicGrid,
    levels: Levels,
    world: World,
) -> Setup:
    if written.core == "conformal-cubic":
        return CubicSetup(grid, dynamics, region, levels, world)
    from ccam.cores.spectral.setup import SpectralSetup

    return SpectralSetup(
        written.core, written.precision, grid, dynamics, region.radius, levels, world
    )


def _resolve_physics(
    physics: PhysicsSettings, suite: str, is_real_weather: bool, clock: Clock, hosts: Hosts
) -> PhysicsSettings:
    sea = physics.sea
    if any(process.needs_real_sea(is_real_weather) for process in suites()[suite]):
        sea = resolve_sea(sea, clock, hosts.best_first())
    for process in suites()[suite]:
        sea = sea.changed(climatology=sea.climatology or process.sea_climatology)
    return physics.changed(suite=suite, sea=sea, **dict.fromkeys(unused_tables(suite)))


def unused_tables(suite: str) -> list[str]:
    """Return the tables under `[physics]` that only other suites read."""
    tables = {
        name: {process.section[0] for process in processes if process.section}
        for name, processes in suites().items()
    }
    return sorted(set().union(*tables.values()) - tables[suite])


def _usual_stream(clock: Clock) -> StreamSettings:
    usual = math.gcd(6 * 3600 if clock.duration <= 10 * DAY else DAY, clock.duration)
    return StreamSettings(every=Period(0, math.lcm(usual, clock.step)))
