"""Many overlapping weighted sums over the grid, with the same bits on any number of ranks."""

from typing import TYPE_CHECKING

import numpy as np

from ccam.arrays import Array, Indices
from ccam.parallel.columns import Columns

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Each block's part of a sum is rounded to a multiple of this. Adding such numbers is exact, in
# any order, while the total stays below 2⁵³ times it: about 65,000.
_QUANTUM = 2.0**-37


class NodeSums:
    """Sums for numbered nodes, to each of which only nearby columns contribute."""

    def __init__(self, columns: Columns, weights: "csr_array", nodes: Indices, count: int) -> None:
        """Take weights shaped (column, node) for some `nodes`, out of `count` in all."""
        self._world, self._size = columns.world, len(nodes)
        self._blocks = []
        for rows in columns.blocks.values():
            touched = np.unique(weights[rows].indices)
            self._blocks.append((rows, touched, weights[rows][:, touched].T))

        # Only the nodes that several ranks contribute to need to travel.
        shared = np.flatnonzero(self._world.merge(np.bincount(nodes, minlength=count)) > 1)
        self._shared_count = len(shared)
        _, self._here, self._there = np.intersect1d(nodes, shared, return_indices=True)

    def __call__(self, values: Array) -> Array:
        """Return the complete sums at this rank's nodes, for values shaped (column, any)."""
        sums = np.zeros((self._size, values.shape[1]))
        for rows, touched, weights in self._blocks:
            sums[touched] += np.round(weights @ values[rows] / _QUANTUM) * _QUANTUM
        shared = np.zeros((self._shared_count, values.shape[1]))
        shared[self._there] = sums[self._here]
        sums[self._here] = self._world.merge(shared)[self._there]
        return sums
