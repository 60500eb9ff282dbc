"""Columns that stand alone, and belong to no global grid."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from ccam.constants import RADIUS
from ccam.grid import Grid, sphere
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns


@dataclass(frozen=True)
class _Sites:
    """As much of a grid as `Columns` needs."""

    lon: Array
    lat: Array
    width: Array
    radius: float = RADIUS

    @property
    def size(self) -> int:
        return len(self.lon)

    def centres(self, cells: Indices) -> Array:
        return sphere.to_vector(*self.lon_lat(cells))

    def lon_lat(self, cells: Indices) -> tuple[Array, Array]:
        return self.lon[cells], self.lat[cells]

    def areas(self, cells: Indices) -> Array:
        return self.width[cells] ** 2


def columns_at(lon: Array | float, lat: Array | float, width: Array | float) -> Columns:
    """Places are in degrees, and the width of their cells in metres."""
    places = np.array(np.broadcast_arrays(np.atleast_1d(lon), lat, width), float)
    return Columns.whole(cast(Grid, _Sites(*places)))
