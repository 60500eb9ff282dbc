"""Where the air that arrives at each cell was one step earlier (sections 3.1 and 3.2).

Positions and winds are Cartesian, so trajectories cross panel edges and poles unawares. With the
travel w = V Δt, the Taylor series (62) is r - r* = w - (w·∇)(w - (w·∇)w/3)/2. The iteration (67)
takes the first two terms as its guess, and then r - r* = (w + w*)/2.
"""

import math

import numpy as np

from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.interpolation import CUBIC, QUINTIC, Places, Source, interpolate
from ccam.cores.cubic.squares import Squares, take_replies
from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, load, scratch, store, transposed
from ccam.kernels.lanes import registers, transpose
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles


class Trajectories:
    def __init__(
        self, tiles: Tiles, geometry: Geometry, travel: Array, levels: int, method: str
    ) -> None:
        self._tiles, self._geometry, self._travel = tiles, geometry, travel
        self._inner = aligned_zeros(travel.shape, travel.dtype) if method == "taylor" else travel
        self._inner_halo = tiles.halo.exchange(self._inner)
        self.levels = np.arange(levels, dtype=np.int32)
        self.points = aligned_zeros((3, tiles.size, travel.shape[1]), travel.dtype)
        """The departure points, of nearly unit length."""
        # The guess only steers, so float32 will do. Rows come in twos to fill its registers.
        shape = (3, tiles.size + tiles.size % 2, travel.shape[1])
        self._guess = self.points
        if travel.dtype != np.float32:
            self._guess = (
                self.points.reshape(-1).view(np.float32)[: math.prod(shape)].reshape(shape)
            )
        self.squares = Squares(tiles, shape[1:], levels, travel.dtype)
        self._sources = [Source.of(travel, 4, rows) for rows in self.squares.stencils(CUBIC)]

    @timed("trajectories")
    def set_wind(self, winds: Array, seconds: Array, latest: int, trust: Array) -> None:
        """Take the travel as a sum of `winds`, shaped (time, 2, column, level), times `seconds`.

        In columns where `trust` falls below one, the `latest` wind takes over from that sum.
        """
        weights = seconds / self._tiles.grid.radius
        _cartesian_travel(self._geometry, winds, weights, latest, trust, self._travel)

    @timed("trajectories")
    def trace(self, step: int) -> None:
        """Find and locate the departure points. The travel's wide halo must be filled."""
        geometry, travel, squares = self._geometry, self._travel, self.squares
        if self._inner is travel:
            _step_back(geometry, travel, travel, len(self.levels), self._guess)
            squares.locate(self._guess)
            source = self._sources[step % 2]
            upstream = (source, squares.places, self.levels, squares.ask_others(source))
            _iterate(geometry.position, travel, *upstream, self.points)
        else:
            _third_term(geometry, travel, len(self.levels), self._inner)
            self._inner_halo.run()
            _step_back(geometry, travel, self._inner, len(self.levels), self.points)
        squares.locate(self.points)


@threaded
def _cartesian_travel(
    part: Part,
    geometry: Geometry,
    winds: Array,
    weights: Array,
    latest: int,
    trust: Array,
    travel: Array,
) -> None:
    column = scratch((4, travel.shape[1]), travel)
    for c in share(part, winds.shape[2]):
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        rest = (1.0 - trust[c]) * (weights[0] + weights[1] + weights[2])
        for k in registers(winds):
            u, v = rest * load(winds, (latest, 0, c, k)), rest * load(winds, (latest, 1, c, k))
            for time in range(3):
                u += trust[c] * weights[time] * load(winds, (time, 0, c, k))
                v += trust[c] * weights[time] * load(winds, (time, 1, c, k))
            store(column, (0, k), e_x * u + n_x * v)
            store(column, (1, k), e_y * u + n_y * v)
            store(column, (2, k), e_z * u + n_z * v)
        transpose(column, travel[c])


@inline
def _taylor_term(
    geometry: Geometry, travel: Array, inner: Array, c: int, levels: int, order: int, result: Array
) -> None:
    """Find travel - (travel·∇) inner / order in one column, by centred differences."""
    east, north, west, south = geometry.neighbours[c]
    (i_x, i_y, i_z), (j_x, j_y, j_z) = geometry.index_gradient[c]
    for k in range(levels):
        x, y, z = travel[c, k, 0], travel[c, k, 1], travel[c, k, 2]
        along_i = load(inner, (east, k, 0), FOUR) - load(inner, (west, k, 0), FOUR)
        along_j = load(inner, (north, k, 0), FOUR) - load(inner, (south, k, 0), FOUR)
        change = (x * i_x + y * i_y + z * i_z) * along_i + (x * j_x + y * j_y + z * j_z) * along_j
        store(result, (k, 0), load(travel, (c, k, 0), FOUR) - (0.5 / order) * change)


@inline
def _place_points(position: Array, c: int, back: Array, points: Array) -> None:
    """Set a column's points so far back from its cell."""
    for k in range(0, len(back), 4):
        first, second = load(back, (k, 0), FOUR), load(back, (k + 1, 0), FOUR)
        third, fourth = load(back, (k + 2, 0), FOUR), load(back, (k + 3, 0), FOUR)
        x, y, z, _ = transposed(first, second, third, fourth)
        store(points, (0, c, k), position[c, 0] - x)
        store(points, (1, c, k), position[c, 1] - y)
        store(points, (2, c, k), position[c, 2] - z)


@threaded
def _third_term(part: Part, geometry: Geometry, travel: Array, levels: int, inner: Array) -> None:
    for c in share(part, len(geometry.area)):
        _taylor_term(geometry, travel, travel, c, levels, 3, inner[c])


@threaded
def _step_back(
    part: Part, geometry: Geometry, travel: Array, inner: Array, levels: int, points: Array
) -> None:
    back = scratch(travel.shape[1:], travel)
    for c in share(part, len(geometry.area)):
        _taylor_term(geometry, travel, inner, c, levels, 2, back)
        _place_points(geometry.position, c, back, points)


@threaded
def _iterate(
    part: Part,
    position: Array,
    travel: Array,
    source: Source,
    places: Places,
    levels: Indices,
    replies: Array,
    points: Array,
) -> None:
    back, weights = scratch(travel.shape[1:], travel), scratch((QUINTIC * travel.shape[1],), travel)
    for c in share(part, points.shape[1]):
        interpolate(source, places, c, levels, weights, back)
        take_replies(places, c, len(levels), replies, back)
        for k in range(len(levels)):
            store(back, (k, 0), 0.5 * (load(back, (k, 0), FOUR) + load(travel, (c, k, 0), FOUR)))
        _place_points(position, c, back, points)
