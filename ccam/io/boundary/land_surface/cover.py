"""Averaging maps over cells, and turning classes of land cover into fractions."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import RADIUS
from ccam.kernels.arrays import Array, Indices

CLASSES, ICE = 16, 15  # of the IGBP, counted from 1
UNDER_WATER = 32
"""Added to the class of the nearest land. It counts only in a cell that has no other."""

_POINTS_AT_ONCE = 500_000


class Lattice(NamedTuple):
    """Points spread evenly over some cells, shaped (cell, point)."""

    cells: Indices
    lon: Array
    lat: Array


def lattices(state: State, spacing: float, most_across: int) -> Iterator[Lattice]:
    """Cover the cells that have land, a batch at a time, with points `spacing` degrees apart."""
    columns = state.columns
    side = np.degrees(columns.width_on_earth / RADIUS)
    across = np.clip(np.ceil(side / spacing), 2, most_across).astype(int)
    has_land = state.land_fraction > 0.0
    for count in np.unique(across[has_land]):
        offsets = (np.arange(count) + 0.5) / count - 0.5
        cells = np.flatnonzero(has_land & (across == count))
        for batch in np.array_split(cells, len(cells) * count**2 // _POINTS_AT_ONCE + 1):
            step, centre = side[batch, None] * offsets, columns.lat[batch, None]
            lon = columns.lon[batch, None] + step / np.cos(np.radians(centre)).clip(0.01)
            lat = np.clip(centre + step, -89.999, 89.999)
            yield Lattice(batch, np.tile(lon % 360.0, count), lat.repeat(count, axis=1))


def count_classes(class_at: Callable[[Array, Array], Array], state: State, spacing: float) -> Array:
    """Return (column, class): the fractions of the land. A cell without land is barren."""
    counts = np.zeros((state.columns.size, 2 * UNDER_WATER))
    counts[state.land_fraction <= 0.0, CLASSES] = 1.0
    for cells, lon, lat in lattices(state, spacing, 24):
        places = counts.shape[1] * np.arange(len(cells))[:, None] + class_at(lon, lat)
        found = np.bincount(places.ravel(), minlength=counts.shape[1] * len(cells))
        counts[cells] = found.reshape(len(cells), counts.shape[1])
    on_land, under_water = (counts[:, start + 1 :][:, :CLASSES] for start in (0, UNDER_WATER))
    chosen = np.where(on_land.any(axis=1, keepdims=True), on_land, under_water)
    return chosen / chosen.sum(axis=1, keepdims=True)
