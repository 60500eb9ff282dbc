"""Which square of cell centres holds each departure point, and which rank holds that square.

The rank that holds a point interpolates it, so a point may lie any distance away. Each tile has
a window that reaches beyond its edges, and squares are numbered through the windows, (tile, j, i).
"""

from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.interpolation import NODES, QUINTIC, Places, Source, interpolate
from ccam.grid.locate import BATCH, WORK, locate_batch, located
from ccam.grid.panels import X, Y
from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import FOUR, floor, lane_count, load, pick, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import REACH, Tiles

_QUESTION = np.dtype([("s", float), ("t", float), ("square", np.int32), ("level", np.int32)])
_AT_ONCE = 32


class Addresses(NamedTuple):
    """A square's number on this rank is the sum of one entry from each table."""

    by_panel: Indices
    by_j: Indices  # from j = -1
    by_i: Indices


class Squares:
    def __init__(self, tiles: Tiles, shape: tuple[int, int], levels: int, dtype: np.dtype) -> None:
        """Take the shape, (column, padded level), of the points that will be located."""
        self._tiles, self._levels, tiling = tiles, levels, tiles.tiling
        self._side = side = int(np.diff(tiling.edges).max()) + 1
        self._first, self._count = tiles.owned.start * side**2, len(tiles.owned) * side**2
        part = np.r_[0, tiling.part]
        within = np.arange(tiling.n + 1) - tiling.edges[part]
        self._addresses = Addresses(
            np.arange(6) * (tiling.parts * side) ** 2 - self._first,
            (part * tiling.parts * side + within) * side,
            part * side**2 + within,
        )
        self.places = Places(np.zeros(shape, np.int32), *aligned_zeros((2, *shape), dtype))
        self._elsewhere = np.empty(shape[0] * levels, np.int32)  # pages are mapped only if used
        self._replies = np.empty(0, dtype)

    def stencils(self, nodes: int) -> list[Indices]:
        """Return the rows under each square's stencil, for even steps and for odd ones.

        Past a vertex, the missing corner continues the rows (Figure 5) on even steps and the
        columns (Figure 6) on odd ones. Elsewhere the two orders give the same cells.
        """
        tiles, side = self._tiles, self._side
        j, i = np.divmod(np.arange(side**2), side)
        i, j = i[:, None] + NODES[:nodes, 0] + REACH - 1, j[:, None] + NODES[:nodes, 1] + REACH - 1
        windows = np.zeros((2, len(tiles.owned), side + 2 * REACH, side + 2 * REACH), np.uint32)
        for first, each in zip((Y, X), windows, strict=True):
            for tile, window in zip(tiles.owned, each, strict=True):
                cells = tiles.tiling.cells(tile, REACH, first)
                window[: cells.shape[0], : cells.shape[1]] = tiles.row(cells)
        return [np.ascontiguousarray(each[:, j, i]).reshape(-1, nodes) for each in windows]

    def locate(self, points: Array) -> None:
        """Fill `places` for points shaped (3, column, padded level)."""
        grid, flat = self._tiles.grid, Places._make(each.reshape(-1) for each in self.places)
        _locate(self._addresses, points.reshape(3, -1), grid.n, float(grid.stretch), flat)

    @timed("remote points")
    def ask_others(self, source: Source) -> Array:
        """Have other ranks interpolate the points that they hold. Return their replies."""
        world, fields = self._tiles.world, source.fields
        if world.size == 1:
            return self._replies.reshape(0, fields)
        square, s, t = (each.reshape(-1) for each in self.places)
        count = _list_others(
            self.places.square[: self._tiles.size], self._levels, self._count, self._elsewhere
        )
        points = self._elsewhere[:count]
        ranks = self._tiles.tiling.rank_of_tile((square[points] + self._first) // self._side**2)
        order = np.argsort(ranks, kind="stable")
        points, ranks = points[order], ranks[order]

        questions = np.empty(count, _QUESTION)
        questions["s"], questions["t"] = s[points], t[points]
        questions["square"] = square[points] + self._first
        questions["level"] = points % self.places.s.shape[1]
        square[points] = -1 - np.arange(count)
        if len(self._replies) < count * fields:
            self._replies = np.empty(2 * count * fields, s.dtype)
        replies = self._replies[: count * fields].reshape(count, fields)

        starts = np.flatnonzero(np.diff(ranks, prepend=-1)).tolist()
        rows = {
            int(ranks[a]): slice(a, b) for a, b in zip(starts, [*starts[1:], count], strict=False)
        }
        world.consult(
            {rank: questions[part] for rank, part in rows.items()},
            {rank: replies[part] for rank, part in rows.items()},
            lambda _, asked: self._answer(source, asked.view(_QUESTION)),
        )
        return replies

    @timed("remote points")
    def _answer(self, source: Source, questions: Array) -> Array:
        answers = np.empty((len(questions), source.fields), source.values.dtype)
        _answer(source, questions, self._first, np.empty((2, 1, _AT_ONCE), np.int32), answers)
        return answers


@inline
def take_replies(places: Places, c: int, levels: int, replies: Array, result: Array) -> None:
    """Fill in the points of a column that `interpolate` left to other ranks."""
    for k in range(levels if len(replies) else 0):
        if places.square[c, k] < 0:
            for field in range(0, replies.shape[1], 4):
                store(result, (k, field), load(replies, (-1 - places.square[c, k], field), FOUR))


@threaded
def _locate(
    part: Part, addresses: Addresses, points: Array, n: int, stretch: float, places: Places
) -> None:
    work = scratch(WORK, points)
    for batch in share(part, (points.shape[1] + BATCH - 1) // BATCH):
        first = batch * BATCH
        count = locate_batch(points, first, stretch, work)
        for p in range(0, count, lane_count(work)):
            panel, x, y = located(work, p, n)
            i, j = floor(x + 0.5), floor(y + 0.5)
            store(places.s, (first + p,), x + 0.5 - i)
            store(places.t, (first + p,), y + 0.5 - j)
            store(work, (0, p), panel)
            store(work, (1, p), j)
            store(work, (2, p), i)
        for p in range(count):
            square = pick(addresses.by_panel, (int(work[0, p]),))
            square += pick(addresses.by_j, (int(work[1, p]),))
            places.square[np.uint64(first + p)] = square + pick(addresses.by_i, (int(work[2, p]),))


@kernel
def _list_others(squares: Indices, levels: int, own: int, elsewhere: Indices) -> int:
    count = 0
    for c in range(len(squares)):
        for k in range(levels):
            if not 0 <= squares[c, k] < own:
                elsewhere[count] = c * squares.shape[1] + k
                count += 1
    return count


@kernel
def _answer(source: Source, questions: Array, first: int, numbers: Indices, answers: Array) -> None:
    weights, fractions = scratch((QUINTIC * _AT_ONCE,), answers), scratch((2, 1, _AT_ONCE), answers)
    places, levels = Places(numbers[0], fractions[0], fractions[1]), numbers[1, 0]
    for start in range(0, len(questions), _AT_ONCE):
        count = min(_AT_ONCE, len(questions) - start)
        for point in range(count):
            question = questions[start + point]
            places.s[0, point], places.t[0, point] = question["s"], question["t"]
            places.square[0, point], levels[point] = question["square"] - first, question["level"]
        interpolate(source, places, 0, levels[:count], weights, answers[start:])
