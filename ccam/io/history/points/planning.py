"""From a stream's points to the stream that writes them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import StreamSettings
from ccam.grid import sphere
from ccam.io.history import archive
from ccam.io.history.layout import Field, Layout
from ccam.io.history.points.files import PointFiles
from ccam.io.history.points.places import are_on_land, open_places, require_unchanged
from ccam.io.history.points.sampler import MODEL_PRESSURE, Sampler
from ccam.io.history.points.stream import PointStream
from ccam.io.history.points.weights import weigh
from ccam.io.history.schedule import Schedule
from ccam.io.tables.places import Places
from ccam.kernels.arrays import Array

_COARSE = 4.0  # times the spacing of the grid's fine part


def point_stream(
    folder: Path,
    name: str,
    settings: StreamSettings,
    layout: Layout,
    schedule: Schedule,
    state: State,
    begun: list[list[Any]] | None,
    notes: list[str],
) -> PointStream:
    """`begun` are the points as a checkpoint has them, on resuming."""
    key, world = f"output.{name}.points", state.columns.world
    places, said = world.on_root(lambda: open_places(settings.points or [], key))
    notes += said
    if begun:
        require_unchanged(places, begun, key)
    grid, points = state.columns.grid, sphere.to_vector(places.lon, places.lat)
    on_land = world.on_root(lambda: are_on_land(places))
    weights = weigh(state.columns, state.land_fraction, points, on_land)
    if (is_adrift := on_land & ~weights.is_matched).any():
        notes.append(f"{key}: the grid has only sea near {_some(places, is_adrift)}.")
    if (is_far := grid.spacing_near(points) > _COARSE * getattr(grid, "resolution", np.inf)).any():
        notes.append(
            f"Warning: {key}: the grid is coarse at {_some(places, is_far)}. Check the "
            "signs of the longitudes and latitudes."
        )
    layout = replace(layout, fields=_fields(layout))
    sampler = Sampler(state, places, weights, layout.pressures)
    files = PointFiles(folder, name, layout, schedule, places, sampler.heights)
    return PointStream(files, sampler, state, settings.below_ground == "missing")


def _fields(layout: Layout) -> dict[str, Field]:
    fields = dict(layout.fields)
    if layout.pressures is None and any(each.variable.on_levels for each in fields.values()):
        fields[MODEL_PRESSURE] = _retitled(fields["ps"], "Pressure at the model's terrain")
    fields["orog"] = _retitled(fields["orog"], "Height of the model's terrain")
    for name, field in fields.items():
        is_of_land = name in archive.ENTRIES and archive.ENTRIES[name].where == "land"
        fields[name] = replace(field, key=name, where="land" if is_of_land else None, at_point=True)
    return fields


def _retitled(field: Field, title: str) -> Field:
    return replace(field, variable=replace(field.variable, long_name=title))


def _some(places: Places, chosen: Array) -> str:
    names = [places.names[point] for point in np.flatnonzero(chosen)]
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
