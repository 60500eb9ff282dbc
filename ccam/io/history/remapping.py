"""From the model's cells to a stream's own grid."""

import numpy as np
from scipy.sparse import csr_array

from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.io.conservative import conservative_matrix
from ccam.io.regrid import sampling_matrix
from ccam.kernels.arrays import Array


class Remapping:
    """Works on whole levels, on the rank that writes. Matrices are made when first needed."""

    def __init__(self, source: Grid, target: LatLonGrid) -> None:
        self._source, self._target = source, target
        self._matrices: dict[str, csr_array] = {}
        self._compasses: list[tuple[Array, Array]] = []

    def scalar(self, values: Array, method: str) -> Array:
        if method not in self._matrices:
            self._matrices[method] = self._matrix(method)
        return self._matrices[method] @ values

    def wind(self, eastward: Array, northward: Array, method: str) -> tuple[Array, Array]:
        """Remap a wind as a Cartesian vector, which stays smooth over the poles."""
        if not self._compasses:
            grids = (self._source, self._target)
            self._compasses = [sphere.east_north(*g.lon_lat(np.arange(g.size))) for g in grids]
        (from_east, from_north), (east, north) = self._compasses
        wind = self.scalar(eastward[:, None] * from_east + northward[:, None] * from_north, method)
        return sphere.dot(wind, east), sphere.dot(wind, north)

    def _matrix(self, method: str) -> csr_array:
        if method == "conservative":
            return conservative_matrix(self._source, self._target)
        cells = np.arange(self._target.size)
        widths = np.sqrt(self._target.areas(cells))
        return sampling_matrix(self._source, self._target.centres(cells), widths, method == "cubic")
