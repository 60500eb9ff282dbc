"""Where the air that arrives at each cell was one step earlier (sections 3.1 and 3.2).

Positions and winds are Cartesian, so trajectories cross panel edges and poles unawares.
"""

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.constants import RADIUS
from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.interpolation import Interpolation, Treatment
from ccam.grid.locate import locate
from ccam.intrinsics import WIDTH, load, scratch, store
from ccam.parallel.tiles import Tiles

_TAYLOR_TERMS = 3  # (62)


class Trajectories:
    """Finds departure points, and interpolates fields there."""

    def __init__(
        self, tiles: Tiles, geometry: Geometry, levels: int, dtype: np.dtype, method: str
    ) -> None:
        self._tiles, self._geometry, self._method = tiles, geometry, method
        self._interpolate = Interpolation(tiles, levels)
        # The first pass only steers the second, so bilinear winds are enough for it.
        self._passes = [Treatment.unbounded(1, dtype, degree) for degree in (1, 3)]
        self._travel = np.zeros((tiles.rows, 1, levels, WIDTH), dtype)
        self._upstream = np.zeros_like(self._travel)
        self._places = np.zeros((3, tiles.size * levels))
        self._step = 0
        self.points = np.zeros((3, tiles.size, levels))
        """The departure points, shaped (3, column, level), of nearly unit length."""

    def trace(self, winds: Array, weights: Array, seconds: float, step: int) -> None:
        """Follow the mid-step wind: a weighted sum of `winds`, shaped (time, 2, column, level)."""
        self._step = step
        _cartesian_travel(self._geometry, winds, weights * (seconds / RADIUS), self._travel)
        self._tiles.wide_halo.fill(self._travel)
        if self._method == "taylor":
            self._sum_taylor_series()
        else:
            self._iterate()
        self._locate()

    def interpolate(self, fields: Array, treatment: Treatment, result: Array) -> None:
        """Fill the fields' halo, and take their values at the departure points."""
        self._tiles.wide_halo.fill(fields)
        self._interpolate(fields, treatment, self._places, self._step, result)

    def _locate(self) -> None:
        grid = self._tiles.grid
        locate(self.points.reshape(3, -1), grid.n, grid.stretch, self._places)

    def _iterate(self) -> None:
        position, upstream = self._geometry.position, self._upstream[: self._tiles.size]
        _step_back(position, self._travel, self._travel, self.points)
        for treatment in self._passes:  # (67) and (68)
            self._locate()
            self._interpolate(self._travel, treatment, self._places, self._step, upstream)
            _step_back(position, self._travel, upstream, self.points)

    def _sum_taylor_series(self) -> None:
        # In Horner's form, r - r* = w - (w·∇)(w - (w·∇)w/3)/2 for the travel w = V Δt.
        total = self._travel
        for order in range(_TAYLOR_TERMS, 1, -1):
            _taylor_term(self._geometry, self._travel, total, order, self._upstream)
            self._tiles.halo.fill(self._upstream)
            total = self._upstream.copy()
        _step_back(self._geometry.position, total, total, self.points)


@kernel
def _cartesian_travel(geometry: Geometry, winds: Array, weights: Array, travel: Array) -> None:
    """Find how far the wind goes in a step, as a vector in units of the Earth's radius."""
    levels = winds.shape[3]
    wind, compass = scratch((2, levels), travel), scratch((2, WIDTH), travel)
    compass[:] = 0.0
    for c in range(winds.shape[2]):
        for part in range(2):
            for axis in range(3):
                compass[part, axis] = geometry.compass[c, part, axis]
            wind[part] = 0.0
            for time in range(len(weights)):
                for k in range(levels):
                    wind[part, k] += weights[time] * winds[time, part, c, k]
        east, north = load(compass, (0,)), load(compass, (1,))
        for k in range(levels):
            store(travel, (c, 0, k), wind[0, k] * east + wind[1, k] * north)


@kernel
def _step_back(position: Array, at_arrival: Array, at_departure: Array, points: Array) -> None:
    for c in range(points.shape[1]):
        for axis in range(3):
            start = position[c, axis]
            for k in range(points.shape[2]):
                travel = at_arrival[c, 0, k, axis] + at_departure[c, 0, k, axis]
                points[axis, c, k] = start - 0.5 * travel


@kernel
def _taylor_term(
    geometry: Geometry, travel: Array, inner: Array, order: int, result: Array
) -> None:
    """Find travel - (travel·∇) inner / order, by centred differences."""
    for c in range(len(geometry.area)):
        beside = geometry.neighbours[c]
        for k in range(travel.shape[2]):
            east = north = 0.0
            for axis in range(3):
                east += RADIUS * travel[c, 0, k, axis] * geometry.compass[c, 0, axis]
                north += RADIUS * travel[c, 0, k, axis] * geometry.compass[c, 1, axis]
            total = load(travel, (c, 0, k))
            for line in range(2):
                inverse = geometry.from_covariant[c, :, line]
                cells = east * inverse[0] + north * inverse[1]
                change = load(inner, (beside[line], 0, k)) - load(inner, (beside[line + 2], 0, k))
                total = total - (0.5 * cells / order) * change
            store(result, (c, 0, k), total)
