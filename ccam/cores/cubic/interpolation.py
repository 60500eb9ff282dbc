"""Interpolation at departure points, wherever they lie (section 3.3).

A value is the bilinear interpolant plus a bend along each direction. The bends come from the
two rows and the two columns of cells that pass the point, so the stencil is a cross: 12 cells
for quasi-bicubic interpolation, and 20 for quasi-biquintic.

Fields are shaped (row, group, level, lane): a group is four fields that share their weights.
"""

from typing import NamedTuple

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.grid.panels import X, Y
from ccam.intrinsics import WIDTH, Lanes, load, maximum, minimum, store
from ccam.parallel.tiles import REACH, Tiles


class Windows(NamedTuple):
    """The rows under the stencils of this rank's tiles, laid out (tile, j, i) and flattened."""

    rows: Indices
    side: int
    first_tile: int
    tiles: int
    part: Indices
    edges: Indices


class Treatment(NamedTuple):
    """How to interpolate a set of fields. The arrays are shaped (group, lane)."""

    degree: int  # 1, 3 or 5
    slack: Array  # how far a value may leave the range of the four nearest cells
    bend: Array  # 1, or 0 for bilinear

    @classmethod
    def unbounded(cls, groups: int, dtype: np.dtype, degree: int) -> "Treatment":
        shape = (groups, WIDTH)
        return cls(degree, np.full(shape, np.inf, dtype), np.ones(shape, dtype))


class Interpolation:
    """The tile that holds a point interpolates it, so a point may lie any distance away."""

    def __init__(self, tiles: Tiles, levels: int) -> None:
        self._tiles = tiles
        # Past a vertex, the missing corner continues the rows (Figure 5) on even steps and the
        # columns (Figure 6) on odd ones. Elsewhere the two orders give the same value.
        self._windows = (_windows(tiles, first=Y), _windows(tiles, first=X))
        self._levels = np.tile(np.arange(levels, dtype=np.uint16), tiles.size)
        self._elsewhere = np.empty(tiles.size * levels, np.int64)

    def __call__(
        self, fields: Array, treatment: Treatment, places: Array, step: int, result: Array
    ) -> None:
        """Interpolate fields, whose wide halo is filled, at places shaped (3, point)."""
        groups, levels = fields.shape[1:3]
        task = (self._windows[step % 2], fields.reshape(-1, groups * levels, WIDTH), treatment)
        world, tiling = self._tiles.world, self._tiles.tiling
        count = _interpolate(*task, places, self._levels, result, self._elsewhere)
        if world.size == 1:
            return

        points = self._elsewhere[:count]
        questions = np.column_stack([places[:, points].T, self._levels[points]])
        panel, i, j = questions[:, :3].T.astype(np.int64)
        ranks = tiling.rank_of_tile(tiling.tile_at(panel, j, i))
        chosen = {int(rank): ranks == rank for rank in np.unique(ranks)}
        asked = world.deliver({rank: questions[mask] for rank, mask in chosen.items()}, questions)

        def blank(count: int) -> Array:
            return np.empty((count, groups, 1, WIDTH), fields.dtype)

        answers = {rank: blank(len(rows)) for rank, rows in asked.items()}
        for rank, rows in asked.items():
            where, which = np.ascontiguousarray(rows[:, :3].T), rows[:, 3].astype(np.uint16)
            _interpolate(*task, where, which, answers[rank], points[:0])
        replies = {rank: blank(int(mask.sum())) for rank, mask in chosen.items()}
        world.swap(answers, replies)
        for rank, mask in chosen.items():
            column, level = np.divmod(points[mask], result.shape[2])
            result[column, :, level] = replies[rank][:, :, 0]


def _windows(tiles: Tiles, first: int) -> Windows:
    tiling, count = tiles.tiling, len(tiles.owned)
    side = int(np.diff(tiling.edges).max()) + 2 * REACH
    rows = np.zeros((count, side, side), np.uint32)
    for window, tile in zip(rows, tiles.owned, strict=True):
        cells = tiling.cells(tile, REACH, first)
        window[: cells.shape[0], : cells.shape[1]] = tiles.row(cells)
    first_tile = tiles.owned[0] if count else 0
    part = tiling.part.astype(np.uint32)
    return Windows(rows.ravel(), side, first_tile, count, part, tiling.edges)


