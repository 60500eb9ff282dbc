"""Building a simulation from its settings. Every check that can be made early is made here."""

import copy
import math
from pathlib import Path

from ccam import data
from ccam.atmosphere.clock import Clock, Period
from ccam.atmosphere.state import State
from ccam.cases import IDEALISED
from ccam.config import HostFiles, Settings, StreamSettings
from ccam.constants import DAY, ROTATION
from ccam.cores import Setup
from ccam.cores.cubic.setup import CubicSetup
from ccam.cores.prescribed import PrescribedFlow
from ccam.driver.cost import require_room_to_run
from ccam.driver.forcing import Fields
from ccam.driver.initial_state import initial_state, saved_state
from ccam.driver.simulation import Simulation
from ccam.driver.time_step import make_clock
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.grid.levels import Levels
from ccam.io.boundary.sea_source import open_sea, resolve_sea
from ccam.io.checkpoint.agreement import inherit, require_agreement
from ccam.io.checkpoint.folder import Saved
from ccam.io.grid_file import build_grid, resolve_grid
from ccam.io.history.planning import plan_streams
from ccam.io.host import coverage
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host
from ccam.io.level_sets import build_levels
from ccam.kernels import threads
from ccam.kernels.gc_pause import gc_paused
from ccam.nudging.relaxation import Nudging, resolve_nudging
from ccam.parallel.machine import share_cores, suitable_threads
from ccam.parallel.world import World
from ccam.physics.suites import MOIST_SUITES, build_suite


@gc_paused()
def assemble(
    settings: Settings,
    world: World,
    folder: Path,
    saved: Saved | None = None,
    fields: Fields | None = None,
) -> Simulation:
    """Build a run whose output will go to `folder`. Nothing is written yet.

    Given a checkpoint, the run starts from its state and time. `Restart.restore` restores the rest.
    """
    cores, radius = share_cores(world), settings.planet.radius
    settings = _choose_case(
        settings.changed(grid=world.on_root(lambda: resolve_grid(settings.grid, radius)))
    )
    settings = inherit(settings, saved) if saved else settings
    levels = world.on_root(lambda: build_levels(settings.levels))
    settings = settings.changed(levels=settings.levels.changed(count=levels.count))
    require_room_to_run(settings, world)

    initial_host, nudging_host = world.on_root(lambda: _scan_hosts(settings, bool(saved)))
    hosts = [host for host in (initial_host, nudging_host) if host]
    region = build_grid(settings.grid, radius)
    setup = _set_up_core(settings, region, levels, world)
    notes = setup.notes
    undated = settings.initial.case and (settings.time.start or settings.time.calendar)
    clock = make_clock(
        settings, setup.longest_step, hosts[1:] if undated and initial_host else hosts
    )
    settings = _fill_in_times(setup.settings, clock, region)
    suite = settings.physics.suite
    if suite == "regional" or (suite == "simple" and _is_real(settings)):
        chosen = resolve_sea(settings.physics.sea, clock, hosts[::-1])
        settings = settings.changed(physics=settings.physics.changed(sea=chosen))
    threads.use(settings.threads or suitable_threads(cores, setup.columns.size * levels.count))

    if saved:
        require_agreement(settings, saved, setup.levels, clock.duration, notes)
        clock.elapsed = saved.about["elapsed"]
        state = saved_state(settings, setup, saved)
    else:
        state = initial_state(settings, setup, initial_host, clock, notes, fields or {})
    core = setup.build(state, clock.step, settings.dynamics)
    if (case := IDEALISED.get(settings.initial.case or "")) and case.wind:
        core = PrescribedFlow(core, case.wind)
    is_moist = suite in MOIST_SUITES
    sea = open_sea(settings.physics.sea, state, clock, hosts[::-1], notes) if is_moist else None
    processes = build_suite(suite, state, clock, sea)
    if nudging_host:
        processes.append(_nudging(settings, nudging_host, region, state, clock, notes))
    streams = plan_streams(
        settings, state, clock, folder, notes, saved.about["streams"] if saved else None
    )
    shares = (threads.count(), min(cores, threads.count()))
    return Simulation(
        settings, clock, state, core, processes, streams, *shares, list(dict.fromkeys(notes))
    )


def _is_real(settings: Settings) -> bool:
    return bool(settings.nudging) or settings.initial.case not in IDEALISED


def _set_up_core(settings: Settings, region: CubicGrid, levels: Levels, world: World) -> Setup:
    if settings.core == "conformal-cubic":
        return CubicSetup(settings, region, levels, world)
    from ccam.cores.spectral.setup import SpectralSetup

    return SpectralSetup(settings, levels, world)


def _choose_case(settings: Settings) -> Settings:
    """Fall back on the nudging files or the bundled atmosphere, and on the case's own physics."""
    initial, nudging = settings.initial, settings.nudging
    if nudging and not nudging.files:
        if not initial.files:
            raise InputError(
                "nudging.files is missing. Name the files of the host to nudge towards."
            )
        nudging = nudging.changed(**initial.reading())
    if not (initial.files or initial.case):
        initial = initial.changed(**nudging.reading() if nudging else {"case": "real-weather"})
    case = IDEALISED.get(initial.case or "")
    physics = settings.physics.changed(
        suite=settings.physics.suite or (case.suite if case else "none")
    )
    return settings.changed(initial=initial, nudging=nudging, physics=physics)


def _scan_hosts(settings: Settings, resuming: bool) -> tuple[Host | None, Host | None]:
    """A resumed run needs its initial files only if they give its sea temperature."""
    initial = nudging = None
    if resuming and settings.nudging:
        nudging = Host(settings.nudging, "nudging")
    needs_sea = settings.physics.sea.source == "host" and not (
        nudging and nudging.first_of("tos", "ts")
    )
    if settings.initial.case not in IDEALISED and (needs_sea or not resuming):
        files = settings.initial if settings.initial.files else HostFiles(files=[data.ATMOSPHERE])
        initial = Host(files, "initial")
        coverage.require(initial, coverage.STARTING)
    if settings.nudging:
        if initial and settings.nudging.reading() == settings.initial.reading():
            nudging = copy.copy(initial)  # thousands of files are worth scanning only once
            nudging.key = "nudging"
        else:
            nudging = nudging or Host(settings.nudging, "nudging")
        coverage.require(nudging, tuple(settings.nudging.variables))
    return initial, nudging


def _fill_in_times(settings: Settings, clock: Clock, grid: CubicGrid) -> Settings:
    time = settings.time.changed(
        start=clock.start.isoformat(), step=clock.step, calendar=clock.start.calendar
    )
    usual = math.gcd(6 * 3600 if clock.duration <= 10 * DAY else DAY, clock.duration)
    every = Period(0, math.lcm(usual, clock.step))
    return settings.changed(
        time=time,
        dynamics=settings.dynamics.for_step(
            abs(settings.planet.rotation) / ROTATION * clock.step / 3600
        ),
        nudging=settings.nudging and resolve_nudging(settings.nudging, grid, clock.step),
        output=settings.output or {"history": StreamSettings(every=every)},
    )


def _nudging(
    settings: Settings, host: Host, grid: CubicGrid, state: State, clock: Clock, notes: list[str]
) -> Nudging:
    assert settings.nudging is not None
    period, wanted = (clock.now, clock.date(clock.duration)), tuple(settings.nudging.variables)
    source = HostAtmosphere(
        host, wanted, period, state.columns, state.levels, state.weight * state.surface_height
    )
    source.check_ahead()
    notes += source.notes
    return Nudging(source, settings.nudging, grid, state)
