"""Moving fields from a grid to other cells: interpolating up in resolution, averaging down."""

import numpy as np
from scipy.sparse import csr_array, vstack

from ccam.grid import Grid, sphere
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import kernel

_POINTS_AT_ONCE = 200_000


def sampling_matrix(source: Grid, centres: Array, widths: Array, cubic: bool) -> csr_array:
    """Return the matrix that takes a field to cells of these centres and widths.

    Widths are in metres on the source's planet.

    The interpolant is averaged over a square that makes up the difference between the source's
    spacing and the cell's width. It shrinks to a point where the source is the coarser, so a
    stretched grid shows no seam. A row does not depend on which others are asked for.
    """
    spacing = source.spacing_near(centres)
    side = np.sqrt(np.maximum(widths**2 - spacing**2, 0.0))
    # Within a tenth the two count as equal, so that a grid read on to itself is unchanged.
    samples = np.where(widths > 1.1 * spacing, np.ceil(widths / spacing), 1).astype(np.int64)
    compass = sphere.east_north(*sphere.to_lon_lat(centres))

    parts, order = [csr_array((0, source.size))], [samples[:0]]
    for count in np.unique(samples):
        across = ((np.arange(count) + 0.5) / count - 0.5) / source.radius
        right, up = (offset.reshape(-1, 1) for offset in np.meshgrid(across, across))
        rows = np.flatnonzero(samples == count)
        for batch in np.array_split(
            rows, min(len(rows), len(rows) * count**2 // _POINTS_AT_ONCE + 1)
        ):
            east, north = (side[batch, None, None] * axis[batch, None] for axis in compass)
            points = sphere.unit(centres[batch, None] + right * east + up * north)
            each = source.interpolation(points.reshape(-1, 3), cubic)
            parts.append(
                csr_array(
                    (each.data / count**2, each.indices, each.indptr[:: count**2].copy()),
                    (len(batch), source.size),
                )
            )
            parts[-1].sum_duplicates()
            order.append(batch)
    return vstack(parts, format="csr")[np.argsort(np.concatenate(order))]


class Regridder:
    """Applies a sampling matrix to just the source cells that it touches."""

    def __init__(self, source: Grid, centres: Array, widths: Array, cubic: bool) -> None:
        matrix = sampling_matrix(source, centres, widths, cubic)
        self.cells, columns = np.unique(matrix.indices, return_inverse=True)
        """The source cells whose values the methods take, in this order."""
        self._matrix = csr_array(
            (matrix.data, columns, matrix.indptr), (len(centres), len(self.cells))
        )
        self._from = sphere.east_north(*source.lon_lat(self.cells))
        self._to = sphere.east_north(*sphere.to_lon_lat(centres))

    def scalar(self, values: Array) -> Array:
        return self._matrix @ values

    def vector(self, eastward: Array, northward: Array) -> tuple[Array, Array]:
        """Regrid levels of wind as Cartesian vectors, which stay smooth over the poles."""
        matrix, wind = self._matrix, np.empty((len(eastward), self._matrix.shape[0], 3))
        u, v = (np.require(each, None, ["C", "W"]) for each in (eastward, northward))
        _sum_vectors(matrix.indptr, matrix.indices, matrix.data, u, v, *self._from, wind)
        return sphere.dot(wind, self._to[0]), sphere.dot(wind, self._to[1])


@kernel
def _sum_vectors(
    starts: Indices,
    cells: Indices,
    weights: Array,
    u: Array,
    v: Array,
    east: Array,
    north: Array,
    wind: Array,
) -> None:
    """Apply a sparse matrix to a wind's Cartesian parts. A row stays in cache for all levels."""
    for row in range(wind.shape[1]):
        for level in range(len(wind)):
            x = y = z = 0.0
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                cell, weight = np.uint64(cells[entry]), weights[entry]
                eastward, northward = weight * u[level, cell], weight * v[level, cell]
                x += eastward * east[cell, 0] + northward * north[cell, 0]
                y += eastward * east[cell, 1] + northward * north[cell, 1]
                z += northward * north[cell, 2]
            wind[level, row, 0], wind[level, row, 1], wind[level, row, 2] = x, y, z
