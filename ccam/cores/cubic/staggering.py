"""Reversible staggering: moving wind components between cell centres and faces (section 4).

Each cell owns the faces towards i + 1 and j + 1, so both forms of a wind are shaped
(direction, row, level). A grid line closes after crossing four panels, and along it

    5 u[m-1] + 10 u[m] + u[m+1] = U[m-1] + 10 U[m] + 5 U[m+1],

the right-handed form of (69), where u[m] lies half a cell after U[m]. In partial fractions,

    u[m] = c₀ U[m] + c₁ Σ (-SLOW)ʲ U[m-1-j] + c₂ Σ (-FAST)ʲ U[m+1+j].

The operator is orthogonal, so unstaggering is its mirror image. Each sum is a recurrence. A
tile runs it along its own segment of the line, starting from a carry that stands for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.grid import panels
from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, prefetch, scratch, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.halo import Exchange, Halo, Numbering
from ccam.parallel.tiles import Tiles

SLOW = 5.0 - 2.0 * math.sqrt(5.0)
FAST = 1.0 - 0.4 * math.sqrt(5.0)
_SLOW_WEIGHT = (1.0 - SLOW**2) * (FAST - SLOW) / (1.0 - SLOW * FAST)
_FAST_WEIGHT = (1.0 - FAST**2) * (SLOW - FAST) / (1.0 - SLOW * FAST)
_CENTRE_WEIGHT = 1.0 - _SLOW_WEIGHT / (1.0 + SLOW) - _FAST_WEIGHT / (1.0 + FAST)

_SLOW_REACH = 60  # cells, in float64
_AHEAD = 4  # cells by which fetching runs ahead of the work


class Segments(NamedTuple):
    """This rank's pieces of grid line, each walked in the direction of the slow recurrence."""

    slots: Indices  # (segment, position): direction·rows + row
    length: Indices
    behind: Indices  # (segment, nearest first): rows of the carries that feed the slow sum
    behind_weight: Array
    ahead: Indices  # the same for the fast sum
    ahead_weight: Array


