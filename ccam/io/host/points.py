"""Where a field's values lie, and how to put them in order: on rows and columns, or on points."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccam.grid import sphere
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array, Indices


class Arrangement(NamedTuple):
    """How a file's rows and columns map to a grid whose axes increase."""

    grid: LatLonGrid
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, lon: Array, lat: Array) -> "Arrangement":
        """Sort the axes, and drop a cyclic column. Equal axes share one arrangement."""
        key = (lon.tobytes(), lat.tobytes())
        if key not in _ARRANGEMENTS:
            lons, columns = _eastward(np.asarray(lon, np.float64))
            lats, rows = np.unique(np.clip(np.asarray(lat, np.float64), -90, 90), return_index=True)
            _ARRANGEMENTS[key] = cls(LatLonGrid(lons, lats), rows, columns)
        return _ARRANGEMENTS[key]

    def flatten(self, values: Array) -> Array:
        return values[_as_slice(self.rows)][:, _as_slice(self.columns)].ravel()


def _as_slice(places: Indices) -> Indices | slice:
    """Most axes are in order or reversed, and need no gathering."""
    if np.array_equal(places, np.arange(len(places))):
        return slice(len(places))
    is_reversed = np.array_equal(places[::-1], np.arange(len(places)))
    return slice(len(places) - 1, None, -1) if is_reversed else places


def _eastward(lon: Array) -> tuple[Array, Indices]:
    """Return the distinct longitudes from west to east, and their places in the file."""
    step = np.median(abs(np.diff(lon))) if len(lon) > 1 else 1.0
    wrapped = np.round(lon % 360.0, 5 if step > 0.01 else 9) % 360.0
    ordered, columns = np.unique(wrapped, return_index=True)
    gaps = np.diff(np.r_[ordered, ordered[0] + 360.0])
    distinct = gaps > min(1e-3, 0.1 * step)  # more than single precision can blur
    ordered, columns, gaps = ordered[distinct], columns[distinct], gaps[distinct]
    west = int(gaps.argmax()) + 1
    if west < len(gaps) and gaps.max() >= 1.6 * np.median(gaps):  # a region across Greenwich
        return np.r_[ordered[west:] - 360.0, ordered[:west]], np.roll(columns, -west)
    return ordered, columns


@dataclass(frozen=True, eq=False)
class Points:
    """The positions, in degrees, of a curvilinear or unstructured grid."""

    lon: Array
    lat: Array
    places: Indices
    """In the file's flattened field. Points without a position are left out."""

    @classmethod
    def of(cls, lon: Array, lat: Array) -> "Points":
        """Equal positions share one object."""
        key = hashlib.sha256(lon.tobytes() + lat.tobytes()).digest()
        if key not in _POINTS:
            lon, lat = lon.ravel(), lat.ravel()
            known = (abs(lon) <= 720.0) & (abs(lat) <= 90.001)
            for mark in (0.0, -1.0):  # NEMO's, for the land that no processor was given
                marked = (lon == mark) & (lat == mark)
                known &= ~marked | (marked.sum() <= 2)
            _POINTS[key] = cls(lon[known] % 360.0, lat[known].clip(-90, 90), np.flatnonzero(known))
        return _POINTS[key]

    def __str__(self) -> str:
        return f"{self.size} scattered points, {self.lat.min():.4g} to {self.lat.max():.4g}°N"

    @property
    def size(self) -> int:
        return len(self.lon)

    @cached_property
    def centres(self) -> Array:
        return sphere.to_vector(self.lon, self.lat)

    def flatten(self, values: Array) -> Array:
        return values.ravel()[self.places]


_ARRANGEMENTS: dict[tuple[bytes, bytes], Arrangement] = {}
_POINTS: dict[bytes, Points] = {}
