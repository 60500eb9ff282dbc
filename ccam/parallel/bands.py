"""Sharing a Gaussian grid among ranks: by latitude in grid space, and otherwise as needed."""

import numpy as np

from ccam.arrays import Array
from ccam.grid.gaussian import GaussianGrid
from ccam.parallel.columns import Columns
from ccam.parallel.world import World


class Bands(Columns):
    """This rank's band of latitudes, and transposes to and from whole meridians."""

    grid: GaussianGrid

    def __init__(self, grid: GaussianGrid, world: World) -> None:
        width, count = len(grid.lon), len(grid.lat)
        self._starts = np.arange(world.size + 1) * count // world.size
        rows = range(*self._starts[world.rank : world.rank + 2])
        self.latitudes = len(rows)
        super().__init__(grid, world, {j: j * width + np.arange(width) for j in rows}, count)

    def to_whole(self, part: Array, shares: list[int]) -> Array:
        """Turn (every item, own latitude, ...) into (own item, every latitude, ...).

        Items, such as zonal wavenumbers or levels, are in the order of the ranks that take
        them, and `shares` says how many each takes.
        """
        if self.world.size == 1:
            return part
        own, heights = shares[self.world.rank], np.diff(self._starts)
        pieces = np.split(part, np.cumsum(shares)[:-1])
        shapes = [(own, height, *part.shape[2:]) for height in heights]
        return np.concatenate(self.world.all_to_all(pieces, shapes), axis=1)

    def to_bands(self, whole: Array, shares: list[int]) -> Array:
        """Undo `to_whole`."""
        if self.world.size == 1:
            return whole
        pieces = np.split(whole, self._starts[1:-1], axis=1)
        shapes = [(share, self.latitudes, *whole.shape[2:]) for share in shares]
        return np.concatenate(self.world.all_to_all(pieces, shapes))
