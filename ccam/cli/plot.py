"""`ccam plot`"""

import itertools
from argparse import Namespace
from pathlib import Path

import numpy as np
from matplotlib import colormaps

from ccam.analysis.budgets import budgets
from ccam.analysis.plots import fields, series
from ccam.analysis.plots.style import Look, colour_scale, look_of
from ccam.analysis.plots.view import Box, View, view_of
from ccam.atmosphere.clock import format_date
from ccam.config.loading import nearest
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.history.points.reading import PointSeries, holds_points
from ccam.io.history.reading import History
from ccam.io.output_folder import check_target, replacing
from ccam.kernels.arrays import Array

_CONSERVED = "conserved"
_MOST_FRAMES, _MOST_POINTS = 120, 6
_USUAL_HECTOPASCALS = 500.0


def execute(options: Namespace) -> None:
    moving = options.animate or (options.output and options.output.suffix.lower() == ".gif")
    _check(options, bool(moving))
    if holds_points(options.file):
        _draw_points(options, bool(moving))
        return
    if options.point:
        raise InputError(f"--point: {options.file} is not a file of points.")
    with History(options.file, kinds=("history", "grid")) as history:
        name = _variable(history.path, [*history.fields, _CONSERVED], options.variable)
        picture = options.output or _fresh_name(name, "gif" if moving else "png")
        with replacing(picture) as draft:
            if name == _CONSERVED or options.series:
                _draw_series(draft, history, name, options)
            else:
                _draw_field(
                    draft,
                    history,
                    name,
                    _records(history, name, options.time, bool(moving)),
                    options,
                )
    print(f"Drew {picture}")


def _check(options: Namespace, moving: bool) -> None:
    if options.file.is_dir() and options.file.suffix != ".zarr":
        held = ", ".join(path.name for path in sorted(options.file.glob("*.nc"))) or "no history"
        raise InputError(f"{options.file}: is a folder, holding {held}. Name a file.")
    if moving and (options.series or options.variable == _CONSERVED or options.time):
        raise InputError("An animation runs through every time of a map or a section.")
    if options.variable == _CONSERVED or options.series:
        kind, unused = "a time series", ["time", "range", "colours", "cells", "zonal_mean"]
        unused += ["bounds", "level"] * (options.variable == _CONSERVED)
    else:
        kind, unused = "a section", ["bounds", "level", "cells"] * options.zonal_mean
    if key := next((key for key in unused if getattr(options, key)), None):
        raise InputError(f"--{key.replace('_', '-')} does not apply to {kind}.")
    if moving and options.output and options.output.suffix.lower() != ".gif":
        raise InputError(f"{options.output}: an animation's name should end in .gif.")
    check_target(options.output, options.overwrite, picture=not moving)
    if options.bounds and not (
        np.isfinite(options.bounds).all() and -90 <= options.bounds[2] < options.bounds[3] <= 90
    ):
        raise InputError(
            "--bounds should be WEST EAST SOUTH NORTH in degrees, as in 110 160 -45 -10."
        )
    if options.range and not -np.inf < options.range[0] < options.range[1] < np.inf:
        raise InputError("--range should be LOW HIGH, in the units of the colour bar.")
    if options.colours and options.colours not in colormaps:
        raise InputError(
            f"--colours: matplotlib has no {options.colours}.{nearest(options.colours, colormaps)}"
        )


def _fresh_name(name: str, suffix: str) -> Path:
    names = (Path(f"{name}{f'-{n}' * (n > 1)}.{suffix}") for n in itertools.count(1))
    return next(path for path in names if not path.exists())


def _variable(path: str, known: list[str], wanted: str | None) -> str:
    if name := next((name for name in known if name.lower() == (wanted or "").lower()), None):
        return wanted if wanted in known else name
    asked = f"has no variable {wanted}.{nearest(wanted, known)}" if wanted else "name a variable."
    held = ", ".join(known).replace(f", {_CONSERVED}", f"; or ask for {_CONSERVED}")
    raise InputError(f"{path}: {asked} It holds {held}.")


def _draw_points(options: Namespace, moving: bool) -> None:
    of_maps = ("time", "bounds", "cells", "zonal_mean", "range", "colours")
    if key := next((key for key in of_maps if getattr(options, key)), "animate" * moving):
        raise InputError(f"--{key.replace('_', '-')} does not apply to series at points.")
    file = PointSeries(options.file)
    name = _variable(file.path, file.variables, options.variable)
    chosen = options.point or file.names[:_MOST_POINTS]
    title, units, values = file.read(name, chosen, options.level)
    look = look_of(name, units)
    curves = dict(zip(chosen, look.convert(values), strict=True))
    picture = options.output or _fresh_name(name, "png")
    with replacing(picture) as draft:
        series.draw_series(draft, f"{title} ({look.units or 1})", file.days, file.origin, curves)
    left_out = f", of the first {len(chosen)} points. Choose others with --point."
    print(f"Drew {picture}{left_out * (not options.point and len(chosen) < len(file.names))}")


