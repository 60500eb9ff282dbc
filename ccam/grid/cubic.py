"""The conformal-cubic grid, stretched towards a centre (McGregor 2005, section 2)."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ccam.constants import RADIUS
from ccam.grid import panels, sphere
from ccam.grid.conformal import square_to_sphere
from ccam.grid.locate import locate
from ccam.grid.stencils import lagrange_weights, stencil_matrix
from ccam.kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class CubicGrid:
    """Six panels of n × n cells, with panel 1 centred on (lon, lat) and magnified by `stretch`.

    Vectors are in the Earth's frame. The grid's own frame has z through the centre of panel 1.
    """

    n: int
    lon: float = 0.0
    lat: float = 90.0
    stretch: float = 1.0
    radius: float = field(default=RADIUS, compare=False)

    def __str__(self) -> str:
        place = sphere.format_place(self.lon, self.lat)
        return f"C{self.n}, stretch {self.stretch:.3g}, centred on {place}"

    @property
    def size(self) -> int:
        return 6 * self.n * self.n

    @property
    def attributes(self) -> dict[str, Any]:
        return {
            "grid_type": "conformal-cubic",
            "grid_n": self.n,
            "grid_lon": self.lon,
            "grid_lat": self.lat,
            "grid_stretch": self.stretch,
        }

    @property
    def resolution(self) -> float:
        """The nominal spacing of panel 1 in metres."""
        return mean_spacing(self.n, self.radius) / self.stretch

    @cached_property
    def axes(self) -> Array:
        """The axes of the grid's own frame, as rows: south, east and up at the centre."""
        east, north = sphere.east_north(self.lon, self.lat)
        return np.stack([-north, east, sphere.to_vector(self.lon, self.lat)])

    def to_own_frame(self, vectors: Array) -> Array:
        return sphere.combine(vectors, self.axes.T)

    def centres(self, cells: Indices) -> Array:
        return self._at_centres(cells)[0]

    def lon_lat(self, cells: Indices) -> tuple[Array, Array]:
        return sphere.to_lon_lat(self.centres(cells))

    def corners(self, cells: Indices) -> Array:
        panel, j, i = (index[..., None] for index in panels.split(self.n, np.asarray(cells)))
        shape = (6, self.n + 1, self.n + 1)
        numbers = np.ravel_multi_index(
            (panel, j + np.array([0, 0, 1, 1]), i + np.array([0, 1, 1, 0])), shape
        )
        distinct, which = np.unique(numbers, return_inverse=True)
        panel, j, i = np.unravel_index(distinct, shape)
        return self._points(panel, 2 * j, 2 * i)[0][which.reshape(numbers.shape)]

    def areas(self, cells: Indices) -> Array:
        return self.radius**2 * sphere.quadrilateral_area(self.corners(cells))

    def spacing(self, cells: Indices) -> Array:
        """Return the distance in metres that one step in i or j covers at the cell centres."""
        return sphere.length(self._at_centres(cells)[1]) * (2.0 * self.radius / self.n)

    def map_factors(self, cells: Indices) -> Array:
        """Return m: the mean spacing of the unstretched grid over the local spacing."""
        return mean_spacing(self.n, self.radius) / self.spacing(cells)

    def tangents(self, cells: Indices) -> tuple[Array, Array]:
        """Return the unit vectors along which i and j grow."""
        centre, along_x = self._at_centres(cells)
        along_x = sphere.unit(along_x)
        return along_x, np.cross(centre, along_x)

    def wind_rotation(self, cells: Indices) -> Array:
        """Return matrices that turn (eastward, northward) into (x, y) components: (48).

        Their transposes turn them back.
        """
        compass = np.stack(sphere.east_north(*self.lon_lat(cells)), axis=-2)
        tangents = np.stack(self.tangents(cells), axis=-2)
        return sphere.dot(tangents[..., :, None, :], compass[..., None, :, :])

    def locate(self, points: Array) -> tuple[Indices, Array, Array]:
        """Return panel, x and y for points shaped (point, 3). Cell i spans i ≤ x < i + 1."""
        panel, x, y = locate(self.to_own_frame(points).T, self.n, self.stretch)
        return panel.astype(np.int64), x, y

    def spacing_near(self, points: Array) -> Array:
        return self.spacing(self.cells_holding(points))

    def nominal_spacing(self, points: Array) -> Array:
        """Return the spacing that the stretch alone would give, without the vertices' crowding."""
        height = sphere.dot(points, self.axes[2])
        return 0.5 * self.resolution * (1.0 + height + self.stretch**2 * (1.0 - height))

    def cells_holding(self, points: Array) -> Indices:
        """Return the cell in which each point lies."""
        panel, x, y = self.locate(points)
        return (panel * self.n + y.astype(np.int64)) * self.n + x.astype(np.int64)

    def interpolation(self, points: Array, cubic: bool = False) -> "csr_array":
        panel, x, y = self.locate(points)
        nodes = np.arange(-1, 3) if cubic else np.arange(2)
        i, j = (np.floor(place - 0.5).astype(np.int64)[:, None] + nodes for place in (x, y))
        x_weights, y_weights = lagrange_weights(i + 0.5, x), lagrange_weights(j + 0.5, y)
        cells = panels.cell_at(self.n, panel[:, None, None], j[:, :, None], i[:, None, :])
        weights = y_weights[:, :, None] * x_weights[:, None, :]
        return stencil_matrix(cells, weights, self.size)

    def _at_centres(self, cells: Indices) -> tuple[Array, Array]:
        panel, j, i = panels.split(self.n, np.asarray(cells))
        return self._points(panel, 2 * j + 1, 2 * i + 1)

    def _points(self, panel: Indices, up: Indices, right: Indices) -> tuple[Array, Array]:
        """Return position and x-derivative so many half cells from the panels' first corners."""
        x, y = right - self.n, up - self.n
        mirror = np.copysign(1.0, np.stack([np.ones_like(x), x, y], axis=-1))
        # The map is symmetric, so each place in a quarter of a panel is worked out only once.
        places, which = np.unique(abs(y) * (self.n + 1) + abs(x), return_inverse=True)
        quarter = square_to_sphere(places % (self.n + 1) / self.n, places // (self.n + 1) / self.n)
        point, tangent = (table[which.reshape(np.shape(x))] * mirror for table in quarter)
        point = sphere.combine(point, panels.AXES[panel])
        tangent = sphere.combine(tangent * mirror[..., 1:2], panels.AXES[panel])
        point, tangent = _schmidt(point, tangent, self.stretch)
        return sphere.combine(point, self.axes), sphere.combine(tangent, self.axes)


def mean_spacing(n: int, radius: float = RADIUS) -> float:
    """Return the spacing in metres of 4n cells round the globe: equation (1)."""
    return 2.0 * math.pi * radius / (4 * n)


def _schmidt(point: Array, tangent: Array, stretch: float) -> tuple[Array, Array]:
    """Draw points towards the z axis by (2)-(4), and carry their derivatives along."""
    alpha = (stretch**2 - 1.0) / (stretch**2 + 1.0)
    scale = np.array([(1.0 + alpha) / stretch, (1.0 + alpha) / stretch, 1.0])
    divisor = 1.0 + alpha * point[..., 2:]
    drawn = (point * scale + [0.0, 0.0, alpha]) / divisor
    return drawn, (tangent * scale - alpha * drawn * tangent[..., 2:]) / divisor
