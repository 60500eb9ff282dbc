"""From a stream's settings to the streams that write it, refusing what cannot be done."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ccam.atmosphere.clock import Clock, Period, format_date, format_duration
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import VARIABLES, available
from ccam.config import CordexSettings, NudgingSettings, Settings, StreamSettings
from ccam.config.loading import nearest
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.formats import FORMAT_VERSIONS
from ccam.io.history import archive
from ccam.io.history.cordex import cordex_files
from ccam.io.history.files import Files
from ccam.io.history.layout import Field, Layout
from ccam.io.history.points.planning import point_stream
from ccam.io.history.remapping import Remapping
from ccam.io.history.schedule import Schedule
from ccam.io.history.stream import Stream
from ccam.io.history.zarr.bands import cells_in_band
from ccam.io.history.zarr.files import ZarrFiles
from ccam.io.history.zarr.stream import ZarrStream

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
    streams: list[Stream] = []
    _check_names(settings.output)
    version = min(
        (each.get("version", 1) for each in (saved or {}).values()),
        default=FORMAT_VERSIONS["history"],
    )
    recorded = settings.model_dump_json(exclude_none=True, exclude={"threads", "checkpoint"})
    for name, stream in settings.output.items():
        key, is_archived = f"output.{name}", bool(stream.cordex) and version > 1
        if stream.cordex and stream.every not in archive.FREQUENCIES:
            choices = ", ".join(map(str, archive.FREQUENCIES))
            raise InputError(f"{key}.every: CORDEX has files only every {choices}.")
        centred = stream.mean or stream.minimum or stream.maximum
        schedule = Schedule(clock, stream.every, centred, stream.split, aligned=is_archived)
        _check_timing(key, schedule, notes)
        grid = _target_grid(key, stream, state.planet.radius, is_archived)

        fields = _fields(key, stream, state)
        corrected = {each: _corrected(field, stream, clock) for each, field in fields.items()}
        if version == 1:
            notes += _notes_on_first_format(key, stream, corrected)
        hectopascals = stream.pressure_levels
        if hectopascals != sorted(hectopascals):  # an axis must be monotonic
            hectopascals = sorted(hectopascals, reverse=True)
        layout = Layout(
            grid=grid or state.columns.grid,
            levels=state.levels,
            pressures=100.0 * np.array(hectopascals) if hectopascals else None,
            fields=fields if version == 1 else corrected,
            precision=stream.precision,
            attributes={"title": f"ccam output stream {name}", "ccam_settings": recorded},
            version=version,
        )
        if stream.points:
            begun = saved[name]["points"] if saved else None
            streams.append(
                point_stream(folder, name, stream, layout, schedule, state, begun, notes)
            )
            continue
        remapping = Remapping(state.columns.grid, grid) if grid else None
        if stream.format == "zarr":
            band = None if grid else cells_in_band(state.columns.grid)
            stores = ZarrFiles(folder, name, layout, schedule, band)
            streams.append(ZarrStream(stores, remapping, stream.below_ground == "missing"))
            continue
        every: Sequence[Files] = [Files(folder, name, layout, schedule)]
        if stream.cordex:
            notes += _notes_on_archiving(key, stream, layout) * is_archived
            about = _with_nudging(stream.cordex, settings.nudging)
            every = cordex_files(folder, name, layout, schedule, about, state.columns.grid)
        streams += [Stream(files, remapping, stream.below_ground == "missing") for files in every]
    return streams


def write_snapshot(
    settings: Settings, state: State, clock: Clock, path: Path, wanted: StreamSettings | None = None
) -> None:
    """Write the state to a history file of one record: by default, all that starts a run."""
    wanted = wanted or StreamSettings(variables=["ps", "ua", "va", "ta", *state.tracers])
    moment = Clock(clock.now, clock.step, clock.step)
    once = wanted.changed(every=Period(0, clock.step), format="netcdf")
    (stream,) = plan_streams(
        settings.changed(output={path.stem: once}), state, moment, path.parent, []
    )
    stream.begin(state, moment)


def _check_timing(key: str, schedule: Schedule, notes: list[str]) -> None:
    clock, first = schedule.clock, schedule.after(schedule.origin)
    step = f"{format_duration(clock.step)} steps"
    if first.begin % clock.step:
        raise InputError(
            f"{key}: CORDEX windows begin at {format_date(clock.date(first.begin))}, which is not "
            f"a whole number of {step} from the start. Change time.start or time.step."
        )
    if first.end % clock.step or (schedule.every.months and DAY % clock.step):
        raise InputError(
            f"{key}.every = {schedule.every} is not a whole number of {step}. "
            "Change it or time.step."
        )
    if first.begin:
        notes.append(
            f"{key} begins at {format_date(clock.date(first.begin))}, "
            "since CORDEX windows are whole, and count from 00 UTC."
        )
    if first.end > clock.duration:
        is_empty = schedule.centred or first.begin > clock.duration
        holds = "nothing" if is_empty else "only the initial time"
        cause = f"{key} has no whole window in" if first.begin else f"{key}.every is longer than"
        notes.append(f"{cause} the run, so it will write {holds}.")
    elif schedule.centred and (unwritten := clock.duration - schedule.last().end):
        notes.append(f"{key} will not write its last, partial {format_duration(unwritten)}.")


def _check_names(streams: dict[str, StreamSettings]) -> None:
    for name, other in itertools.permutations(streams, 2):
        if streams[name].split and re.fullmatch(rf"{name}_\d{{4}}(-\d\d)?", other):
            raise InputError(
                f"output.{name} and output.{other} could write the same file. Rename one."
            )


def _target_grid(
    key: str, stream: StreamSettings, radius: float, is_archived: bool
) -> LatLonGrid | None:
    if stream.resolution is None:
        return None
    grid = LatLonGrid.regular(stream.resolution, stream.bounds, radius)
    if grid.size > _MOST_POINTS:
        raise InputError(
            f"{key}.resolution = {stream.resolution:g} makes {grid.size:,} points, where "
            f"{_MOST_POINTS:,} is the most. Coarsen it, or give bounds."
        )
    if is_archived:  # the archive wants the smallest longitudes that lie from -180 to 360
        turns = (grid.lon[0] < -180.0 and grid.lon[-1] <= 0.0) - 1.0 * (grid.lon[0] >= 180.0)
        return replace(grid, lon=grid.lon + 360.0 * turns)
    return grid


def _fields(key: str, stream: StreamSettings, state: State) -> dict[str, Field]:
    table = available(state)
    names = []
    for name in stream.variables or [name for name in (*_USUAL, *state.tracers) if name in table]:
        if name not in table and name.strip().upper() == "CORE":
            names += archive.core_variables(stream.every)
        elif not (stream.cordex and name in archive.CELL_AREAS):  # they come unasked
            names.append(name)
    spelled = {name.lower(): name for name in (*archive.ENTRIES, *VARIABLES, *table)}
    names = [name if name in table else spelled.get(name.strip().lower(), name) for name in names]
    for name in names:
        if name not in table and (name in VARIABLES or name in archive.ENTRIES):
            is_dry = name in VARIABLES and VARIABLES[name].from_state
            needs = "humidity" if is_dry else "a physics.suite that gives it"
            raise InputError(
                f"{key}.variables: {name} needs {needs}. This run has {', '.join(table)}."
            )
        if name not in table:
            hint = nearest(name, table) or f" This run has {', '.join(table)}."
            raise InputError(f"{key}.variables: there is no variable {name}.{hint}")
    on_model_levels = [n for n in names if table[n].on_levels and not stream.pressure_levels]
    if not stream.cordex:  # these say where the levels and the ground are
        names = [*names, *["ps"] * bool(on_model_levels), "orog"]
    elif on_model_levels:
        raise InputError(
            f"{key}: CORDEX files hold {on_model_levels[0]} on pressure_levels. Give some, or "
            'choose other variables, such as "CORE".'
        )

    asked = next((word for word in ("mean", "minimum", "maximum") if getattr(stream, word)), None)

    def method(own: str) -> str:
        return asked or own if own in ("point", "mean") else own

    return {name: Field(name, table[name], method(table[name].in_time)) for name in names}


def _corrected(field: Field, stream: StreamSettings, clock: Clock) -> Field:
    """Apply the rules that came with history format 2."""
    if field.key == "zg" and not stream.pressure_levels:
        # CDO takes any geopotential_height on hybrid levels to lie on the half levels. Under the
        # model's constant gravity, altitude is the same thing.
        variable = replace(field.variable, standard_name="altitude")
        return replace(field, variable=variable, attributes={"positive": "up"})
    days, rest = divmod(stream.every.seconds, DAY)
    spans_days = stream.every.months or (stream.mean and days > 1 and not rest + DAY % clock.step)
    is_daily_extreme = field.variable.in_time in ("minimum", "maximum", "sum")
    if is_daily_extreme and spans_days and not (stream.minimum or stream.maximum):
        title = f"Mean daily {field.variable.long_name[0].lower()}{field.variable.long_name[1:]}"
        return replace(field, variable=replace(field.variable, long_name=title), within_days=True)
    return field


def _with_nudging(about: CordexSettings, nudging: NudgingSettings | None) -> CordexSettings:
    if nudging is None:
        return about
    suffix = "-SN" if nudging.method == "scale-selective" else "-NN"
    return about.changed(source_id=about.source_id.removesuffix(suffix) + suffix)


def _notes_on_first_format(key: str, stream: StreamSettings, fields: dict[str, Field]) -> list[str]:
    begun = f"{key} was begun by an earlier release, and goes on as it began:"
    notes = [f"{begun} the CORDEX archive would not accept its files."] * bool(stream.cordex)
    if extremes := " and ".join(name for name, field in fields.items() if field.within_days):
        notes.append(f"{begun} {extremes} span the whole window, and are not means over its days.")
    return notes


def _notes_on_archiving(key: str, stream: StreamSettings, layout: Layout) -> list[str]:
    assert stream.cordex is not None
    is_daily = not 0 < stream.every.seconds < DAY
    licences = (archive.LICENSE, CordexSettings().license)
    wants = {
        "a regular grid: give a resolution": not isinstance(layout.grid, LatLonGrid),
        "float32": stream.precision != "float32",
        "means by day and month, and otherwise snapshots": (
            stream.minimum or stream.maximum or stream.mean != is_daily
        ),
        "its own license: leave that out": stream.cordex.license not in licences,
    }
    return [f"{key}: the CORDEX archive takes only {what}." for what in wants if wants[what]]
