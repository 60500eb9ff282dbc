"""Shape-preserving semi-Lagrangian transport on the Gaussian grid (CCM3's section 3c).

The horizontal step takes whole levels, shared among the ranks, so a trajectory may be any
length. The vertical step follows in each rank's own columns.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.cores.spectral.fields import Weather
from ccam.cores.spectral.monotone import Axis, between, find_interval, hermite
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, Lanes, load, pick, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.bands import Bands, Transposition

_WIND = 4  # places before the tracers, of which the Cartesian wind takes three


class Globe(NamedTuple):
    """The grid, continued for two rows over each pole."""

    latitudes: Axis
    row: Indices
    turn: Indices  # the columns to add beyond a pole
    meridians: Array  # (longitude, 2): cosine and sine
    parallels: Array  # (latitude, 2)


class Vertical(NamedTuple):
    axis: Axis
    eta_half: Array
    a_gap: Array  # between the levels on either side of each inner interface
    b_gap: Array


class Transport:
    def __init__(self, bands: Bands, levels: Levels, tracers: int, dtype: np.dtype) -> None:
        self._bands, grid = bands, bands.grid
        lon, lat, rows = np.radians(grid.lon), np.radians(grid.lat), np.arange(len(grid.lat))
        extended = np.r_[-np.pi - lat[1::-1], lat, np.pi - lat[:-3:-1]]
        turn = len(lon) // 2 * (abs(extended) > 0.5 * np.pi)
        latitudes, heights = bands.world.on_root(lambda: (Axis.of(extended), Axis.of(levels.eta)))
        circles = (np.c_[np.cos(angle), np.sin(angle)] for angle in (lon, lat))
        self._globe = Globe(latitudes, np.r_[1, 0, rows, rows[:-3:-1]], turn, *circles)
        self._vertical = Vertical(
            heights, levels.eta_half, np.diff(levels.a_full), np.diff(levels.b_full)
        )

        shares = [len(each) for each in np.array_split(levels.eta, bands.world.size)]
        room = tracers + -tracers % 4
        self._given = Transposition(bands, shares, (2 * len(lon), _WIND + room), dtype)
        self._moved = Transposition(bands, shares, (2 * len(lon), room), dtype)
        self._result = np.zeros((tracers, bands.size, levels.count), dtype)
        self._first_row = 2 * int(bands.pair_starts[bands.world.rank])

    @timed("transport")
    def advect(self, tracers: Array, start: Weather, end: Weather, seconds: float) -> Array:
        """Return tracers, shaped (tracer, column, level), carried from one time to the next."""
        given, moved, scale = self._given, self._moved, 0.5 * seconds / self._bands.grid.radius
        _by_level(self._globe, self._first_row, scale, start, end, tracers, given.banded)
        given.to_whole()
        _advect_levels(
            self._globe, given.where, given.whole.reshape(-1, given.whole.shape[2]), moved.whole
        )
        moved.to_bands()
        _advect_columns(self._vertical, start, end, float(seconds), moved.banded, self._result)
        return self._result


@threaded
def _by_level(
    part: Part,
    globe: Globe,
    first_row: int,
    scale: float,
    start: Weather,
    end: Weather,
    tracers: Array,
    fields: Array,
) -> None:
    """Lay out the tracers, and the wind's arc in a step as a vector, smooth over the poles."""
    width = len(globe.meridians)
    for pair in share(part, fields.shape[1]):
        for k in range(len(fields)):
            for row, i in np.ndindex(2, width):
                c, cell = (2 * pair + row) * width + i, fields[k, pair, row * width + i]
                cos_lon, sin_lon = globe.meridians[i]
                cos, sin = globe.parallels[first_row + 2 * pair + row]
                east = scale * (start.u[c, k] + end.u[c, k])
                north = scale * (start.v[c, k] + end.v[c, k])
                cell[0] = -north * sin * cos_lon - east * sin_lon
                cell[1], cell[2] = east * cos_lon - north * sin * sin_lon, north * cos
                for tracer in range(len(tracers)):
                    cell[_WIND + tracer] = tracers[tracer, c, k]


_Level = tuple[
    Globe, Array, Indices
]  # with all the fields, and where each row of this level starts


