"""Statistics of the terrain that the grid does not resolve (Lott and Miller 1997, appendix)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.variables import Variable
from ccam.grid import Grid, sphere
from ccam.io.boundary.terrain.filter import Octave, cell_means
from ccam.io.boundary.terrain.raster import Window, resample
from ccam.kernels.arrays import Array

_FOOTPRINT = 2.0  # in cells: about half of the longest wave that the filter removes
_POINTS_AT_ONCE = 100_000


class Subgrid(NamedTuple):
    """Of the difference between the true terrain and the model's."""

    deviation: Array
    """Its root mean square, in metres."""
    anisotropy: Array
    """The least slope over the greatest: 0 for ridges, and 1 for round hills."""
    orientation: Array
    """The direction of the greatest slope, across the ridges, in radians north of east."""
    slope: Array
    """The root mean square slope in that direction."""

    @classmethod
    def from_moments(cls, variance: Array, xx: Array, yy: Array, xy: Array) -> "Subgrid":
        """Take the principal axes of the mean products of eastward and northward slope."""
        mean, spread = 0.5 * (xx + yy), np.hypot(0.5 * (xx - yy), xy)
        greatest, least = mean + spread, np.maximum(mean - spread, 0.0)
        ratio = np.divide(least, greatest, out=np.ones_like(least), where=greatest > 0.0)
        angle = 0.5 * np.arctan2(2.0 * xy, xx - yy)
        return cls(np.sqrt(variance), np.sqrt(ratio), angle, np.sqrt(greatest))

    def where(self, is_land: Array) -> "Subgrid":
        """Leave out the open water, to which the filter spreads a little of the coast's height."""
        return self._replace(deviation=self.deviation * is_land, slope=self.slope * is_land)


IN_FILES = {
    "orog_deviation": Variable(None, "Standard deviation of unresolved terrain", "m"),
    "orog_anisotropy": Variable(None, "Anisotropy of unresolved terrain", "1"),
    "orog_orientation": Variable(None, "Direction of its greatest slope, north of east", "radian"),
    "orog_slope": Variable(None, "Slope of unresolved terrain", "1"),
}
"""The same fields in a grid file, in the same order."""


def moments(resolved: Array, grid: Grid, true: Array, window: Window, octave: Octave) -> Array:
    """Return the arguments of `Subgrid.from_moments` for an octave's cells."""
    rows = window.rows_between(*octave.window.lat[[0, -1]])
    window = window.band(rows)
    residual = true[rows] - resample(
        _on_window(resolved, grid, octave.window), octave.window, window
    )
    widths = _FOOTPRINT * octave.cells.spacing
    return np.stack(
        [
            cell_means(resample(field, pixels, octave.window), octave.window, octave.cells, widths)
            for field, pixels in _products(residual, window, grid.radius)
        ]
    )


def _on_window(height: Array, grid: Grid, window: Window) -> Array:
    parts = []
    for lat in np.array_split(window.lat, np.prod(window.shape) // _POINTS_AT_ONCE + 1):
        points = sphere.to_vector(window.lon, lat[:, None]).reshape(-1, 3)
        parts.append((grid.interpolation(points, cubic=True) @ height).astype(np.float32))
    return np.concatenate(parts).reshape(window.shape)


def _products(residual: Array, window: Window, radius: float) -> Iterator[tuple[Array, Window]]:
    yield residual**2, window
    # Slopes are taken at the pixels' corners, where differences span one pixel and not two.
    corners = window._replace(
        lon=window.lon + 0.5 * window.lon_step, lat=window.lat[1:] - 0.5 * window.lat_step
    )
    beside = np.roll(residual, -1, axis=1)
    if not window.is_periodic:
        beside[:, -1] = residual[:, -1]
    dx, dy = (float(radius * np.radians(step)) for step in (window.lon_step, window.lat_step))
    # Close to a pole, columns are far closer together than any data are.
    cosines = np.maximum(corners.cosines, 0.1 * corners.cosines.max())
    eastward = beside - residual
    eastward = (eastward[1:] + eastward[:-1]) / (2.0 * dx * cosines)
    northward = np.diff(beside + residual, axis=0) / (2.0 * dy)
    yield eastward**2, corners
    yield northward**2, corners
    yield eastward * northward, corners
