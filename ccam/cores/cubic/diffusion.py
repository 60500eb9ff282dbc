"""Scale-selective horizontal diffusion of wind and temperature, and the sponge at the top.

Both coefficients follow the local spacing Δ, so that a stretched grid is damped alike
everywhere: ∇⁴ has K₄ = speed·Δ³, and the sponge's ∇² has K₂ = speed·Δ. The speed of ∇⁴ grows
with the wind's roughness at the grid scale, Δ²|∇²V|, so it bites on noise and collapsing fronts
while smooth flow hardly feels it.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.cores.cubic.vertical import Terrain, Vertical
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, Indices, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, minimum, sqrt, store, store_within
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

# The most of the shortest wave that either term removes in one step, which keeps any step stable.
# That wave's Laplacian is 8/Δ² times itself.
_MOST_DAMPING = 0.8

_Stencil = tuple[int, int, int, int, int, float, float, float, float]


class Sponge(NamedTuple):
    strength: Array  # by column
    ramp: Array  # by padded level


class Diffusion:
    def __init__(
        self,
        tiles: Tiles,
        geometry: Geometry,
        vertical: Vertical,
        terrain: Terrain,
        work: Workspace,
        seconds: float,
        settings: CubicDynamics,
    ) -> None:
        self._geometry, self._terrain, self._work = geometry, terrain, work
        self._halos = [tiles.halo.exchange(each) for each in (work.smoothed, work.potential)]
        self._aspect = on_four_faces(geometry, geometry.aspect)
        self._crossings = seconds / tiles.width
        self._speeds = (settings.diffusion, settings.roughness_diffusion)
        depth = np.clip(1.0 - vertical.sigma / settings.sponge_base, 0.0, 1.0)
        self._sponge = Sponge(
            np.minimum(settings.sponge * self._crossings, _MOST_DAMPING / 8.0),
            with_padding(np.sin(0.5 * np.pi * depth) ** 2, work.wind.dtype),
        )

    @timed("diffusion")
    def apply(self, flow: Flow, state: State) -> None:
        """Smooth the workspace's covariant wind and the flow's temperature.

        Both the flow and the state get the results.
        """
        geometry, fields, potential = self._geometry, self._work.smoothed, self._work.potential
        _gather(geometry, self._terrain, self._work.wind, flow.temperature, fields)
        self._halos[0].run()
        _curvature(geometry, self._aspect, self._crossings, *self._speeds, fields, potential)
        self._halos[1].run()
        published = (state.u, state.v, state.temperature)
        _smooth(geometry, self._aspect, self._sponge, fields, potential, flow, published)


@threaded
def _gather(
    part: Part, geometry: Geometry, terrain: Terrain, wind: Array, temperature: Array, fields: Array
) -> None:
    """Lay out Cartesian wind and sea-level temperature, which are smooth along a level."""
    for c in share(part, len(geometry.area)):
        (east_x, east_y), (north_x, north_y) = geometry.from_covariant[c]
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        ground = terrain.geopotential[c]
        for k in registers(fields):
            x, y = load(wind, (0, c, k)), load(wind, (1, c, k))
            u, v = east_x * x + east_y * y, north_x * x + north_y * y
            store(fields, (c, 0, k), u * e_x + v * n_x)
            store(fields, (c, 1, k), u * e_y + v * n_y)
            store(fields, (c, 2, k), u * e_z + v * n_z)
            store(fields, (c, 3, k), load(temperature, (c, k)) + ground * load(terrain.lapse, (k,)))


@inline
def _stencil(neighbours: Indices, aspect: Array, c: int) -> _Stencil:
    (r0, r1, r2, r3), (w0, w1, w2, w3) = neighbours[c], aspect[c]
    return c, r0, r1, r2, r3, w0, w1, w2, w3


@inline
def _laplacian(stencil: _Stencil, fields: Array, f: int, k: int) -> Lanes:
    """Return the Laplacian times the cell's area."""
    c, r0, r1, r2, r3, w0, w1, w2, w3 = stencil
    here = load(fields, (c, f, k))
    total = w0 * (load(fields, (r0, f, k)) - here) + w1 * (load(fields, (r1, f, k)) - here)
    return total + w2 * (load(fields, (r2, f, k)) - here) + w3 * (load(fields, (r3, f, k)) - here)


@threaded
def _curvature(
    part: Part,
    geometry: Geometry,
    aspect: Array,
    crossings: Array,
    steady_speed: float,
    per_roughness: float,
    fields: Array,
    potential: Array,
) -> None:
    """Find -K₄ Δt ∇² of the fields, in units of the spacing."""
    for c in share(part, len(crossings)):
        stencil = _stencil(geometry.neighbours, aspect, c)
        for k in registers(fields):
            x, y = _laplacian(stencil, fields, 0, k), _laplacian(stencil, fields, 1, k)
            z, heat = _laplacian(stencil, fields, 2, k), _laplacian(stencil, fields, 3, k)
            speed = steady_speed + per_roughness * sqrt(x * x + y * y + z * z)
            strength = -minimum(speed * crossings[c], _MOST_DAMPING / 64.0)
            store(potential, (c, 0, k), strength * x)
            store(potential, (c, 1, k), strength * y)
            store(potential, (c, 2, k), strength * z)
            store(potential, (c, 3, k), strength * heat)


@threaded
def _smooth(
    part: Part,
    geometry: Geometry,
    aspect: Array,
    sponge: Sponge,
    fields: Array,
    potential: Array,
    flow: Flow,
    published: tuple[Array, Array, Array],
) -> None:
    for c in share(part, len(aspect)):
        stencil = _stencil(geometry.neighbours, aspect, c)
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        for k in registers(fields):
            x = load(fields, (c, 0, k)) + _change(stencil, sponge, fields, potential, 0, k)
            y = load(fields, (c, 1, k)) + _change(stencil, sponge, fields, potential, 1, k)
            z = load(fields, (c, 2, k)) + _change(stencil, sponge, fields, potential, 2, k)
            warming = _change(stencil, sponge, fields, potential, 3, k)
            u, v = x * e_x + y * e_y + z * e_z, x * n_x + y * n_y + z * n_z
            temperature = load(flow.temperature, (c, k)) + warming
            store(flow.wind, (0, c, k), u)
            store(flow.wind, (1, c, k), v)
            store(flow.temperature, (c, k), temperature)
            store_within(published[0], (c, k), u)
            store_within(published[1], (c, k), v)
            store_within(published[2], (c, k), temperature)


@inline
def _change(
    stencil: _Stencil, sponge: Sponge, fields: Array, potential: Array, f: int, k: int
) -> Lanes:
    change = _laplacian(stencil, potential, f, k)
    if sponge.ramp[k] > 0.0:
        strength = sponge.strength[stencil[0]] * load(sponge.ramp, (k,))
        change += strength * _laplacian(stencil, fields, f, k)
    return change
