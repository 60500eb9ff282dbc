"""Sharing a native field among the ranks in bands of rows, which are a store's chunks.

The bands depend only on the grid, so a store is the same on any rank count and tiling.
"""

from collections.abc import Iterator

import numpy as np

from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns

_MOST_CELLS = 8192


def cells_in_band(grid: Grid) -> int:
    """Take whole rows, and no more than a sixth of the globe."""
    assert isinstance(grid, CubicGrid | LatLonGrid)
    row = grid.n if isinstance(grid, CubicGrid) else len(grid.lon)
    rows = -(-grid.size // row // 6)
    parts = -(-rows * row // _MOST_CELLS)
    return row * -(-rows // parts)


class Bands:
    """Ranks take them in order, as they do tiles, so most values stay where they are."""

    def __init__(self, columns: Columns) -> None:
        self._world = world = columns.world
        self.size = cells_in_band(columns.grid)
        owner_of_band = np.arange(count := -(-columns.grid.size // self.size)) * world.size // count
        self._own = np.flatnonzero(owner_of_band == world.rank)
        owners = owner_of_band[columns.cells // self.size]
        self._rows = {rank: np.flatnonzero(owners == rank) for rank in np.unique(owners).tolist()}
        self._kept = self._rows.pop(world.rank, columns.cells[:0])
        self._cells = columns.cells
        sent = {rank: columns.cells[rows] for rank, rows in self._rows.items()}
        self._received = world.deliver(sent, columns.cells)

    def of(self, values: Array) -> Iterator[tuple[int, Array]]:
        """Take (column, level). Yield this rank's bands by number, shaped (level, cell)."""
        levels = values.shape[1]
        arriving = {r: np.empty((len(c), levels), values.dtype) for r, c in self._received.items()}
        self._world.swap({rank: values[rows] for rank, rows in self._rows.items()}, arriving)
        first = self.size * int(self._own[0]) if len(self._own) else 0
        whole = np.full((self.size * len(self._own), levels), np.nan, values.dtype)
        whole[self._cells[self._kept] - first] = values[self._kept]
        for rank, part in arriving.items():
            whole[self._received[rank] - first] = part
        for place, band in enumerate(self._own.tolist()):
            yield band, whole[place * self.size : (place + 1) * self.size].T
