"""Shape-preserving semi-Lagrangian transport on the Gaussian grid (CCM3's section 3c).

The horizontal step takes whole levels, shared among the ranks, so a trajectory may be any
length. The vertical step follows in each rank's own columns. Tracers go four at a time.

Each tracer is also interpolated linearly. The difference from the cubic measures the local error
of interpolation, which tells the fixer where to act.
"""

from typing import NamedTuple

import numpy as np

from ccam.cores.spectral.fields import GridFields
from ccam.cores.spectral.monotone import between, between_even, linear
from ccam.cores.spectral.trajectories import (
    ROWS_BEYOND_POLE,
    Globe,
    Point,
    Vertical,
    cartesian,
    chord_per_arc,
    departure_level,
    eta_displacement,
    go_back,
)
from ccam.cores.tracer_fixer import Uncertain
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, Lanes, load, pick, scratch, store
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.bands import Bands, Transposition

_ARC, _TRACERS = 0, 4  # where each starts among a cell's values
_CUBIC, _LINEAR = 0, 1


class _Flow(NamedTuple):
    """Each field at the start of the step and at its end."""

    u: tuple[Array, Array]
    v: tuple[Array, Array]
    vertical_mass_flux: tuple[Array, Array]
    surface_pressure: tuple[Array, Array]
    seconds: float
    radius: float


class _Level(NamedTuple):
    cells: Array  # of all this rank's levels
    row_starts: Indices  # for each row of the `Globe`, on this level
    turn: Indices
    width: int


class Transport:
    def __init__(self, bands: Bands, levels: Levels, tracers: int, dtype: np.dtype) -> None:
        self._globe, self._vertical = Globe.of(bands), Vertical.of(bands, levels)
        self._radius = bands.grid.radius
        self._first_row = 2 * int(bands.pair_starts[bands.world.rank])
        shares = [len(each) for each in np.array_split(levels.eta, bands.world.size)]
        cells, padded = 2 * len(bands.grid.lon), tracers + -tracers % 4
        self._given = Transposition(bands, shares, (cells, _TRACERS + padded), dtype)
        self._moved = Transposition(bands, shares, (cells, 2, padded), dtype)
        self._result = Uncertain(*np.zeros((3, tracers, bands.size, levels.count), dtype))

    @timed("transport")
    def advect(
        self, tracers: Array, start: GridFields, end: GridFields, seconds: float
    ) -> Uncertain:
        """Carry tracers, shaped (tracer, column, level), from one time to the next."""
        given, moved = self._given, self._moved
        flow = _Flow(
            (start.u, end.u),
            (start.v, end.v),
            (start.vertical_mass_flux, end.vertical_mass_flux),
            (start.surface_pressure, end.surface_pressure),
            float(seconds),
            self._radius,
        )
        _arrange_by_level(self._globe, self._first_row, flow, tracers, given.banded)
        given.to_whole()
        cells = given.whole.reshape(-1, given.whole.shape[2])
        _advect_horizontally(self._globe, given.where, cells, moved.whole)  # (3.c.5)
        moved.to_bands()
        _advect_vertically(self._vertical, flow, tracers, moved.banded, self._result)  # (3.c.6)
        return self._result


@threaded
def _arrange_by_level(
    part: Part, globe: Globe, first_row: int, flow: _Flow, tracers: Array, cells: Array
) -> None:
    """Give each cell its tracers, and the arc that its mean wind covers in a step."""
    width, scale = len(globe.meridians), 0.5 * flow.seconds / flow.radius
    for pair in share(part, cells.shape[1]):
        for k in range(len(cells)):
            for n in range(2 * width):
                c, cell, row = 2 * pair * width + n, cells[k, pair, n], int(n >= width)
                east = scale * (flow.u[0][c, k] + flow.u[1][c, k])
                north = scale * (flow.v[0][c, k] + flow.v[1][c, k])
                arc = cartesian(globe, first_row + 2 * pair + row, n - row * width, east, north)
                cell[_ARC], cell[_ARC + 1], cell[_ARC + 2] = arc
                for tracer in range(len(tracers)):
                    cell[_TRACERS + tracer] = tracers[tracer, c, k]