@threaded
def _advect_levels(part: Part, globe: Globe, where: Indices, cells: Array, moved: Array) -> None:
    width, rows, work = len(globe.meridians), len(globe.parallels), scratch((4, 4), moved)
    starts, middles = scratch(globe.row.shape, globe.row), scratch((width, 4), moved)
    level = (globe, cells, starts)
    for task in share(part, len(where) * rows):
        k, j = divmod(task, rows)
        for row in range(len(starts)):
            starts[row] = (2 * where[k, globe.row[row] // 2] + globe.row[row] % 2) * width
        # A great circle through the arrival point, with the wind of the path's middle.
        for i in range(width):
            row, t, column, s = _place(globe, j, i, cells[starts[j + 2] + i], 0.5)
            south, north = _along(level, row, column, s), _along(level, row + 1, column, s)
            store(middles, (i, 0), south + t * (north - south))
        for i in range(width):
            # The chord from the departure point is parallel to that wind, and a little shorter.
            chord = 1.0 - (middles[i, 0] ** 2 + middles[i, 1] ** 2 + middles[i, 2] ** 2) / 24.0
            row, t, column, s = _place(globe, j, i, middles[i], chord)
            for field in range(0, moved.shape[2], 4):
                for r in range(4):
                    store(work, (r, 0), _zonal(level, row - 1 + r, column, _WIND + field, s))
                at = (where[k, j // 2], j % 2 * width + i, field)
                store(moved, at, between(globe.latitudes, row, t, work))


@inline
def _place(
    globe: Globe, j: int, i: int, arc: Array, portion: float
) -> tuple[int, float, int, float]:
    """Go back from a cell by part of an arc. Return the row and column, and their fractions."""
    cos_lon, sin_lon = globe.meridians[i]
    cos, sin = globe.parallels[j]
    width = len(globe.meridians)
    # Axes turned to the cell's own meridian keep both angles small.
    x, z = cos - portion * (arc[0] * cos_lon + arc[1] * sin_lon), sin - portion * arc[2]
    y = portion * (arc[0] * sin_lon - arc[1] * cos_lon)
    radius = math.sqrt(x * x + y * y)
    rise = _angle(z * cos - radius * sin, radius * cos + z * sin)
    shift = _angle(y, x) * (width / (2.0 * math.pi))
    if not abs(rise) + abs(shift) < 2.0 * width:  # not a number, in a run that is blowing up
        return 2, 0.0, 0, 0.0
    row, t = find_interval(globe.latitudes.nodes, j + 2, globe.latitudes.nodes[j + 2] + rise)
    column = i + math.floor(shift)
    return (
        row,
        t,
        column + width * (column < 0) - width * (column >= width),
        shift - math.floor(shift),
    )


@inline
def _angle(y: float, x: float) -> float:
    """Return atan2(y, x), sooner where it is small."""
    if not abs(y) < 0.1 * x:
        return math.atan2(y, x)
    slope, series = y / x, 0.0
    for term in (1 / 13, -1 / 11, 1 / 9, -1 / 7, 1 / 5, -1 / 3, 1.0):
        series = series * (slope * slope) + term
    return slope * series


@inline
def _cell(level: _Level, row: int, column: int, field: int) -> Lanes:
    globe, cells, starts = level
    width, column = len(globe.meridians), column + pick(globe.turn, (row,))
    column = column + width if column < 0 else column - width if column >= width else column
    return load(cells, (pick(starts, (row,)) + column, field), FOUR)


@inline
def _along(level: _Level, row: int, column: int, s: float) -> Lanes:
    west = _cell(level, row, column, 0)
    return west + s * (_cell(level, row, column + 1, 0) - west)


@inline
def _zonal(level: _Level, row: int, column: int, field: int, s: float) -> Lanes:
    before, left = _cell(level, row, column - 1, field), _cell(level, row, column, field)
    right, after = _cell(level, row, column + 1, field), _cell(level, row, column + 2, field)
    rise = right - left
    left_slope = (1.0 / 6.0) * (2.0 * (left - before) + 5.0 * rise - (after - right))
    right_slope = (1.0 / 6.0) * (2.0 * (after - right) + 5.0 * rise - (left - before))
    return hermite(left, right, left_slope, right_slope, s)


@threaded
def _advect_columns(
    part: Part,
    vertical: Vertical,
    start: Weather,
    end: Weather,
    seconds: float,
    fields: Array,
    result: Array,
) -> None:
    axis, eta, levels = vertical.axis, vertical.axis.nodes, len(fields)
    fall, work = scratch((levels + 1,), eta), scratch((4, 4), result)
    for c in share(part, result.shape[1]):
        pair, i = divmod(c, fields.shape[2])
        ps = 0.5 * (start.surface_pressure[c] + end.surface_pressure[c])
        for k in range(levels - 1):  # η̇ Δt, by (3.c.32)
            sunk = 0.5 * seconds * (start.descent[c, k] + end.descent[c, k])
            fall[k + 1] = (
                sunk * (eta[k + 1] - eta[k]) / (vertical.a_gap[k] + vertical.b_gap[k] * ps)
            )
        for k in range(levels):
            drop = 0.0
            for _ in range(2):  # (3.c.33)
                layer, fraction = find_interval(vertical.eta_half, k, eta[k] - 0.5 * drop)
                drop = fall[layer] + fraction * (fall[layer + 1] - fall[layer])
            interval, fraction = find_interval(eta, min(k, levels - 2), eta[k] - drop)
            for field in range(0, fields.shape[3], 4):
                for node in range(4):
                    store(
                        work,
                        (node, 0),
                        load(fields, (axis.first[interval] + node, pair, i, field), FOUR),
                    )
                store(work, (0, 0), between(axis, interval, fraction, work))
                for lane in range(min(4, len(result) - field)):
                    result[field + lane, c, k] = work[0, lane]
