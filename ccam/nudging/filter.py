"""The Gaussian low-pass filter of scale-selective nudging, on any grid.

The weight at distance d is exp(-4.5 (d/L)²), so a wave of length λ keeps exp(-2.19 (L/λ)²) of
its amplitude: 11 % at λ = L and 0.02 % at L/2.

Applying that directly costs the square of the cell count. But a Gaussian is two narrower ones
in succession, and after the first the field is so smooth that a sparse set of nodes holds it.
Each cell gives to about 40 nodes and takes from the same ones, whatever the grid and L.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ccam.grid import sphere
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import kernel
from ccam.kernels.sparse import multiply
from ccam.parallel.columns import Columns
from ccam.parallel.node_sums import NodeSums

_NODES_PER_CELL = 40
_NODE_SPACING = 0.8  # in standard deviations of the whole filter


class LowPass:
    def __init__(self, columns: Columns, length: float) -> None:
        deviation = length / (3.0 * columns.grid.radius)
        nodes = _even_points(
            max(round(4.0 * np.pi / (_NODE_SPACING * deviation) ** 2), _NODES_PER_CELL)
        )
        chords, nearest = KDTree(nodes).query(columns.position, _NODES_PER_CELL)
        # Lowered to vanish at the last node, so that no weight jumps from one cell to the next.
        weights = np.exp(-((chords / deviation) ** 2))
        weights -= weights[:, -1:]
        used, nearest = np.unique(nearest, return_inverse=True)
        starts = np.arange(columns.size + 1) * _NODES_PER_CELL
        self._weights = csr_array(
            (weights.ravel(), nearest.ravel(), starts), (columns.size, len(used))
        )

        # Areas are in units of the largest cell or the filter's own, to keep the sums moderate.
        unit_area = max(
            float(columns.maximum(columns.area)), (deviation * columns.grid.radius) ** 2
        )
        giving = csr_array(self._weights * (columns.area / unit_area)[:, None])
        self._to_nodes = NodeSums(columns, giving, used, len(nodes))
        total = multiply(self._weights, self._to_nodes(np.ones((columns.size, 1))))
        self._weights.data /= np.repeat(total, _NODES_PER_CELL)
        self._compass = np.stack(sphere.east_north(columns.lon, columns.lat), axis=1)

    def scalar(self, values: Array) -> Array:
        """Filter fields shaped (column, any)."""
        return multiply(self._weights, self._to_nodes(values))

    def wind(self, eastward: Array, northward: Array) -> tuple[Array, Array]:
        """Filter a wind as a Cartesian vector."""
        local = np.stack([eastward, northward], axis=1, dtype=np.float64)
        wind = np.empty((len(local), 3, local.shape[2]))
        _turn(self._compass.transpose(0, 2, 1).copy(), local, wind)
        wind = self.scalar(wind.reshape(len(wind), 3 * wind.shape[2])).reshape(wind.shape)
        _turn(self._compass, wind, local)
        return local[:, 0], local[:, 1]


@kernel
def _turn(axes: Array, vectors: Array, turned: Array) -> None:
    """Take each column's vectors, shaped (part, level), along its new axes."""
    for c in range(len(vectors)):
        for new in range(turned.shape[1]):
            for k in range(turned.shape[2]):
                turned[c, new, k] = 0.0
            for old in range(vectors.shape[1]):
                share = axes[c, new, old]
                for k in range(turned.shape[2]):
                    turned[c, new, k] += share * vectors[c, old, k]


def _even_points(count: int) -> Array:
    """Return a Fibonacci lattice, whose points stand for equal areas."""
    number = np.arange(count) + 0.5
    return sphere.to_vector(
        number * 180.0 * (3.0 - 5.0**0.5), np.degrees(np.arcsin(2.0 * number / count - 1.0))
    )