class Staggering:
    def __init__(self, tiles: Tiles) -> None:
        self._tiles = tiles
        n = tiles.grid.n
        # A segment is named after its first slot on the whole grid: 2·cell + direction.
        slots = (2 * tiles.cells[:, None] + np.arange(2)).ravel()
        names = slots[self._extent(slots)[0] == 0]
        # Side by side, lines of one direction share their places in the cache.
        tile = tiles.tiling.tile_at(*panels.split(n, names // 2))
        names = names[np.lexsort((names, names % 2, tile))]
        length = self._extent(names)[1]
        longest = int(np.diff(tiles.tiling.edges).max())
        stride = np.where(names % 2 == panels.X, 1, n)[:, None]
        position = np.minimum(np.arange(longest), length[:, None] - 1)
        forward, backward = (
            tiles.row(names[:, None] // 2 + stride * at)
            + (names[:, None] % 2 * tiles.rows).astype(np.uint32)
            for at in (position, length[:, None] - 1 - position)
        )

        before, gap_before = self._chain(names, -1)
        after, gap_after = self._chain(names, 1)
        ghosts = np.setdiff1d(np.r_[before, after], names)
        row = Numbering(np.r_[names, ghosts])
        self._carry_rows = row.size
        self._carries: dict[tuple[int, np.dtype], tuple[Array, Exchange]] = {}
        self._halo = Halo(tiles.world, ghosts, tiles.tiling.rank_of_cell(ghosts // 2), row)

        before, after = row(before), row(after)
        self._to_faces = Segments(
            forward, length, before, (-SLOW) ** gap_before, after, (-FAST) ** gap_after
        )
        self._to_centres = Segments(
            backward, length, after, (-SLOW) ** gap_after, before, (-FAST) ** gap_before
        )

    def stagger(self, centres: Array, faces: Array) -> None:
        self._transform(self._to_faces, centres, faces)

    def unstagger(self, faces: Array, centres: Array) -> None:
        self._transform(self._to_centres, faces, centres)

    @timed("staggering")
    def _transform(self, segments: Segments, source: Array, result: Array) -> None:
        levels = source.shape[-1]
        source, result = source.reshape(-1, levels), result.reshape(-1, levels)
        if (key := (levels, source.dtype)) not in self._carries:
            carries = aligned_zeros((self._carry_rows, 2, levels), source.dtype)
            self._carries[key] = (carries, self._halo.exchange(carries))
        carries, exchange = self._carries[key]
        precision = math.log(np.finfo(source.dtype).eps / 8.0)
        # Beyond so many cells, a term of either sum is below round-off.
        slow, fast = (math.ceil(precision / math.log(ratio)) for ratio in (SLOW, FAST))
        _find_carries(segments, slow, fast, source, carries)
        exchange.run()
        _sweep(segments, source, carries, result)

    def _extent(self, slots: Indices) -> tuple[Indices, Indices]:
        """Return each slot's position within its segment, and the segment's length."""
        tiling = self._tiles.tiling
        _, j, i = panels.split(tiling.n, slots // 2)
        along = np.where(slots % 2 == panels.X, i, j)
        part = tiling.part[along]
        return along - tiling.edges[part], np.diff(tiling.edges)[part]

    def _chain(self, names: Indices, sense: int) -> tuple[Indices, Indices]:
        """Return the segments that follow or precede each one, and the cells in between."""
        n, parts = self._tiles.tiling.n, self._tiles.tiling.parts
        chain, lengths = [], [np.zeros_like(names)]
        for _ in range(math.ceil(_SLOW_REACH / (n // parts))):
            by = self._extent(names)[1] if sense > 0 else -1
            cells, line = panels.step(n, names // 2, names % 2, by)
            position, length = self._extent(2 * cells + line)
            names = 2 * panels.step(n, cells, line, -position)[0] + line
            chain.append(names)
            lengths.append(length)
        return np.stack(chain, axis=1), np.cumsum(np.stack(lengths[:-1], axis=1), axis=1)


@threaded
def _find_carries(
    part: Part, segments: Segments, slow_reach: int, fast_reach: int, source: Array, carries: Array
) -> None:
    """Find what each segment alone adds to the two sums in the cells just beyond it."""
    for s in share(part, len(segments.length)):
        slots = segments.slots[s, : segments.length[s]]
        carries[s] = 0.0
        for m in range(max(0, len(slots) - slow_reach), len(slots)):
            later = slots[min(m + _AHEAD, len(slots) - 1)]
            for k in registers(source):
                prefetch(source, (later, k))
                _recur(SLOW, load(source, (slots[m], k)), carries[s, 0], k)
        for m in range(min(len(slots), fast_reach) - 1, -1, -1):
            for k in registers(source):
                _recur(FAST, load(source, (slots[m], k)), carries[s, 1], k)


@threaded
def _sweep(part: Part, segments: Segments, source: Array, carries: Array, result: Array) -> None:
    slow, fast = scratch(source.shape[1:], source), scratch(source.shape[1:], source)
    for s in share(part, len(segments.length)):
        slots = segments.slots[s, : segments.length[s]]
        _gather_carries(segments.behind[s], segments.behind_weight[s], carries, 0, slow)
        _gather_carries(segments.ahead[s], segments.ahead_weight[s], carries, 1, fast)
        for m, slot in enumerate(slots):
            later = slots[min(m + _AHEAD, len(slots) - 1)]
            for k in registers(source):
                prefetch(source, (later, k))
                prefetch(result, (later, k))
                value = load(source, (slot, k))
                behind = _recur(SLOW, value, slow, k)
                store(result, (slot, k), _CENTRE_WEIGHT * value + _SLOW_WEIGHT * behind)
        for slot in slots[::-1]:
            for k in registers(source):
                ahead = _recur(FAST, load(source, (slot, k)), fast, k)
                store(result, (slot, k), load(result, (slot, k)) + _FAST_WEIGHT * ahead)


@inline
def _recur(ratio: float, value: Lanes, sums: Array, k: int) -> Lanes:
    """Move a sum on past one more value. Return it as it was."""
    before = load(sums, (k,))
    store(sums, (k,), value - ratio * before)
    return before


@inline
def _gather_carries(rows: Indices, weights: Array, carries: Array, which: int, sums: Array) -> None:
    for k in registers(sums):
        total = weights[0] * load(carries, (rows[0], which, k))
        for d in range(1, len(rows)):
            total += weights[d] * load(carries, (rows[d], which, k))
        store(sums, (k,), total)
