"""Many overlapping weighted sums over the grid, with the same bits on any number of ranks."""

from typing import TYPE_CHECKING

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.sparse import multiply
from ccam.parallel.columns import Columns
from ccam.parallel.world import World

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Each block's part of a sum is rounded to a multiple of this. Adding such numbers is exact, in
# any order, while the total stays below 2⁵³ times it: about 65,000.
_QUANTUM = 2.0**-37


class NodeSums:
    """Sums for numbered nodes, to each of which only nearby columns contribute."""

    def __init__(self, columns: Columns, weights: "csr_array", nodes: Indices, count: int) -> None:
        """Take weights shaped (column, node) for some sorted `nodes`, out of `count` in all."""
        self._world, self._size = columns.world, len(nodes)
        self._blocks = []
        for rows in columns.blocks.values():
            touched = np.unique(weights[rows].indices)
            self._blocks.append((rows, touched, weights[rows][:, touched].T.tocsr()))

        self._shared = {
            rank: np.searchsorted(nodes, common)
            for rank, common in _sharers(self._world, nodes, count).items()
        }

    def __call__(self, values: Array) -> Array:
        """Return the complete sums at this rank's nodes, for values shaped (column, any)."""
        sums = np.zeros((self._size, values.shape[1]))
        for rows, touched, weights in self._blocks:
            sums[touched] += np.round(multiply(weights, values[rows]) / _QUANTUM) * _QUANTUM
        own = {rank: sums[rows] for rank, rows in self._shared.items()}
        others = {rank: np.empty_like(part) for rank, part in own.items()}
        self._world.swap(own, others)
        for rank, nodes in self._shared.items():
            sums[nodes] += others[rank]
        return sums


def _sharers(world: World, nodes: Indices, count: int) -> dict[int, Indices]:
    """Return the nodes that each other rank has in common with this one.

    Every node has a home rank, which hears from all who use it and introduces them.
    """
    homes = nodes.astype(np.int64) * world.size // count
    users = world.deliver({int(home): nodes[homes == home] for home in np.unique(homes)}, nodes)
    nothing = np.empty((0, 2), np.int64)
    pairs = np.concatenate([nothing, *(np.c_[np.full(len(v), k), v] for k, v in users.items())])
    introductions = {
        rank: pairs[np.isin(pairs[:, 1], used) & (pairs[:, 0] != rank)]
        for rank, used in users.items()
    }
    ranks, common = np.concatenate([nothing, *world.deliver(introductions, nothing).values()]).T
    return {int(rank): np.sort(common[ranks == rank]) for rank in np.unique(ranks)}
