"""The stencil of each departure point: which grid box holds it, and which rank holds that box.

The rank that holds a point interpolates it, so a point may lie any distance away. Each tile has
a window that reaches beyond its edges, and boxes are numbered through the windows, (tile, j, i).
"""

from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.interpolation import (
    NODES,
    WEIGHTS,
    Locations,
    Source,
    Work,
    find_weights,
    interpolate,
    interpolate_run,
)
from ccam.grid.locate import BATCH, WORK, locate_batch, located
from ccam.grid.panels import X, Y
from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import floor, lane_count, load, pick, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import REACH, Tiles

_REQUEST = np.dtype([("s", float), ("t", float), ("box", np.int32), ("level", np.int32)])


class Addresses(NamedTuple):
    """A box's number on this rank is the sum of one entry from each table."""

    by_panel: Indices
    by_j: Indices  # from j = -1
    by_i: Indices


class Upstream(NamedTuple):
    """All that a kernel needs to interpolate some fields to its departure points."""

    source: Source
    locations: Locations
    levels: int
    replies: Array  # (point, field): what other ranks have interpolated


class Stencils:
    def __init__(self, tiles: Tiles, shape: tuple[int, int], levels: int, dtype: np.dtype) -> None:
        """Take the shape, (column, padded level), of the points that will be located."""
        self._tiles, tiling = tiles, tiles.tiling
        self.levels = levels
        self._side = side = int(np.diff(tiling.edges).max()) + 1
        self._first, self._count = tiles.owned.start * side**2, len(tiles.owned) * side**2
        part = np.r_[0, tiling.part]
        within = np.arange(tiling.n + 1) - tiling.edges[part]
        self._addresses = Addresses(
            np.arange(6) * (tiling.parts * side) ** 2 - self._first,
            (part * tiling.parts * side + within) * side,
            part * side**2 + within,
        )
        self.locations = Locations(np.zeros(shape, np.int32), *aligned_zeros((2, *shape), dtype))
        self._elsewhere = np.empty(shape[0] * levels, np.int32)  # pages are mapped only if used
        self._replies = np.empty(0, dtype)

    def rows(self, nodes: int) -> list[Indices]:
        """Return the rows under each box's stencil, for even steps and for odd ones.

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
        """Fill `locations` for points shaped (3, column, padded level)."""
        grid, flat = self._tiles.grid, Locations._make(each.reshape(-1) for each in self.locations)
        _locate(self._addresses, points.reshape(3, -1), grid.n, float(grid.stretch), flat)

    def upstream(self, source: Source) -> Upstream:
        """Every rank calls this, once after each `locate`."""
        return Upstream(source, self.locations, self.levels, self._interpolate_remote(source))

    @timed("remote points")
    def _interpolate_remote(self, source: Source) -> Array:
        """Have other ranks interpolate the points that they hold. Return their replies."""
        world, fields = self._tiles.world, source.fields
        if world.size == 1:
            return self._replies.reshape(0, fields)
        box, s, t = (each.reshape(-1) for each in self.locations)
        count = _list_others(
            self.locations.box[: self._tiles.size], self.levels, self._count, self._elsewhere
        )
        points = self._elsewhere[:count]
        ranks = self._tiles.tiling.rank_of_tile((box[points] + self._first) // self._side**2)
        order = np.argsort(ranks, kind="stable")
        points, ranks = points[order], ranks[order]

        requests = np.empty(count, _REQUEST)
        requests["s"], requests["t"] = s[points], t[points]
        requests["box"] = box[points] + self._first
        requests["level"] = points % self.locations.s.shape[1]
        box[points] = -1 - np.arange(count)
        if len(self._replies) < count * fields:
            self._replies = np.empty(2 * count * fields, s.dtype)
        replies = self._replies[: count * fields].reshape(count, fields)

        starts = np.flatnonzero(np.diff(ranks, prepend=-1)).tolist()
        rows = {
            int(ranks[a]): slice(a, b) for a, b in zip(starts, [*starts[1:], count], strict=False)
        }
        world.ask_and_answer(
            {rank: requests[part] for rank, part in rows.items()},
            {rank: replies[part] for rank, part in rows.items()},
            lambda _, asked: self._answer(source, asked.view(_REQUEST)),
        )
        return replies

    @timed("remote points")
    def _answer(self, source: Source, requests: Array) -> Array:
        answers = np.empty((len(requests), source.fields), source.values.dtype)
        _answer(source, requests, self._first, answers)
        return answers


@inline
def take_upstream(upstream: Upstream, c: int, work: Work, result: Array) -> None:
    """Fill `result`, shaped (field, level), with the values at a column's departure points."""
    source, locations, levels, replies = upstream
    interpolate(source, locations, c, levels, work, result)
    for k in range(levels if len(replies) else 0):
        if locations.box[c, k] < 0:
            for field in range(source.fields):
                result[field, k] = pick(replies, (-1 - locations.box[c, k], field))


@threaded
def _locate(
    part: Part, addresses: Addresses, points: Array, n: int, stretch: float, locations: Locations
) -> None:
    work = scratch(WORK, points)
    for batch in share(part, (points.shape[1] + BATCH - 1) // BATCH):
        first = batch * BATCH
        count = locate_batch(points, first, stretch, work)
        for p in range(0, count, lane_count(work)):
            panel, x, y = located(work, p, n)
            i, j = floor(x + 0.5), floor(y + 0.5)
            store(locations.s, (first + p,), x + 0.5 - i)
            store(locations.t, (first + p,), y + 0.5 - j)
            store(work, (0, p), panel)
            store(work, (1, p), j)
            store(work, (2, p), i)
        for p in range(count):
            box = pick(addresses.by_panel, (int(work[0, p]),))
            box += pick(addresses.by_j, (int(work[1, p]),))
            locations.box[np.uint64(first + p)] = box + pick(addresses.by_i, (int(work[2, p]),))


@kernel
def _list_others(boxes: Indices, levels: int, own: int, elsewhere: Indices) -> int:
    count = 0
    for c in range(len(boxes)):
        for k in range(levels):
            if not 0 <= boxes[c, k] < own:
                elsewhere[count] = c * boxes.shape[1] + k
                count += 1
    return count


@kernel
def _answer(source: Source, requests: Array, first_box: int, answers: Array) -> None:
    depth, lanes = len(source.level_numbers), lane_count(answers)
    column, fractions = scratch((source.fields, depth), answers), scratch((2, depth), answers)
    weights, start = scratch((WEIGHTS * depth,), answers), 0
    for point in range(len(requests)):
        box, level = requests[point]["box"], requests[point]["level"]
        fractions[0, level], fractions[1, level] = requests[point]["s"], requests[point]["t"]
        if point + 1 < len(requests) and (level + 1) % lanes:
            following = requests[point + 1]
            if following["box"] == box and following["level"] == level + 1:
                continue  # the run goes on
        k, top = level - level % lanes, requests[start]["level"]
        find_weights(source, load(fractions, (0, k)), load(fractions, (1, k)), k, weights)
        interpolate_run(source, box - first_box, top, weights, column)
        for each in range(start, point + 1):
            for field in range(source.fields):
                answers[each, field] = pick(column, (field, top + each - start))
        start = point + 1
