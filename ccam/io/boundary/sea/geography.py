"""The Earth's seas and their usual climate, against which files are judged and gaps are filled."""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccam import data
from ccam.constants import RADIUS
from ccam.grid import sphere
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.netcdf import open_netcdf
from ccam.kernels.arrays import Array, Indices

INLAND_WATER = str(Path(data.SEA_TEMPERATURE).with_name("inland_water.nc"))

# Bodies of water. Seas behind straits, such as the Black Sea, are numbered from 1. The Caspian and
# the Great Lakes, which are observed, are numbered from FIRST_FRESH. Other lakes share a number.
OPEN_SEA, FIRST_FRESH, LAKE = 0, 100, 200

_SHORE = 20e3  # how far the map may misplace a coast, in metres


class Places(NamedTuple):
    """Cells on the Earth, of a file or of the model."""

    lon: Array
    lat: Array
    width: Array

    def part(self, rows: Array | Indices) -> "Places":
        return Places(self.lon[rows], self.lat[rows], self.width[rows])

    def position(self) -> Array:
        return sphere.to_vector(self.lon, self.lat)

    def inland(self) -> Array:
        """Return the distance in metres from the nearest sea, which is negative offshore."""
        return self._look_up(_bundled("inland"))

    def all_land(self) -> Array:
        return self.inland() > 0.7 * self.width + _SHORE

    def all_sea(self) -> Array:
        return self.inland() < -0.7 * self.width - _SHORE

    def basin(self) -> Indices:
        """Return the body of water to which any water in each cell belongs."""
        return np.where(self.all_land(), LAKE, self._look_up(_bundled("basin"))).astype(np.int64)

    def usual_temperature(self, month: int | None = None) -> Array:
        """Return the sea's climatology in a month, counted from 0, or its annual mean."""
        months = _bundled("tos")
        return self._look_up(months.mean(axis=0) if month is None else months[month])

    def _look_up(self, field: Array) -> Array:
        per_degree = len(field) / 180.0
        rows = np.minimum(((self.lat + 90.0) * per_degree).astype(np.int64), len(field) - 1)
        return field[rows, np.floor(self.lon * per_degree).astype(np.int64) % field.shape[1]]


class Climate:
    """The bundled monthly means, interpolated to some points."""

    def __init__(self, position: Array) -> None:
        self._matrix = LatLonGrid.regular(1.0).interpolation(position)

    def sea_temperature(self, month: int) -> Array:
        return self._matrix @ _bundled("tos")[month].ravel()

    def air_temperature(self, month: int) -> Array:
        """Return it as at sea level."""
        return self._matrix @ _bundled("tas")[month].ravel()


def even_points(spacing: float, centre: Array | None = None, angle: float = np.pi) -> Places:
    """Return a spiral of points `spacing` metres apart, on the globe or within a cap of it."""
    depth = 1.0 - np.cos(min(angle, np.pi))
    count = int(2.0 * np.pi * depth * (RADIUS / spacing) ** 2) + 1
    turn = np.arange(count) * 180.0 * (3.0 - np.sqrt(5.0))
    height = np.degrees(np.arcsin(1.0 - depth * (np.arange(count) + 0.5) / count))
    points = sphere.to_vector(turn, height)
    if centre is not None:
        axes = np.stack([*sphere.east_north(*sphere.to_lon_lat(centre)), centre])
        points = sphere.combine(points, axes)
    return Places(*sphere.to_lon_lat(points), np.full(count, spacing))


@functools.cache
def _bundled(name: str) -> Array:
    with open_netcdf(INLAND_WATER) as file:
        file.set_auto_mask(False)
        return file[name][:]