@kernel
def _interpolate(
    windows: Windows,
    fields: Array,
    treatment: Treatment,
    places: Array,
    levels: Indices,
    result: Array,
    elsewhere: Indices,
) -> int:
    """Interpolate the points that lie on this rank. List the others, and return their count."""
    parts, side, missed = len(windows.edges) - 1, windows.side, 0
    groups = result.shape[1]
    count = fields.shape[1] // groups
    for c in range(result.shape[0]):
        for slot in range(result.shape[2]):
            point = np.uint64(c * result.shape[2] + slot)
            panel, x, y = int(places[0, point]), places[1, point], places[2, point]
            x_part, y_part = windows.part[np.uint32(x)], windows.part[np.uint32(y)]
            tile = (panel * parts + y_part) * parts + x_part - windows.first_tile
            if not 0 <= tile < windows.tiles:
                elsewhere[missed] = point
                missed += 1
                continue

            # The point lies at fractions (s, t) of the square whose first corner is `at`.
            i, j = int(x + 0.5) - 1, int(y + 0.5) - 1
            s, t = x - 0.5 - i, y - 0.5 - j
            i, j = i - windows.edges[x_part] + REACH, j - windows.edges[y_part] + REACH
            at = (tile * side + j) * side + i
            for g in range(groups):
                source = (fields, windows.rows, g * count + levels[point])
                store(result, (c, g, slot), _cross(source, treatment, g, at, side, s, t))
    return missed


_Source = tuple[Array, Indices, int]


@inline
def _cross(
    source: _Source, treatment: Treatment, g: int, at: int, side: int, s: float, t: float
) -> Lanes:
    f00, f10 = _cell(source, at), _cell(source, at + 1)
    f01, f11 = _cell(source, at + side), _cell(source, at + side + 1)
    west, east = f00 + t * (f01 - f00), f10 + t * (f11 - f10)
    value = west + s * (east - west)
    if treatment.degree == 1:
        return value

    south, north = f00 + s * (f10 - f00), f01 + s * (f11 - f01)
    bend = _bend(source, treatment.degree, at, 1, side, s, t, west, east)
    bend = bend + _bend(source, treatment.degree, at, side, 1, t, s, south, north)
    value = value + load(treatment.bend, (g,)) * bend
    slack = load(treatment.slack, (g,))
    value = maximum(minimum(minimum(f00, f10), minimum(f01, f11)) - slack, value)
    return minimum(maximum(maximum(f00, f10), maximum(f01, f11)) + slack, value)


@inline
def _bend(
    source: _Source,
    degree: int,
    at: int,
    along: int,
    across: int,
    s: float,
    t: float,
    f0: Lanes,
    f1: Lanes,
) -> Lanes:
    """Return how far the polynomial along one arm departs from the line from f0 to f1.

    This is Everett's formula, in even differences at the two nearest nodes. The point lies a
    fraction s along the arm, and t across it.
    """
    before, after = (
        _between(source, at - along, across, t),
        _between(source, at + 2 * along, across, t),
    )
    rise = f1 - f0
    curve_0, curve_1 = before - f0 + rise, after - f1 - rise
    if degree == 5:
        curve_before = _between(source, at - 2 * along, across, t) - 2.0 * before + f0
        curve_after = _between(source, at + 3 * along, across, t) - 2.0 * after + f1
        fourth_0 = curve_before - 2.0 * curve_0 + curve_1
        fourth_1 = curve_after - 2.0 * curve_1 + curve_0
        curve_0 = curve_0 + 0.05 * (s + 1.0) * (s - 3.0) * fourth_0
        curve_1 = curve_1 + 0.05 * (s * s - 4.0) * fourth_1
    return s * (s - 1.0) * (1.0 / 6.0) * ((2.0 - s) * curve_0 + (1.0 + s) * curve_1)


@inline
def _between(source: _Source, at: int, across: int, fraction: float) -> Lanes:
    first = _cell(source, at)
    return first + fraction * (_cell(source, at + across) - first)


@inline
def _cell(source: _Source, at: int) -> Lanes:
    fields, rows, place = source
    return load(fields, (rows[np.uint64(at)], place))
