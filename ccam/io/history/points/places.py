"""The points of a stream, from its settings or its table."""

from collections import Counter
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ccam.config.outputs import PointSettings
from ccam.errors import InputError
from ccam.io.boundary.terrain.land_mask import GLOBE, read_bundled
from ccam.io.tables.places import PLACES, Places, read_places
from ccam.io.tables.table import read_table
from ccam.kernels.arrays import Array


def open_places(given: str | list[PointSettings], key: str) -> tuple[Places, list[str]]:
    """Return them, and notes on how a table was read."""
    notes: list[str] = []
    if isinstance(given, str):
        table = read_table(Path(given), PLACES)
        places, notes = read_places(table), table.notes
        if np.isnan(places.height).all():
            notes.append(f"{given} gives no heights, so its points lie on the model's terrain.")
    else:
        columns = np.array([(each.lon, each.lat, each.height) for each in given], float).T
        places = Places([each.name for each in given], *columns)
    name, count = Counter(places.names).most_common(1)[0]
    if count > 1:
        source = given if isinstance(given, str) else key
        raise InputError(f'{source}: has {count} points named "{name}". Give each its own name.')
    return places, notes


def are_on_land(places: Places) -> Array:
    """A point is at sea only if the bundled map has no land there, and it is given no height."""
    is_raised = np.nan_to_num(places.height) != 0.0
    if is_raised.all():
        return is_raised
    rows = np.rint((places.lat + 90.0) / GLOBE.lat_step).astype(int)
    columns = np.rint(places.lon / GLOBE.lon_step).astype(int) % len(GLOBE.lon)
    return is_raised | (read_bundled("sftlf")[rows, columns] > 0.0)


def as_rows(places: Places) -> list[list[Any]]:
    """Return what a checkpoint keeps of them."""
    heights = [None if np.isnan(height) else height for height in places.height.tolist()]
    columns = places.names, places.lon.tolist(), places.lat.tolist(), heights
    return [list(row) for row in zip(*columns, strict=True)]


def require_unchanged(places: Places, saved: list[list[Any]], key: str) -> None:
    for number, (now, was) in enumerate(zip_longest(as_rows(places), saved), 1):
        if now != was:
            raise InputError(
                f"{key} has changed since the checkpoint: point {number} is {_shown(now)}, but "
                f"was {_shown(was)}. Put it back to resume, or start a new run with another "
                "--output."
            )


def _shown(row: list[Any] | None) -> str:
    if row is None:
        return "absent"
    name, lon, lat, height = row
    return f"{name} (lon {lon}, lat {lat}{'' if height is None else f', {height} m'})"
