"""Grids of longitudes and latitudes, such as hosts and users' output have."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ccam.constants import RADIUS
from ccam.grid import sphere
from ccam.grid.stencils import lagrange_weights, stencil_matrix
from ccam.kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class LatLonGrid:
    """Cells in (lat, lon) order. Both axes increase, and need not be evenly spaced."""

    lon: Array
    lat: Array
    radius: float = field(default=RADIUS, kw_only=True)

    @classmethod
    def regular(
        cls, resolution: float, bounds: tuple[float, ...] | None = None, radius: float = RADIUS
    ) -> "LatLonGrid":
        """Return cells whose edges start at the west and south bounds, and cover the rest."""
        west, east, south, north = bounds or (0.0, 360.0, -90.0, 90.0)

        def centres(start: float, span: float, limit: float) -> Array:
            count = max(2, int(np.ceil(span / resolution - 1e-6)))
            step = min(resolution, limit / count)
            return start + step * (np.arange(count) + 0.5)

        width = (east - west) % 360.0 or 360.0
        west -= 360.0 * (west + width > 360.0)
        return cls(
            centres(west, width, 360.0), centres(south, north - south, 90.0 - south), radius=radius
        )

    def __str__(self) -> str:
        return (
            f"{len(self.lon)} × {len(self.lat)} points, {self.lon[0]:.5g} to {self.lon[-1]:.5g}°E, "
            f"{self.lat[0]:.4g} to {self.lat[-1]:.4g}°N"
        )

    @property
    def size(self) -> int:
        return len(self.lat) * len(self.lon)

    @property
    def attributes(self) -> dict[str, Any]:
        return {"grid_type": "longitude-latitude"}

    @cached_property
    def lon_edges(self) -> Array:
        return _edges(self.lon)

    @cached_property
    def lat_edges(self) -> Array:
        return np.clip(_edges(self.lat), -90.0, 90.0)

    @property
    def is_global(self) -> bool:
        """Whether the points leave no gap much wider than their usual spacing."""
        if min(len(self.lon), len(self.lat)) < 4:
            return False
        lon_gaps = np.diff(np.r_[self.lon, self.lon[0] + 360.0])
        lat_gaps = np.diff(np.r_[-90.0, self.lat, 90.0])
        return all(gaps.max() < 1.6 * np.median(gaps) for gaps in (lon_gaps, lat_gaps))

    def centres(self, cells: Indices) -> Array:
        return sphere.to_vector(*self.lon_lat(cells))

    def lon_lat(self, cells: Indices) -> tuple[Array, Array]:
        j, i = np.divmod(cells, len(self.lon))
        return self.lon[i], self.lat[j]

    def corners(self, cells: Indices) -> Array:
        j, i = np.divmod(cells[:, None], len(self.lon))
        right, up = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])
        return sphere.to_vector(self.lon_edges[i + right], self.lat_edges[j + up])

    def areas(self, cells: Indices) -> Array:
        j, i = np.divmod(cells, len(self.lon))
        height = np.diff(np.sin(np.radians(self.lat_edges)))
        return self.radius**2 * np.radians(np.diff(self.lon_edges))[i] * height[j]

    def spacing_near(self, points: Array) -> Array:
        degrees = min(np.median(np.diff(self.lon)), np.median(np.diff(self.lat)))
        return np.full(len(points), self.radius * np.radians(degrees))

    def interpolation(self, points: Array, cubic: bool = False) -> "csr_array":
        """Interpolate on a global grid. Stencils carry on over the poles."""
        lon, lat = sphere.to_lon_lat(points)
        nodes = np.arange(-2, 2) if cubic else np.arange(-1, 1)

        rows = np.arange(len(self.lat))
        off_pole = rows[abs(self.lat) < 90.0 - 1e-3]
        south, north = off_pole[1::-1], off_pole[:-3:-1]
        lats = np.r_[-180.0 - self.lat[south], self.lat, 180.0 - self.lat[north]]
        j = np.clip(np.searchsorted(lats, lat), 2, len(lats) - 2)[:, None] + nodes
        lat_weights = lagrange_weights(lats[j], lat)

        over_pole = (j < 2) | (j >= len(lats) - 2)
        lon = (lon[:, None] + 180.0 * over_pole - self.lon[0]) % 360.0 + self.lon[0]
        i = np.searchsorted(self.lon, lon, side="right")[..., None] + nodes
        turns, i = np.divmod(i, len(self.lon))
        weights = lat_weights[..., None] * lagrange_weights(self.lon[i] + 360.0 * turns, lon)
        cells = np.r_[south, rows, north][j][..., None] * len(self.lon) + i
        return stencil_matrix(cells, weights, self.size)


def _edges(centres: Array) -> Array:
    middles = 0.5 * (centres[:-1] + centres[1:])
    return np.r_[2.0 * centres[0] - middles[0], middles, 2.0 * centres[-1] - middles[-1]]
