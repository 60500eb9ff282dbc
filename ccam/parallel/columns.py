"""One rank's share of a horizontal grid, whichever core it belongs to."""

import math
from functools import cached_property

import numpy as np

from ccam.constants import RADIUS
from ccam.grid import Grid, sphere
from ccam.kernels.arrays import Array, Indices
from ccam.parallel import exact
from ccam.parallel.world import World


class Columns:
    """The columns that this rank owns. Fields hold them along their first axis.

    A grid is cut into blocks, such as tiles, which ranks own whole. Sums are formed in each
    block and then added exactly, so they have the same bits on any number of ranks.
    """

    def __init__(self, grid: Grid, world: World, blocks: dict[int, Indices]) -> None:
        """Take the cells of each block owned, by block number."""
        self.grid = grid
        self.world = world
        self.cells: Indices = np.concatenate([np.empty(0, np.int64), *blocks.values()])
        self.size = len(self.cells)
        self.position = grid.centres(self.cells)
        self.lon, self.lat = grid.lon_lat(self.cells)
        self.area = grid.areas(self.cells)

        ends = np.cumsum([len(cells) for cells in blocks.values()], dtype=np.int64).tolist()
        self.blocks = dict(zip(blocks, map(slice, [0, *ends], ends), strict=True))
        """The rows of each block owned, by block number."""
        self._ends = np.array([0, *ends])
        self._others_cells: dict[int, dict[int, Indices]] = {}  # as each gathering rank knows them

    @classmethod
    def whole(cls, grid: Grid) -> "Columns":
        """Return all of a grid, in file order, for work on one rank."""
        return cls(grid, World.alone(), {0: np.arange(grid.size)})

    @cached_property
    def width(self) -> Array:
        """The side, in metres, of a square with each cell's area."""
        return np.sqrt(self.area)

    @cached_property
    def width_on_earth(self) -> Array:
        """The same if the planet were the Earth, on which input files lie."""
        return self.width * (RADIUS / self.grid.radius)

    @cached_property
    def globe(self) -> float:
        """The area of all the ranks' cells."""
        return float(self.integral(np.ones(self.size)))

    def integral(self, values: Array) -> Array:
        """Return the area-weighted sum over the globe, in float64."""
        flat = np.ascontiguousarray(values).reshape(self.size, math.prod(values.shape[1:]))
        bins = self.world.merge(exact.weighted_sums(self._ends, self.area, flat))
        return exact.value_of(bins).reshape(values.shape[1:])[()]

    def mean(self, values: Array) -> Array:
        return self.integral(values) / self.globe

    def maximum(self, values: Array) -> Array:
        return self.world.maximum(values.max(axis=0, initial=-np.inf))

    def place(self, column: int) -> str:
        return sphere.format_place(self.lon[column], self.lat[column], ".1f")

    def gather(self, values: Array, to: int = 0) -> Array | None:
        """Return the whole field in file order on one rank, and None elsewhere."""
        values, is_receiver = np.ascontiguousarray(values), self.world.rank == to
        if to not in self._others_cells:
            cells = {} if is_receiver else {to: self.cells}
            self._others_cells[to] = self.world.deliver(cells, self.cells)
        if not is_receiver:
            self.world.swap({to: values} if self.size else {}, {})
            return None
        owned, shape = self._others_cells[to], values.shape[1:]
        parts = {rank: np.empty((len(owned[rank]), *shape), values.dtype) for rank in owned}
        self.world.swap({}, parts)
        whole = np.empty((self.grid.size, *shape), values.dtype)
        whole[self.cells] = values
        for rank, part in parts.items():
            whole[owned[rank]] = part
        return whole