@threaded
def _advect_horizontally(
    part: Part, globe: Globe, where: Indices, cells: Array, moved: Array
) -> None:
    """Follow a great circle back from each cell, with the wind at the path's midpoint."""
    width, rows = len(globe.meridians), len(globe.parallels)
    level = _Level(cells, scratch(globe.row.shape, globe.row), globe.turn, width)
    midpoint_arcs, stencil = scratch((width, 4), moved), scratch((4, 4), moved)
    for task in share(part, len(where) * rows):
        k, j = task // rows, task % rows
        for n in range(len(globe.row)):
            row = globe.row[n]
            level.row_starts[n] = (2 * where[k, row // 2] + row % 2) * width
        for i in range(width):
            arrival_arc = cells[level.row_starts[j + ROWS_BEYOND_POLE] + i]
            midpoint = go_back(globe, j, i, arrival_arc, 0.5)  # (3.c.7), (3.c.8)
            store(midpoint_arcs, (i, 0), _bilinear(level, midpoint, _ARC))
        for i in range(width):
            arc = midpoint_arcs[i]
            departure = go_back(globe, j, i, arc, chord_per_arc(arc))  # (3.c.9), (3.c.10)
            cell = moved[where[k, j // 2], j % 2 * width + i]
            for tracer in range(0, cell.shape[1], 4):
                _interpolate_rows(level, departure, _TRACERS + tracer, stencil)
                cubic = between(globe.latitudes, departure.row, departure.north, stencil)
                store(cell, (_CUBIC, tracer), cubic)
                store(cell, (_LINEAR, tracer), _bilinear(level, departure, _TRACERS + tracer))


@inline
def _cell(level: _Level, row: int, column: int, first: int) -> Lanes:
    """Return four of a cell's values. Columns wrap around the globe."""
    width, column = level.width, column + pick(level.turn, (row,))
    column = column + width if column < 0 else column - width if column >= width else column
    return load(level.cells, (pick(level.row_starts, (row,)) + column, first), FOUR)


@inline
def _bilinear(level: _Level, point: Point, first: int) -> Lanes:
    row, column = point.row, point.column
    west, east = _cell(level, row, column, first), _cell(level, row, column + 1, first)
    south = linear(west, east, point.east)
    west, east = _cell(level, row + 1, column, first), _cell(level, row + 1, column + 1, first)
    return linear(south, linear(west, east, point.east), point.north)


@inline
def _interpolate_rows(level: _Level, point: Point, first: int, stencil: Array) -> None:
    """Fill the values at a point's longitude on the four rows around it."""
    for node in range(4):
        row, column = point.row - 1 + node, point.column
        before, left = _cell(level, row, column - 1, first), _cell(level, row, column, first)
        right, after = _cell(level, row, column + 1, first), _cell(level, row, column + 2, first)
        store(stencil, (node, 0), between_even(before, left, right, after, point.east))


@threaded
def _advect_vertically(
    part: Part, vertical: Vertical, flow: _Flow, tracers: Array, moved: Array, result: Uncertain
) -> None:
    levels, mass_flux = len(moved), flow.vertical_mass_flux
    displacements, stencil = scratch((levels + 1,), vertical.eta_half), scratch((4, 4), moved)
    for c in share(part, tracers.shape[1]):
        pair, i = divmod(c, moved.shape[2])
        ps = 0.5 * (flow.surface_pressure[0][c] + flow.surface_pressure[1][c])
        for k in range(levels - 1):
            crossing = 0.5 * flow.seconds * (mass_flux[0][c, k] + mass_flux[1][c, k])
            displacements[k + 1] = eta_displacement(vertical, k, ps, crossing)
        for k in range(levels):
            interval, fraction = departure_level(vertical, displacements, k)
            top = vertical.eta.first[interval]
            for tracer in range(0, moved.shape[4], 4):
                for node in range(4):
                    store(
                        stencil, (node, 0), load(moved, (top + node, pair, i, _CUBIC, tracer), FOUR)
                    )
                above = load(moved, (interval, pair, i, _LINEAR, tracer), FOUR)
                below = load(moved, (interval + 1, pair, i, _LINEAR, tracer), FOUR)
                cubic = between(vertical.eta, interval, fraction, stencil)
                _record(cubic, linear(above, below, fraction), tracers, (tracer, c, k), result)


@inline
def _record(
    cubics: Lanes, linears: Lanes, old: Array, first: tuple[int, int, int], result: Uncertain
) -> None:
    """Give up to four tracers their cubic values, and the range that the fixer may use.

    That reaches as far as the error of interpolation, within the range of the two interpolations
    and the cell's old value.
    """
    (tracer, c, k), values = first, scratch((2, 4), old)
    store(values, (_CUBIC, 0), cubics)
    store(values, (_LINEAR, 0), linears)
    for lane in range(min(4, len(old) - tracer)):
        at, cubic, straight = (tracer + lane, c, k), values[_CUBIC, lane], values[_LINEAR, lane]
        error = abs(cubic - straight)
        result.value[at] = cubic
        result.low[at] = max(cubic - error, min(cubic, min(straight, old[at])))
        result.high[at] = min(cubic + error, max(cubic, max(straight, old[at])))
