"""Sharing a Gaussian grid among ranks: by latitude in grid space, and otherwise as needed."""

import math

import numpy as np

from ccam.grid.gaussian import GaussianGrid
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.timers import timed
from ccam.parallel import exact
from ccam.parallel.columns import Columns
from ccam.parallel.world import World


class Bands(Columns):
    """This rank's band of latitudes. They come in pairs, which share an FFT."""

    grid: GaussianGrid

    def __init__(self, grid: GaussianGrid, world: World) -> None:
        self.pair_starts = np.arange(world.size + 1) * (len(grid.lat) // 2) // world.size
        own, size = range(*self.pair_starts[world.rank : world.rank + 2]), 2 * len(grid.lon)
        self.pairs = len(own)
        super().__init__(grid, world, {pair: pair * size + np.arange(size) for pair in own})

    def total(self, by_pair: Array) -> Array:
        """Return the sum over the globe of values shaped (pair, any)."""
        bins = exact.weighted_sums(np.arange(self.pairs + 1), np.ones(self.pairs), by_pair)
        return exact.value_of(self.world.merge(bins))


class Transposition:
    """Two ways to share blocks of values, one for each item and pair of latitudes.

    Items, such as zonal wavenumbers or levels, are in the order of the ranks that take them.
    """

    def __init__(
        self, bands: Bands, shares: list[int], block: tuple[int, ...], dtype: np.dtype
    ) -> None:
        """`shares` says how many items each rank takes."""
        world, starts = bands.world, bands.pair_starts
        own, heights = shares[world.rank], np.diff(starts)
        self.banded = aligned_zeros((sum(shares), bands.pairs, *block), dtype)
        """Every item, on this rank's latitudes."""
        self.whole = self.banded.reshape(sum(shares) * bands.pairs, *block)
        """This rank's items on every latitude, in the order in which they arrive."""
        self.where = np.hstack(
            [
                own * start + np.arange(own * height).reshape(own, height)
                for start, height in zip(starts, heights, strict=False)
            ]
        )
        """The row of `whole` for each of this rank's items, and each pair."""
        self._swaps = None
        if world.size > 1:
            self.whole = aligned_zeros((math.prod(self.where.shape), *block), dtype)
            by_item = dict(enumerate(np.split(self.banded, np.cumsum(shares)[:-1])))
            by_band = dict(enumerate(np.split(self.whole, own * starts[1:-1])))
            self._swaps = [
                world.standing_swap(by_item, by_band),
                world.standing_swap(by_band, by_item),
            ]

    def to_whole(self) -> None:
        self._exchange(0)

    def to_bands(self) -> None:
        self._exchange(1)

    @timed("transposes")
    def _exchange(self, direction: int) -> None:
        if self._swaps:
            start, finish = self._swaps[direction]
            start()
            finish()
