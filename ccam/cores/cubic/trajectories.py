"""Where the air that arrives at each cell was one step earlier (sections 3.1 and 3.2).

Positions and winds are Cartesian, so trajectories cross panel edges and poles unawares. With the
displacement w = V Δt, the Taylor series (62) is r - r* = w - (w·∇)(w - (w·∇)w/3)/2. The iteration
(67) takes the first two terms as its guess, and then r - r* = (w + w*)/2.
"""

import math

import numpy as np

from ccam.cores.cubic.geometry import Geometry, cartesian, compass_at
from ccam.cores.cubic.interpolation import CUBIC, QUINTIC, Source, interpolate
from ccam.cores.cubic.stencils import Stencils, Upstream, take_replies
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, load, scratch, store, transposed
from ccam.kernels.lanes import registers, transpose
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles


class Trajectories:
    def __init__(
        self, tiles: Tiles, geometry: Geometry, displacement: Array, levels: int, method: str
    ) -> None:
        self._tiles, self._geometry, self._displacement = tiles, geometry, displacement
        self._iterates = method == "iteration"
        # The Taylor series' inner factor, w - (w·∇)w/3, which the iteration does not need.
        self._inner = (
            displacement
            if self._iterates
            else aligned_zeros(displacement.shape, displacement.dtype)
        )
        self._inner_halo = tiles.halo.exchange(self._inner)
        self._levels = levels
        self.points = aligned_zeros((3, tiles.size, displacement.shape[1]), displacement.dtype)
        """The departure points, of nearly unit length."""
        # The guess only steers, so float32 will do. Rows come in twos to fill its registers.
        # It borrows the memory of `points`, which are written only once it has been located.
        shape = (3, tiles.size + tiles.size % 2, displacement.shape[1])
        self._guess = self.points
        if displacement.dtype != np.float32:
            self._guess = (
                self.points.reshape(-1).view(np.float32)[: math.prod(shape)].reshape(shape)
            )
        self.stencils = Stencils(tiles, shape[1:], levels, displacement.dtype)
        # For even steps and odd ones, which pass a vertex on opposite sides.
        self._sources = [Source.of(displacement, 4, rows) for rows in self.stencils.rows(CUBIC)]

    @timed("trajectories")
    def set_wind(self, winds: Array, seconds: Array, latest: int, fraction: Array) -> None:
        """Displace by a sum of `winds`, shaped (time, 2, column, level), times `seconds`.

        Only a `fraction` of that is taken in each column. The `latest` wind makes up the rest.
        """
        weights = seconds / self._tiles.grid.radius
        _extrapolate_wind(self._geometry, winds, weights, latest, fraction, self._displacement)

    @timed("trajectories")
    def trace(self, step: int) -> None:
        """Find and locate the departure points. The displacement's wide halo must be filled."""
        geometry, displacement, stencils = self._geometry, self._displacement, self.stencils
        if self._iterates:
            _step_back(geometry, displacement, displacement, self._levels, self._guess)
            stencils.locate(self._guess)
            upstream = stencils.upstream(self._sources[step % 2])
            _iterate(geometry.position, displacement, upstream, self.points)
        else:
            _third_term(geometry, displacement, self._levels, self._inner)
            self._inner_halo.run()
            _step_back(geometry, displacement, self._inner, self._levels, self.points)
        stencils.locate(self.points)


@threaded
def _extrapolate_wind(
    part: Part,
    geometry: Geometry,
    winds: Array,
    weights: Array,
    latest: int,
    fraction: Array,
    displacement: Array,
) -> None:
    """Extrapolate the wind to the middle of the step: (64)."""
    column = scratch((4, displacement.shape[1]), displacement)
    for c in share(part, winds.shape[2]):
        axes = compass_at(geometry.compass, c)
        rest = (1.0 - fraction[c]) * (weights[0] + weights[1] + weights[2])
        for k in registers(winds):
            u, v = rest * load(winds, (latest, 0, c, k)), rest * load(winds, (latest, 1, c, k))
            for time in range(3):
                u += fraction[c] * weights[time] * load(winds, (time, 0, c, k))
                v += fraction[c] * weights[time] * load(winds, (time, 1, c, k))
            x, y, z = cartesian(axes, u, v)
            store(column, (0, k), x)
            store(column, (1, k), y)
            store(column, (2, k), z)
        transpose(column, displacement[c])


@inline
def _taylor_term(
    geometry: Geometry,
    displacement: Array,
    inner: Array,
    c: int,
    levels: int,
    order: int,
    result: Array,
) -> None:
    """Find displacement - (displacement·∇) inner / order in one column, by centred differences."""
    east, north, west, south = geometry.neighbours[c]
    (i_x, i_y, i_z), (j_x, j_y, j_z) = geometry.index_gradient[c]
    for k in range(levels):
        x, y, z = displacement[c, k, 0], displacement[c, k, 1], displacement[c, k, 2]
        along_i = load(inner, (east, k, 0), FOUR) - load(inner, (west, k, 0), FOUR)
        along_j = load(inner, (north, k, 0), FOUR) - load(inner, (south, k, 0), FOUR)
        change = (x * i_x + y * i_y + z * i_z) * along_i + (x * j_x + y * j_y + z * j_z) * along_j
        store(result, (k, 0), load(displacement, (c, k, 0), FOUR) - (0.5 / order) * change)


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
def _third_term(
    part: Part, geometry: Geometry, displacement: Array, levels: int, inner: Array
) -> None:
    for c in share(part, len(geometry.area)):
        _taylor_term(geometry, displacement, displacement, c, levels, 3, inner[c])


@threaded
def _step_back(
    part: Part, geometry: Geometry, displacement: Array, inner: Array, levels: int, points: Array
) -> None:
    back = scratch(displacement.shape[1:], displacement)
    for c in share(part, len(geometry.area)):
        _taylor_term(geometry, displacement, inner, c, levels, 2, back)
        _place_points(geometry.position, c, back, points)


@threaded
def _iterate(
    part: Part,
    position: Array,
    displacement: Array,
    upstream: Upstream,
    points: Array,
) -> None:
    """Step back by the mean of the displacements at both ends of the guess: (67)."""
    source, locations, levels, replies = upstream
    back, weights = (
        scratch(displacement.shape[1:], displacement),
        scratch((QUINTIC * displacement.shape[1],), displacement),
    )
    for c in share(part, points.shape[1]):
        interpolate(source, locations, c, levels, weights, back)
        take_replies(locations, c, len(levels), replies, back)
        for k in range(len(levels)):
            store(
                back, (k, 0), 0.5 * (load(back, (k, 0), FOUR) + load(displacement, (c, k, 0), FOUR))
            )
        _place_points(position, c, back, points)
