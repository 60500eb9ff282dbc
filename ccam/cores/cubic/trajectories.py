"""Where the air that arrives at each cell was one step earlier (sections 3.1 and 3.2).

Positions and winds are Cartesian, so trajectories cross panel edges and poles unawares. With the
displacement w = V Δt, the Taylor series (62) is r - r* = w - (w·∇)(w - (w·∇)w/3)/2. The iteration
(67) takes the first two terms as its guess, and then r - r* = (w + w*)/2.
"""

import math

import numpy as np

from ccam.cores.cubic.geometry import Geometry, cartesian, compass_at
from ccam.cores.cubic.interleaving import field_registers, load_field, store_field
from ccam.cores.cubic.interpolation import CUBIC, WEIGHTS, Source, Work
from ccam.cores.cubic.stencils import Stencils, Upstream, take_upstream
from ccam.kernels.arrays import Array, aligned_zeros, padded
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, scratch, store
from ccam.kernels.lanes import registers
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
        depth = padded(levels, displacement.dtype)
        self.points = aligned_zeros((3, tiles.size, depth), displacement.dtype)
        """The departure points, of nearly unit length."""
        # The guess only steers, so float32 will do. Rows come in twos to fill its registers.
        # It borrows the memory of `points`, which are written only once it has been located.
        shape = (3, tiles.size + tiles.size % 2, depth)
        self._guess = self.points
        if displacement.dtype != np.float32:
            self._guess = (
                self.points.reshape(-1).view(np.float32)[: math.prod(shape)].reshape(shape)
            )
        self.stencils = Stencils(tiles, shape[1:], levels, displacement.dtype)
        # For even steps and odd ones, which pass a vertex on opposite sides.
        self._sources = [
            Source.of(displacement, levels, rows) for rows in self.stencils.rows(CUBIC)
        ]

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
            _step_back(geometry, displacement, displacement, self._guess)
            stencils.locate(self._guess)
            upstream = stencils.upstream(self._sources[step % 2])
            _iterate(geometry.position, displacement, upstream, self.points)
        else:
            _third_term(geometry, displacement, self._inner)
            self._inner_halo.run()
            _step_back(geometry, displacement, self._inner, self.points)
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
    for c in share(part, winds.shape[2]):
        axes = compass_at(geometry.compass, c)
        rest = (1.0 - fraction[c]) * (weights[0] + weights[1] + weights[2])
        for k in registers(winds):
            u, v = rest * load(winds, (latest, 0, c, k)), rest * load(winds, (latest, 1, c, k))
            for time in range(3):
                u += fraction[c] * weights[time] * load(winds, (time, 0, c, k))
                v += fraction[c] * weights[time] * load(winds, (time, 1, c, k))
            x, y, z = cartesian(axes, u, v)
            store_field(displacement, c, 0, k, x)
            store_field(displacement, c, 1, k, y)
            store_field(displacement, c, 2, k, z)


@inline
def _taylor_term(
    geometry: Geometry, displacement: Array, inner: Array, c: int, k: int, order: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return displacement - (displacement·∇) inner / order, by centred differences."""
    east, north, west, south = geometry.neighbours[c]
    (i_x, i_y, i_z), (j_x, j_y, j_z) = geometry.index_gradient[c]
    x, y = load_field(displacement, c, 0, k), load_field(displacement, c, 1, k)
    z = load_field(displacement, c, 2, k)
    in_i = (0.5 / order) * (x * i_x + y * i_y + z * i_z)
    in_j = (0.5 / order) * (x * j_x + y * j_y + z * j_z)

    def change(axis: int) -> Lanes:
        along_i = load_field(inner, east, axis, k) - load_field(inner, west, axis, k)
        along_j = load_field(inner, north, axis, k) - load_field(inner, south, axis, k)
        return in_i * along_i + in_j * along_j

    return x - change(0), y - change(1), z - change(2)


@threaded
def _third_term(part: Part, geometry: Geometry, displacement: Array, inner: Array) -> None:
    for c in share(part, len(geometry.area)):
        for k in field_registers(displacement):
            term = _taylor_term(geometry, displacement, displacement, c, k, 3)
            for axis in range(3):
                store_field(inner, c, axis, k, term[axis])


@threaded
def _step_back(
    part: Part, geometry: Geometry, displacement: Array, inner: Array, points: Array
) -> None:
    for c in share(part, len(geometry.area)):
        for k in field_registers(displacement):
            back = _taylor_term(geometry, displacement, inner, c, k, 2)
            for axis in range(3):
                store(points, (axis, c, k), geometry.position[c, axis] - back[axis])


@threaded
def _iterate(
    part: Part, position: Array, displacement: Array, upstream: Upstream, points: Array
) -> None:
    """Step back by the mean of the displacements at both ends of the guess: (67)."""
    depth = points.shape[2]
    work = Work(scratch((depth,), upstream.locations.box), scratch((WEIGHTS * depth,), points))
    at_guess = scratch((3, depth), points)
    for c in share(part, points.shape[1]):
        take_upstream(upstream, c, work, at_guess)
        for axis in range(3):
            for k in registers(points):
                back = 0.5 * (load(at_guess, (axis, k)) + load_field(displacement, c, axis, k))
                store(points, (axis, c, k), position[c, axis] - back)
