"""Shape-preserving semi-Lagrangian transport on the Gaussian grid (CCM3's section 3c).

The horizontal step takes whole levels, shared among the ranks, so a trajectory may be any
length. The vertical step follows in each rank's own columns.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.constants import RADIUS
from ccam.cores.spectral.fields import Layers, Weather
from ccam.grid import sphere
from ccam.intrinsics import WIDTH, Lanes, load, maximum, minimum, scratch, store
from ccam.parallel.bands import Bands


class Axis(NamedTuple):
    """Uneven nodes, and for each interval the cubic through four nodes around it."""

    nodes: Array
    first: Indices  # of those four
    slopes: Array  # (interval, end, 4): weights of its slope at each end, times the interval

    @classmethod
    def of(cls, nodes: Array) -> "Axis":
        first = np.clip(np.arange(len(nodes) - 1) - 1, 0, len(nodes) - 4)
        place = (nodes[first[:, None] + np.arange(4)] - nodes[:-1, None]) / np.diff(nodes)[:, None]
        inverse = np.linalg.inv(place[..., None] ** np.arange(4))  # (3.c.20), (3.c.21)
        slopes = np.stack([inverse[:, 1], inverse[:, 1] + 2 * inverse[:, 2] + 3 * inverse[:, 3]], 1)
        slopes[0, 0] = slopes[-1, 1] = 0.0
        return cls(nodes, first, slopes)


class Globe(NamedTuple):
    """The grid, continued for two rows over each pole."""

    latitudes: Axis
    row: Indices
    turn: Indices  # the columns to add beyond a pole
    frames: Array  # (latitude, longitude, 3, 3): east, north and up


class Transport:
    def __init__(self, bands: Bands, layers: Layers) -> None:
        self._bands, self._layers, grid = bands, layers, bands.grid
        self._shares = [len(part) for part in np.array_split(layers.eta, bands.world.size)]
        lat, rows = np.radians(grid.lat), np.arange(len(grid.lat))
        extended = np.r_[-np.pi - lat[1::-1], lat, np.pi - lat[:-3:-1]]
        lon, lat = np.meshgrid(grid.lon, grid.lat)
        frames = np.stack([*sphere.east_north(lon, lat), sphere.to_vector(lon, lat)], axis=2)
        turn = len(grid.lon) // 2 * (abs(extended) > 0.5 * np.pi)
        latitudes, self._levels = bands.world.on_root(
            lambda: (Axis.of(extended), Axis.of(layers.eta))
        )
        self._globe = Globe(latitudes, np.r_[1, 0, rows, rows[:-3:-1]], turn, frames)

    def advect(self, tracers: Array, start: Weather, end: Weather, seconds: float) -> Array:
        """Return tracers, shaped (tracer, column, level), carried from one time to the next."""
        bands, (count, _, levels) = self._bands, tracers.shape
        # The first group of lanes holds the wind, and the others the tracers.
        groups = 1 + math.ceil(count / WIDTH)
        fields = np.zeros((levels, bands.size, groups * WIDTH))
        fields[..., 0], fields[..., 1] = (start.u + end.u).T, (start.v + end.v).T
        fields[..., WIDTH : WIDTH + count] = tracers.T
        shape = (levels, bands.latitudes, len(bands.grid.lon), groups, WIDTH)
        whole = bands.to_whole(fields.reshape(shape), self._shares)
        moved = np.empty((*whole.shape[:3], groups - 1, WIDTH))
        _advect_levels(self._globe, 0.5 * seconds / RADIUS, whole, moved)

        moved = bands.to_bands(moved, self._shares).reshape(levels, bands.size, groups - 1, WIDTH)
        descent, ps = (
            0.5 * (start.descent + end.descent),
            0.5 * (start.surface_pressure + end.surface_pressure),
        )
        result = np.empty_like(tracers)
        _advect_columns(self._layers, self._levels, descent, ps, seconds, moved, result)
        return result


@kernel
def _advect_levels(globe: Globe, scale: float, fields: Array, moved: Array) -> None:
    """`scale` turns the first two lanes into the arc that the wind covers in a step."""
    width, work = fields.shape[2], scratch((4, WIDTH), moved)
    for k in range(len(fields)):
        level = fields[k]
        for j, i in np.ndindex(level.shape[:2]):
            east, north = scale * level[j, i, 0, 0], scale * level[j, i, 0, 1]
            for axis in range(3):  # Cartesian winds are smooth over the poles
                level[j, i, 0, axis] = (
                    east * globe.frames[j, i, 0, axis] + north * globe.frames[j, i, 1, axis]
                )
        for j, i in np.ndindex(level.shape[:2]):
            # A great circle through the arrival point, with the wind of the path's middle.
            up = globe.frames[j, i, 2]
            x, y, z = level[j, i, 0, 0], level[j, i, 0, 1], level[j, i, 0, 2]
            x, y, z = up[0] - 0.5 * x, up[1] - 0.5 * y, up[2] - 0.5 * z
            row, t, column, s = _place(globe, width, j + 2, x, y, z)
            south, north = (
                _along(globe, level, row, column, s),
                _along(globe, level, row + 1, column, s),
            )
            store(work, (0,), south + t * (north - south))
            x, y, z = work[0, 0], work[0, 1], work[0, 2]
            # The chord from the departure point is parallel to that wind, and a little shorter.
            chord = 1.0 - (x * x + y * y + z * z) / 24.0
            x, y, z = up[0] - chord * x, up[1] - chord * y, up[2] - chord * z
            row, t, column, s = _place(globe, width, row, x, y, z)
            for g in range(moved.shape[3]):
                for r in range(4):
                    store(work, (r,), _zonal(globe, level, row - 1 + r, column, g + 1, s))
                store(moved, (k, j, i, g), _between(globe.latitudes, row, t, work))


@inline
def _place(
    globe: Globe, width: int, row: int, x: float, y: float, z: float
) -> tuple[int, float, int, float]:
    """Return the row and column before a direction, and the fractions beyond them."""
    lat, lon = math.atan2(z, math.sqrt(x * x + y * y)), math.atan2(y, x) * (width / (2.0 * math.pi))
    if not abs(lat) + abs(lon) < 2.0 * width:  # not a number, in a run that is blowing up
        return 2, 0.0, 0, 0.0
    row, t = _interval(globe.latitudes.nodes, row, lat)
    column = math.floor(lon)
    return row, t, column + width * (column < 0), lon - column


@inline
def _interval(nodes: Array, guess: int, position: float) -> tuple[int, float]:
    """Return the interval that holds a position, and the fraction of it. Both stop at the ends."""
    while guess > 0 and position < nodes[guess]:
        guess -= 1
    while guess < len(nodes) - 2 and position > nodes[guess + 1]:
        guess += 1
    return guess, min(max((position - nodes[guess]) / (nodes[guess + 1] - nodes[guess]), 0.0), 1.0)


@inline
def _cell(globe: Globe, level: Array, row: int, column: int, group: int) -> Lanes:
    width, column = level.shape[1], column + globe.turn[row]
    column += width * (column < 0) - width * (column >= width)
    return load(level, (globe.row[row], column, group))


@inline
def _along(globe: Globe, level: Array, row: int, column: int, s: float) -> Lanes:
    west = _cell(globe, level, row, column, 0)
    return west + s * (_cell(globe, level, row, column + 1, 0) - west)


@inline
def _zonal(globe: Globe, level: Array, row: int, column: int, group: int, s: float) -> Lanes:
    before, left = (
        _cell(globe, level, row, column - 1, group),
        _cell(globe, level, row, column, group),
    )
    right, after = (
        _cell(globe, level, row, column + 1, group),
        _cell(globe, level, row, column + 2, group),
    )
    rise = right - left
    left_slope = (1.0 / 6.0) * (2.0 * (left - before) + 5.0 * rise - (after - right))
    right_slope = (1.0 / 6.0) * (2.0 * (after - right) + 5.0 * rise - (left - before))
    return _hermite(left, right, left_slope, right_slope, s)


@inline
def _between(axis: Axis, interval: int, fraction: float, four: Array) -> Lanes:
    """Interpolate within an interval, given the values at its four nodes."""
    own = interval - axis.first[interval]
    left, right = load(four, (own,)), load(four, (own + 1,))
    left_slope = right_slope = 0.0 * left
    for node in range(4):
        left_slope = left_slope + axis.slopes[interval, 0, node] * (load(four, (node,)) - left)
        right_slope = right_slope + axis.slopes[interval, 1, node] * (load(four, (node,)) - left)
    return _hermite(left, right, left_slope, right_slope, fraction)


@inline
def _hermite(left: Lanes, right: Lanes, left_slope: Lanes, right_slope: Lanes, s: float) -> Lanes:
    """Return the cubic (3.c.17), with slopes limited to keep it monotonic: (3.c.29)-(3.c.31)."""
    rise = right - left
    low, high = minimum(3.0 * rise, 0.0), maximum(3.0 * rise, 0.0)
    left_slope, right_slope = (
        minimum(maximum(left_slope, low), high),
        minimum(maximum(right_slope, low), high),
    )
    value = left + s * (
        rise + (1.0 - s) * ((1.0 - s) * (left_slope - rise) - s * (right_slope - rise))
    )
    return minimum(maximum(value, minimum(left, right)), maximum(left, right))  # against round-off


@kernel
def _advect_columns(
    layers: Layers,
    axis: Axis,
    descent: Array,
    ps: Array,
    seconds: float,
    fields: Array,
    result: Array,
) -> None:
    levels = len(layers.eta)
    fall, work = scratch((levels + 1,), ps), scratch((4, WIDTH), ps)
    fall[:] = 0.0
    for c in range(len(ps)):
        for k in range(1, levels):  # η̇ Δt, by (3.c.32)
            gap = layers.a[k] - layers.a[k - 1] + (layers.b[k] - layers.b[k - 1]) * ps[c]
            fall[k] = seconds * descent[c, k] * (layers.eta[k] - layers.eta[k - 1]) / gap
        for k in range(levels):
            drop = 0.0
            for _ in range(2):  # (3.c.33)
                layer, share = _interval(layers.eta_half, k, layers.eta[k] - 0.5 * drop)
                drop = fall[layer] + share * (fall[layer + 1] - fall[layer])
            interval, share = _interval(axis.nodes, min(k, levels - 2), layers.eta[k] - drop)
            for g in range(fields.shape[2]):
                for node in range(4):
                    store(work, (node,), load(fields, (axis.first[interval] + node, c, g)))
                store(work, (0,), _between(axis, interval, share, work))
                for lane in range(min(WIDTH, len(result) - g * WIDTH)):
                    result[g * WIDTH + lane, c, k] = work[0, lane]
