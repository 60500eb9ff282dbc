"""Cutting the conformal-cubic grid into tiles, and sharing them among ranks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccam.grid import panels
from ccam.grid.cubic import CubicGrid
from ccam.grid.panels import X, Y
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns
from ccam.parallel.halo import Halo, Numbering
from ccam.parallel.world import World

REACH = 3  # how far an interpolation stencil extends beyond its tile
_STRIP = 16  # cells across, so that the rows under a stencil stay in the cache


@dataclass(frozen=True)
class Tiling:
    """Each panel cut into parts × parts tiles, which are equal where `parts` divides `n`."""

    n: int
    parts: int
    ranks: int

    @classmethod
    def suitable(cls, n: int, ranks: int) -> "Tiling":
        """Return the coarsest tiling that gives every rank a tile, if the grid has room."""
        return cls(n, min(math.ceil(math.sqrt(ranks / 6)), n // 2), ranks)

    @property
    def count(self) -> int:
        return 6 * self.parts**2

    @cached_property
    def edges(self) -> Indices:
        """The first i of each tile along a panel, and then n."""
        return np.arange(self.parts + 1) * self.n // self.parts

    @cached_property
    def part(self) -> Indices:
        """For each i, which tile along the panel holds it."""
        return np.repeat(np.arange(self.parts), np.diff(self.edges))

    def tile_at(self, panel: Indices, j: Indices, i: Indices) -> Indices:
        return (panel * self.parts + self.part[j]) * self.parts + self.part[i]

    def rank_of_tile(self, tiles: Indices) -> Indices:
        return tiles * self.ranks // self.count

    def tiles_of(self, rank: int) -> range:
        return range(*(-(-at * self.count // self.ranks) for at in (rank, rank + 1)))

    def rank_of_cell(self, cells: Indices) -> Indices:
        return self.rank_of_tile(self.tile_at(*panels.split(self.n, cells)))

    def cells(self, tile: int, margin: int = 0, first: int = Y) -> Indices:
        """Return a tile's cells, shaped (j, i), with a margin of its neighbours' cells."""
        panel, *place = np.unravel_index(tile, (6, self.parts, self.parts))
        j, i = (np.arange(self.edges[at] - margin, self.edges[at + 1] + margin) for at in place)
        return panels.cell_at(self.n, np.array(panel), j[:, None], i, first)

    def balance_hint(self) -> str | None:
        """Say how to share the work better, where over a fifth of the ranks' time is idle."""
        busy = self.count / (self.ranks * math.ceil(self.count / self.ranks))
        if busy >= 0.8:
            return None
        even = (parts for parts in range(1, self.n // 2 + 1) if 6 * parts**2 % self.ranks == 0)
        remedy = next((f"grid.tiles = {parts}" for parts in even), "a rank count of 6, 24, 54, ...")
        return (
            f"{self.count} tiles keep {self.ranks} ranks {busy:.0%} busy; "
            f"{remedy} would share the work evenly."
        )


class Tiles(Columns):
    """This rank's tiles, and the ghost cells around them.

    A field with a halo has `rows` rows: the columns owned, then one for each ghost. Kernels
    reach neighbours through tables of rows, so they never see the edge of a tile or a panel,
    and tiles on one rank need no copying between them.
    """

    grid: CubicGrid

    def __init__(self, grid: CubicGrid, world: World, parts: int | None = None) -> None:
        self.tiling = tiling = (
            Tiling(grid.n, parts, world.size) if parts else Tiling.suitable(grid.n, world.size)
        )
        self.owned = tiling.tiles_of(world.rank)
        super().__init__(grid, world, {tile: _in_strips(tiling.cells(tile)) for tile in self.owned})

        near, wide = self._ghosts(1), self._ghosts(REACH)
        self.cells_with_ghosts = np.concatenate([self.cells, wide])
        self.row = Numbering(self.cells_with_ghosts)
        self.rows = self.row.size
        self.halo = Halo(world, near, tiling.rank_of_cell(near), self.row)
        self.wide_halo = Halo(world, wide, tiling.rank_of_cell(wide), self.row)

        ahead = [panels.step(grid.n, self.cells, direction, 1) for direction in (X, Y)]
        behind = [panels.step(grid.n, self.cells, direction, -1) for direction in (X, Y)]
        self.neighbours = np.stack([self.row(cells) for cells, _ in ahead + behind], axis=1)
        """Rows of the cells at i + 1, j + 1, i - 1 and j - 1."""
        self.line_behind = np.stack([line for _, line in behind], axis=1).astype(np.uint32)
        """Which of their two faces the cells at i - 1 and j - 1 share with this cell."""

    def with_halo(self, values: Array) -> Array:
        """Return a copy of a field that has its ghosts too."""
        field = np.zeros((self.rows, *values.shape[1:]), values.dtype)
        field[: self.size] = values
        self.wide_halo.fill(field)
        return field

    def rings(self, count: int) -> list[Indices]:
        """Return the cells owned, and then those that lie each further step away from them."""
        edge = self.cells[(self.neighbours >= self.size).any(axis=1)]
        rings, known = [self.cells], self.cells
        for _ in range(count):
            edge = np.setdiff1d(panels.beside(self.grid.n, edge), known)
            rings.append(edge)
            known = np.r_[known, edge]
        return rings

    def _ghosts(self, margin: int) -> Indices:
        around = [
            self.tiling.cells(t, margin, first).ravel() for t in self.owned for first in (X, Y)
        ]
        return np.setdiff1d(np.concatenate([self.cells, *around]), self.cells)


def _in_strips(cells: Indices) -> Indices:
    strips = np.array_split(cells, max(1, round(cells.shape[1] / _STRIP)), axis=1)
    return np.concatenate([strip.ravel() for strip in strips])
