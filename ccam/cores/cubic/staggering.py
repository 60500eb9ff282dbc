"""Reversible staggering: moving wind components between cell centres and faces (section 4).

Each cell owns the faces towards i + 1 and j + 1, so both forms of a wind are shaped
(row, direction, level). A grid line closes after crossing four panels, and along it

    5 u[m-1] + 10 u[m] + u[m+1] = U[m-1] + 10 U[m] + 5 U[m+1],

the right-handed form of (69), where u[m] lies half a cell after U[m]. In partial fractions,

    u[m] = c₀ U[m] + c₁ Σ (-SLOW)ʲ U[m-1-j] + c₂ Σ (-FAST)ʲ U[m+1+j].

The operator is orthogonal, so unstaggering is its mirror image. Each sum is a recurrence. A
tile runs it along its own segment of the line, starting from a carry that stands for the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import kernel
from ccam.grid import panels
from ccam.intrinsics import scratch
from ccam.parallel.halo import Halo, Numbering
from ccam.parallel.tiles import Tiles

SLOW = 5.0 - 2.0 * math.sqrt(5.0)
FAST = 1.0 - 0.4 * math.sqrt(5.0)
_SLOW_WEIGHT = (1.0 - SLOW**2) * (FAST - SLOW) / (1.0 - SLOW * FAST)
_FAST_WEIGHT = (1.0 - FAST**2) * (SLOW - FAST) / (1.0 - SLOW * FAST)
_CENTRE_WEIGHT = 1.0 - _SLOW_WEIGHT / (1.0 + SLOW) - _FAST_WEIGHT / (1.0 + FAST)

# Beyond so many cells, a term of either sum is below round-off.
_SLOW_REACH, _FAST_REACH = 60, 18


class Segments(NamedTuple):
    """This rank's pieces of grid line, each walked in the direction of the slow recurrence."""

    slots: Indices  # (segment, position): 2·row + direction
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
        length = self._extent(names)[1]
        longest = int(np.diff(tiles.tiling.edges).max())
        stride = np.where(names % 2 == panels.X, 1, n)[:, None]
        position = np.minimum(np.arange(longest), length[:, None] - 1)
        forward, backward = (
            2 * tiles.row(names[:, None] // 2 + stride * at)
            + (names[:, None] % 2).astype(np.uint32)
            for at in (position, length[:, None] - 1 - position)
        )

        before, gap_before = self._chain(names, -1)
        after, gap_after = self._chain(names, 1)
        ghosts = np.setdiff1d(np.r_[before, after], names)
        row = Numbering(np.r_[names, ghosts])
        self._carry_rows = row.size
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

    def _transform(self, segments: Segments, source: Array, result: Array) -> None:
        levels = source.shape[-1]
        source, result = source.reshape(-1, levels), result.reshape(-1, levels)
        carries = np.zeros((self._carry_rows, 2, levels), source.dtype)
        _find_carries(segments, source, carries)
        self._halo.fill(carries)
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


@kernel
def _find_carries(segments: Segments, source: Array, carries: Array) -> None:
    """Find what each segment alone adds to the two sums in the cells just beyond it."""
    for s in range(len(segments.length)):
        length = segments.length[s]
        for m in range(max(0, length - _SLOW_REACH), length):
            slot = segments.slots[s, m]
            for k in range(source.shape[1]):
                carries[s, 0, k] = source[slot, k] - SLOW * carries[s, 0, k]
        for m in range(min(length, _FAST_REACH) - 1, -1, -1):
            slot = segments.slots[s, m]
            for k in range(source.shape[1]):
                carries[s, 1, k] = source[slot, k] - FAST * carries[s, 1, k]


@kernel
def _sweep(segments: Segments, source: Array, carries: Array, result: Array) -> None:
    levels = source.shape[1]
    slow, fast = scratch((levels,), source), scratch((levels,), source)
    for s in range(len(segments.length)):
        slow[:] = 0.0
        fast[:] = 0.0
        for d in range(segments.behind.shape[1]):
            for k in range(levels):
                slow[k] += segments.behind_weight[s, d] * carries[segments.behind[s, d], 0, k]
                fast[k] += segments.ahead_weight[s, d] * carries[segments.ahead[s, d], 1, k]

        for m in range(segments.length[s]):
            slot = segments.slots[s, m]
            for k in range(levels):
                value = source[slot, k]
                result[slot, k] = _CENTRE_WEIGHT * value + _SLOW_WEIGHT * slow[k]
                slow[k] = value - SLOW * slow[k]
        for m in range(segments.length[s] - 1, -1, -1):
            slot = segments.slots[s, m]
            for k in range(levels):
                result[slot, k] += _FAST_WEIGHT * fast[k]
                fast[k] = source[slot, k] - FAST * fast[k]
