"""From a stream's settings to the streams that write it, refusing what cannot be done."""

import itertools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ccam.atmosphere.clock import Clock, Period, format_duration
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import VARIABLES, available
from ccam.config import Settings, StreamSettings
from ccam.config.loading import nearest
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.history.cordex import FREQUENCIES, CordexFiles
from ccam.io.history.files import Field, Files, Layout
from ccam.io.history.remapping import Remapping
from ccam.io.history.schedule import Schedule, Window
from ccam.io.history.stream import Stream

_USUAL = ("ps", "psl", "ua", "va", "ta", "zg", "hus", "pr", "tas")
_MOST_POINTS = 30_000_000


def plan_streams(
    settings: Settings,
    state: State,
    clock: Clock,
    folder: Path,
    notes: list[str],
    saved: dict[str, Any] | None = None,
) -> list[Stream]:
    """Nothing is written yet. `saved` is what a checkpoint says of the streams, on resuming."""
    streams = []
    _check_names(settings.output)
    for name, stream in settings.output.items():
        key = f"output.{name}"
        centred = stream.mean or stream.minimum or stream.maximum
        schedule = Schedule(clock, stream.every, centred, stream.split)
        _check_timing(key, schedule)
        if schedule.after(Window(0, 0)).end > clock.duration:
            holds = "nothing" if centred else "only the initial time"
            notes.append(f"{key}.every is longer than the run, so it will write {holds}.")
        elif centred and (unwritten := clock.duration - schedule.last().end):
            notes.append(f"{key} will not write its last, partial {format_duration(unwritten)}.")
        grid = _target_grid(key, stream, state.planet.radius)
        remapping = Remapping(state.columns.grid, grid) if grid else None

        hectopascals = stream.pressure_levels
        if hectopascals != sorted(hectopascals):  # an axis must be monotonic
            hectopascals = sorted(hectopascals, reverse=True)
        layout = Layout(
            grid=grid or state.columns.grid,
            levels=state.levels,
            pressures=100.0 * np.array(hectopascals) if hectopascals else None,
            fields=_fields(key, stream, state),
            precision=stream.precision,
            attributes={
                "title": f"ccam output stream {name}",
                "ccam_settings": settings.model_dump_json(
                    exclude_none=True, exclude={"threads", "checkpoint"}
                ),
            },
        )
        if stream.cordex:
            every = _cordex_files(folder, name, layout, clock, settings)
        else:
            every = [Files(folder, name, layout, schedule)]
        mask = stream.below_ground == "missing"
        streams += [Stream(files, remapping, mask) for files in every]
    return streams


def write_snapshot(
    settings: Settings, state: State, clock: Clock, path: Path, wanted: StreamSettings | None = None
) -> None:
    """Write the state to a history file of one record: by default, all that starts a run."""
    wanted = wanted or StreamSettings(variables=["ps", "ua", "va", "ta", *state.tracers])
    moment = Clock(clock.now, clock.step, clock.step)
    once = wanted.changed(every=Period(0, clock.step))
    (stream,) = plan_streams(
        settings.changed(output={path.stem: once}), state, moment, path.parent, []
    )
    stream.begin(state, moment)


def _check_timing(key: str, schedule: Schedule) -> None:
    step, first = schedule.clock.step, schedule.after(Window(0, 0))
    if first.end % step or (schedule.every.months and DAY % step):
        raise InputError(
            f"{key}.every = {schedule.every} is not a whole number of {format_duration(step)} "
            "steps. Change it or time.step."
        )


def _check_names(streams: dict[str, StreamSettings]) -> None:
    for name, other in itertools.permutations(streams, 2):
        if streams[name].split and re.fullmatch(rf"{name}_\d{{4}}(-\d\d)?", other):
            raise InputError(
                f"output.{name} and output.{other} could write the same file. Rename one."
            )


def _target_grid(key: str, stream: StreamSettings, radius: float) -> LatLonGrid | None:
    if stream.resolution is None:
        return None
    grid = LatLonGrid.regular(stream.resolution, stream.bounds, radius)
    if grid.size > _MOST_POINTS:
        raise InputError(
            f"{key}.resolution = {stream.resolution:g} makes {grid.size:,} points, where "
            f"{_MOST_POINTS:,} is the most. Coarsen it, or give bounds."
        )
    return grid


def _fields(key: str, stream: StreamSettings, state: State) -> dict[str, Field]:
    table = available(state)
    names = stream.variables or [name for name in (*_USUAL, *state.tracers) if name in table]
    spelled = {name.lower(): name for name in (*VARIABLES, *table)}
    names = [name if name in table else spelled.get(name.strip().lower(), name) for name in names]
    for name in names:
        if name in VARIABLES and name not in table:
            needs = "humidity" if VARIABLES[name].from_state else "a physics.suite that gives it"
            raise InputError(
                f"{key}.variables: {name} needs {needs}. This run has {', '.join(table)}."
            )
        if name not in table:
            hint = nearest(name, table) or f" This run has {', '.join(table)}."
            raise InputError(f"{key}.variables: there is no variable {name}.{hint}")
    if not stream.cordex:  # these say where the levels and the ground are
        on_model_levels = not stream.pressure_levels and any(table[n].on_levels for n in names)
        names = [*names, *["ps"] * on_model_levels, "orog"]

    asked = next((word for word in ("mean", "minimum", "maximum") if getattr(stream, word)), None)

    def method(own: str) -> str:
        return asked or own if own in ("point", "mean") else own

    return {name: Field(name, table[name], method(table[name].in_time)) for name in names}


def _cordex_files(
    folder: Path, name: str, layout: Layout, clock: Clock, settings: Settings
) -> list[Files]:
    stream = settings.output[name]
    assert stream.cordex is not None
    if stream.every not in FREQUENCIES:
        choices = ", ".join(map(str, FREQUENCIES))
        raise InputError(f"output.{name}.every: CORDEX has files only every {choices}.")
    about = stream.cordex
    if settings.nudging:
        suffix = "-SN" if settings.nudging.method == "scale-selective" else "-NN"
        about = about.model_copy(
            update={"source_id": about.source_id.removesuffix(suffix) + suffix}
        )

    every: list[Files] = []
    for key, field in layout.fields.items():
        schedule = Schedule(clock, stream.every, field.method != "point", stream.split or "year")
        if field.method == "fixed":  # once, at the start
            schedule = Schedule(clock, Period(0, clock.duration + clock.step), False, None)
        if not field.variable.on_levels:
            parts = [replace(layout, fields={key: field})]
        elif layout.pressures is None:
            raise InputError(
                f"output.{name}: CORDEX files hold {key} on pressure_levels. Give some."
            )
        else:
            parts = [
                replace(layout, fields={f"{key}{p / 100:g}": field}, pressures=np.array([p]))
                for p in layout.pressures
            ]
        every += [CordexFiles(folder, name, part, schedule, about) for part in parts]
    return every
