"""The grids of sea files, regular or not, in the terms that remapping needs."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ccam.constants import RADIUS
from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.grid.stencils import stencil_matrix
from ccam.io.boundary.sea.geography import Places
from ccam.io.host.points import Points
from ccam.kernels.arrays import Array, Indices

_NEIGHBOURS = 12
_LARGEST_TREE = 300_000  # a finer regular grid is searched through its coasts and a lattice
_SAMPLE = 20_000


class ScatteredGrid:
    """An ocean model's points, whatever their order, seams or poles."""

    radius = RADIUS

    def __init__(self, points: Points) -> None:
        self._points, self.size = points, points.size
        # Halo columns and the fold of a tripolar grid repeat points. The first stands for all.
        rounded = np.round(points.centres * 1e6).astype(np.int64) + 2**20
        keys = (rounded[:, 0] << 42) + (rounded[:, 1] << 21) + rounded[:, 2]
        _, self._distinct, twins = np.unique(keys, return_index=True, return_inverse=True)
        self._original = self._distinct[twins]
        self._tree = KDTree(points.centres[self._distinct])
        self._count = min(_NEIGHBOURS, len(self._distinct) - 1)
        reach = self._tree.query(self._tree.data, [self._count + 1])[0][:, 0]
        spacing = RADIUS * reach * math.sqrt(math.pi / (self._count + 1))
        # Where rows close up towards a pole, the points are no nearer across the rows.
        self._spacing = np.maximum(spacing, np.median(spacing))
        self.widths = self._spacing[twins]

    def merge_repeats(self, values: Array) -> None:
        """Give the first of each repeated point a value, if any of them has one."""
        repeats = np.flatnonzero(self._original != np.arange(self.size))
        np.fmax.at(values, self._original[repeats], values[repeats])
        values[repeats] = values[self._original[repeats]]

    def centres(self, cells: Indices) -> Array:
        return self._points.centres[cells]

    def lon_lat(self, cells: Indices) -> tuple[Array, Array]:
        return self._points.lon[cells], self._points.lat[cells]

    def spacing_near(self, points: Array) -> Array:
        return self._spacing[self._tree.query(points)[1]]

    def interpolation(self, points: Array, cubic: bool = False) -> csr_array:
        """Fit a plane to the neighbours, weighted as by Franke and Nielson (1980).

        Negative weights are dropped, so that no value lies outside those around it.
        """
        distance, found = self._tree.query(points, self._count + 1)
        reach, distance, found = distance[:, -1:], distance[:, :-1], found[:, :-1]
        weights = ((reach - distance) / (distance + 1e-6 * reach)) ** 2 + 1e-12
        weights /= weights.sum(axis=1, keepdims=True)

        def mean(values: Array) -> Array:
            return (weights * values).sum(axis=1, keepdims=True)

        axes = sphere.east_north(*sphere.to_lon_lat(points))
        x, y = (sphere.dot(self._tree.data[found], axis[:, None]) / reach for axis in axes)
        x0, y0 = mean(x), mean(y)
        x, y = x - x0, y - y0
        xx, xy, yy = mean(x * x) + 1e-4, mean(x * y), mean(y * y) + 1e-4
        slope = (x * (yy * x0 - xy * y0) + y * (xx * y0 - xy * x0)) / (xx * yy - xy * xy)
        weights = np.maximum(weights * (1.0 - slope), 0.0)
        weights /= weights.sum(axis=1, keepdims=True)
        return stencil_matrix(self._distinct[found], weights, self.size)


class SeaGrid:
    """A file's cells as places on the Earth."""

    def __init__(self, source: Grid | Points) -> None:
        self.grid = ScatteredGrid(source) if isinstance(source, Points) else source
        self.is_whole = source.is_global if isinstance(source, LatLonGrid) else self.grid is source
        """Whether it has cells all over the globe, on land too."""

    def matches(self, other: "SeaGrid") -> bool:
        return self.grid.size == other.grid.size and np.allclose(self.sample[1], other.sample[1])

    def places(self, cells: Indices) -> Places:
        grid = self.grid
        if isinstance(grid, ScatteredGrid):
            return Places(*grid.lon_lat(cells), grid.widths[cells])
        if isinstance(grid, LatLonGrid):
            degrees = max(np.median(np.diff(grid.lon)), np.median(np.diff(grid.lat)))
            return Places(*grid.lon_lat(cells), np.full(len(cells), RADIUS * np.radians(degrees)))
        return Places(*grid.lon_lat(cells), grid.spacing_near(grid.centres(cells)))

    @cached_property
    def sample(self) -> tuple[Indices, Places]:
        """Enough cells, spread over the grid, to judge a field by."""
        cells = np.arange(min(self.grid.size, _SAMPLE))
        if self.grid.size > _SAMPLE:
            golden = 0.5 * (math.sqrt(5.0) - 1.0)
            cells = (cells * golden % 1.0 * self.grid.size).astype(np.int64)
        return cells, self.places(cells)

    def outline(self, valid: Array) -> tuple[Indices, Places]:
        """Return the valid cells, or enough to find the nearest from any that is not."""
        stride = math.ceil(math.sqrt(self.grid.size / _LARGEST_TREE))
        if stride == 1 or not isinstance(self.grid, LatLonGrid):
            return np.flatnonzero(valid), self.places(np.flatnonzero(valid))
        valid = valid.reshape(len(self.grid.lat), -1)
        inner = valid.copy()
        inner[1:-1, 1:-1] &= valid[2:, 1:-1] & valid[:-2, 1:-1] & valid[1:-1, 2:] & valid[1:-1, :-2]
        inner[[0, -1]] = inner[:, [0, -1]] = inner[::stride, ::stride] = False
        cells = np.flatnonzero(valid & ~inner)
        places = self.places(cells)
        return cells, places._replace(width=stride * places.width)
