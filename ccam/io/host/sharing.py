"""Dealing a host's levels out among the ranks, so that each is read and decompressed only once."""

import itertools
import pickle
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.level_order import WITH_KNOWN_PROFILES
from ccam.io.host.samples import typical
from ccam.io.host.series import OpenFiles, Slab
from ccam.kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from ccam.parallel.world import World


class Reading(NamedTuple):
    """One level: its values in one rank's cells, and what the checks need of all the rest."""

    values: Array
    missing: Array | None
    """A bit for each of the host's cells, if any is missing."""
    typical: float | None


class SharedReading:
    """Every rank makes the same calls, each with its own `cells` of the host's grids."""

    def __init__(self, world: "World | None", cells: Callable[[Grid | None], Indices]) -> None:
        self._world, self.cells = world, cells
        self._everyones: dict[Grid | None, list[Indices]] = {}

    def read(self, slabs: list[Slab], files: OpenFiles) -> Iterator[Reading]:
        """Yield the levels in order. In each round, each rank reads those of one chunk."""
        world = self._world
        if world is None or world.size == 1:
            for slab in slabs:
                yield from _cut(slab, files, [self.cells(slab.series.grid)])
            return
        groups = _by_chunk(slabs)
        for grid in dict.fromkeys(slab.series.grid for slab in slabs):
            self._learn_cells(world, grid)
        for first in range(0, len(groups), world.size):
            own = groups[first + world.rank : first + world.rank + 1]
            for letter in self._exchange(world, own[0] if own else [], files):
                readings = pickle.loads(letter)
                if isinstance(readings, InputError):
                    raise readings
                yield from readings

    def fetch_ahead(self, slabs: list[Slab], files: OpenFiles) -> None:
        """Have the disk start on the levels that this rank will be dealt."""
        rank, size = (self._world.rank, self._world.size) if self._world else (0, 1)
        for (series, time, layer), *_ in _by_chunk(slabs)[rank::size]:
            series.reader.fetch_ahead(files, time, layer)

    def read_whole(self, slab: Slab, files: OpenFiles) -> Array:
        """Return a field of the surface on all the host's cells."""
        return self._world.on_root(lambda: slab.read(files)) if self._world else slab.read(files)

    def _learn_cells(self, world: "World", grid: Grid | None) -> None:
        if grid not in self._everyones:
            own, ranks = self.cells(grid).astype(np.int32), range(world.size)
            given = world.deliver(dict.fromkeys(ranks, own), own)
            self._everyones[grid] = [given.get(rank, own[:0]) for rank in ranks]

    def _exchange(self, world: "World", slabs: list[Slab], files: OpenFiles) -> list[Array]:
        """Return what each rank that had levels to read has sent to this one."""
        try:
            levels = [_cut(slab, files, self._everyones[slab.series.grid]) for slab in slabs]
            letters = [pickle.dumps(readings) for readings in zip(*levels, strict=True)]
            del levels
        except InputError as error:
            letters = [pickle.dumps(error)] * world.size
        outgoing = {rank: np.frombuffer(letter, np.uint8) for rank, letter in enumerate(letters)}
        return list(world.deliver(outgoing, np.empty(0, np.uint8)).values())


def _by_chunk(slabs: list[Slab]) -> list[list[Slab]]:
    def chunk_of(slab: Slab) -> tuple[int, int]:
        return id(slab.series), slab.layer // slab.series.levels_in_chunk

    return [list(group) for _, group in itertools.groupby(slabs, chunk_of)]


def _cut(slab: Slab, files: OpenFiles, cells: list[Indices]) -> list[Reading]:
    series = slab.series
    whole = series.read_compactly(files, slab.time, slab.layer)
    missing = np.isnan(whole)
    bits = np.packbits(missing) if missing.any() else None
    is_judged = series.quantity in WITH_KNOWN_PROFILES and isinstance(series.grid, LatLonGrid)
    median = typical(series, whole) if is_judged else None
    return [Reading(whole.take(each), bits, median) for each in cells]