def _records(history: History, name: str, time: str | None, moving: bool) -> list[list[int]]:
    """Return the records that are averaged in each frame."""
    count = len(history.stamps) if name in history.variables else 1
    if moving:
        return [
            [record]
            for record in np.unique(np.linspace(0, count - 1, _MOST_FRAMES).round().astype(int))
        ]
    if time is None or name not in history.variables:
        return [[count - 1]]
    return [list(range(count))] if time.lower() == "mean" else [[history.record_at(time)]]


def _level(history: History, name: str, hectopascals: float | None) -> float | None:
    """Return the pressure to draw, if the variable has levels."""
    if not history.has_levels(name):
        if hectopascals is not None:
            raise InputError(f"--level: {name} has only one level.")
        return None
    if history.pressures is None:
        top = history.level_pressures.min() / 100
        if hectopascals is not None and not top <= hectopascals <= 1100.0:
            raise InputError(
                f"--level {hectopascals:g}: give a pressure in hPa, such as 850. "
                f"The model's top level is at {top:.3g}."
            )
        return 100.0 * (hectopascals or _USUAL_HECTOPASCALS)
    gaps = abs(history.pressures / 100 - (hectopascals or _USUAL_HECTOPASCALS))
    if hectopascals is not None and not gaps.min() < 1e-6:
        held = ", ".join(f"{level / 100:g}" for level in history.pressures)
        raise InputError(f"--level {hectopascals:g}: {history.path} holds {held} hPa.")
    return float(history.pressures[gaps.argmin()])


def _about(history: History, name: str, pressure: float | None) -> tuple[str, Look]:
    title = (history.attribute(name, "long_name") or name) + (
        f" at {pressure / 100:g} hPa" if pressure else ""
    )
    return title, look_of(name, history.attribute(name, "units"))


def _cells_within(view: View, history: History) -> Array:
    inside = view.holds(history.grid)
    if not inside.any():
        raise InputError(f"--bounds: no cell of {history.path} has its centre within them.")
    return inside


def _draw_field(
    path: Path, history: History, name: str, frames: list[list[int]], options: Namespace
) -> None:
    pressure = None if options.zonal_mean else _level(history, name, options.level)
    title, look = _about(history, name, pressure)
    if options.zonal_mean:
        if not history.has_levels(name) or len(history.level_pressures) < 2:
            raise InputError(f"--zonal-mean draws a section, and {name} has only one level.")
        lat, zonal_mean = fields.zonal_means(history.grid)

    def read(record: int) -> Array:
        return (
            zonal_mean(history.values(name, record))
            if options.zonal_mean
            else history.level(name, record, pressure)
        )

    values = [
        look.convert(np.mean([read(record) for record in records], axis=0)) for records in frames
    ]
    times = [history.period(name, records[0], records[-1]) for records in frames]
    view = Box(options.bounds) if options.bounds else view_of(history.grid)
    is_finer_than_cells = history.is_global and not view.holds(history.grid).any()
    shown = (
        slice(None) if options.zonal_mean or is_finer_than_cells else _cells_within(view, history)
    )
    scale = colour_scale(np.array(values)[:, shown], options.colours or look.colours, options.range)
    if options.zonal_mean:
        drawn = fields.Frames(f"{title}, zonal mean", look.units, times, values, scale)
        fields.draw_section(path, drawn, lat, history.level_pressures / 100)
    else:
        drawn = fields.Frames(title, look.units, times, values, scale)
        fields.draw_map(path, drawn, history.grid, view, history.is_over_the_earth, options.cells)


def _draw_series(path: Path, history: History, name: str, options: Namespace) -> None:
    records = range(len(history.stamps))
    if len(records) < 2 or (name != _CONSERVED and name not in history.variables):
        raise InputError(f"{history.path}: a time series needs two times or more of {name}.")
    if name == _CONSERVED:
        totals = [budgets(history, record) for record in records]
        title = "Changes in global totals, as a share of each"
        if not history.is_native:
            title += "\nRegridding adds its own error. Use a stream on the native grid."
        curves = {key: np.array([each[key] for each in totals]) for key in totals[0]}
        curves = {
            key: (values - values[0]) / (values[0] or values.max() or 1.0)
            for key, values in curves.items()
        }
    else:
        pressure = _level(history, name, options.level)
        title, look = _about(history, name, pressure)
        inside = _cells_within(Box(options.bounds), history) if options.bounds else True
        means = [
            history.area_mean(history.level(name, record, pressure), inside) for record in records
        ]
        area = "Global" if history.is_global and not options.bounds else "Regional"
        curves = {f"{area} mean ({look.units or 1})": look.convert(np.array(means))}
    days = (history.stamps - history.stamps[0]) / DAY
    series.draw_series(path, title, days, format_date(history.date(0)), curves)
