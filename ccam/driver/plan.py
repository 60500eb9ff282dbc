"""The first step of a run: resolve the settings, and read and check the input.

Whatever can be refused is refused here, so `--check` stops after it. Nothing is written.
"""

from dataclasses import dataclass
from pathlib import Path

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Process
from ccam.atmosphere.sources import HostSource, Sources
from ccam.atmosphere.state import State
from ccam.config import NudgingSettings, Settings
from ccam.cores import Setup
from ccam.driver.climate_change import change_of_air, notes_on_change
from ccam.driver.cost import RunSize
from ccam.driver.forcing import Fields
from ccam.driver.initial_state import initial_state, saved_state
from ccam.driver.inputs import Request, open_inputs
from ccam.driver.resolve import Resolved, resolve, unused_tables
from ccam.io.boundary.sea.source import open_sea
from ccam.io.checkpoint.agreement import inherit, require_agreement
from ccam.io.checkpoint.folder import Saved
from ccam.io.history.planning import plan_streams
from ccam.io.history.stream import Stream
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host
from ccam.kernels import threads
from ccam.kernels.gc_pause import gc_paused
from ccam.parallel.machine import share_cores, suitable_threads
from ccam.parallel.world import World


@dataclass(frozen=True)
class Plan:
    """All that a run is built from. The run takes over its clock, state and streams."""

    settings: Settings
    """With every default filled in."""
    setup: Setup
    processes: tuple[type[Process], ...]
    clock: Clock
    state: State
    sources: Sources
    streams: tuple[Stream, ...]
    size: RunSize
    threads: int
    cores: float
    """That this rank can keep busy: less than one where ranks outnumber them."""
    notes: tuple[str, ...]
    """What was chosen or guessed on the user's behalf."""


@gc_paused()
def make_plan(
    written: Settings,
    world: World,
    folder: Path,
    saved: Saved | None = None,
    fields: Fields | None = None,
) -> Plan:
    """Given a checkpoint, the plan starts from its state and time."""
    cores = share_cores(world)
    run = resolve(inherit(written, saved) if saved else written, world, saved)
    settings, setup, clock, notes = run.settings, run.setup, run.clock, [*run.setup.notes]
    if settings.core == "conformal-cubic" and clock.step > 7200:
        notes.append("Steps of over two hours are unstable near the poles.")
    suite = settings.physics.suite or "none"
    notes += [
        f"Warning: the {suite} suite does not read physics.{table}, so it has no effect."
        for table in unused_tables(suite)
        if table in written.physics.model_fields_set
    ]
    cells = setup.columns.size * setup.levels.count
    threads.use(settings.threads or suitable_threads(cores, cells))

    if saved:
        require_agreement(settings, saved, setup.levels, clock.duration, notes)
        clock.elapsed = saved.about["elapsed"]
        state = saved_state(run, saved)
    else:
        state = initial_state(run, fields or {}, notes)
    for process in run.processes:
        process.declare(state)
    sources = _open_sources(run, state, bool(saved), notes)
    begun = saved.about["streams"] if saved else {}
    streams = plan_streams(settings, state, clock, folder, notes, begun or None)
    for stream in streams if begun else ():
        stream.restore(begun[stream.key], state)
    return Plan(
        settings=settings,
        setup=setup,
        processes=run.processes,
        clock=clock,
        state=state,
        sources=sources,
        streams=tuple(streams),
        size=run.size,
        threads=threads.count(),
        cores=min(cores, threads.count()),
        notes=tuple(dict.fromkeys(notes)),
    )


def _open_sources(run: Resolved, state: State, is_resumed: bool, notes: list[str]) -> Sources:
    sea = host = None
    if any(process.uses_sea for process in run.processes):
        sea = open_sea(
            run.settings.physics.sea, state, run.clock, run.hosts.best_first(), notes, run.change
        )
    if run.hosts.nudging and run.settings.nudging:
        host = _open_host(run.hosts.nudging, run.settings.nudging, run, state, notes)
    if run.change:
        notes += notes_on_change(run.change, run.settings, sea is not None)
    request = Request(run.settings, state, run.clock, run.hosts, is_resumed, notes)
    return Sources(run.region, sea, host, open_inputs(run.processes, request))


def _open_host(
    host: Host, nudging: NudgingSettings, run: Resolved, state: State, notes: list[str]
) -> HostSource:
    clock, ground = run.clock, state.weight * state.surface_height
    period, wanted = (clock.now, clock.date(clock.duration)), tuple(nudging.variables)
    source = HostAtmosphere(
        host, wanted, period, state.columns, state.levels, ground, change_of_air(run.change, state)
    )
    source.check_ahead()
    notes += source.notes
    return source
