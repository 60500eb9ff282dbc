"""Scale-selective horizontal diffusion of wind and temperature, and the sponge's share of it.

The coefficients follow the local spacing Δ, so that a stretched grid is damped alike everywhere:
K₆ = speed·Δ⁵, K₄ = speed·Δ³ and K₂ = speed·Δ. ∇⁶ clears the shortest waves and spares fronts. The
speed of ∇⁴ grows with the wind's roughness, Δ²|∇²V|, so it acts on jumps and breaking waves. In
a jump too strong for that to be stable, ∇² takes over. The kinetic energy that all three remove is
returned as heat.

Laplacians here are in units of the spacing.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.constants import CP_DRY
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import (
    Geometry,
    cartesian,
    compass_at,
    east_and_north,
    matrix_at,
    on_four_faces,
    transformed,
)
from ccam.cores.cubic.interleaving import field_registers, load_field, prefetch_field, store_field
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.slopes import Slopes, curvature_from_slope
from ccam.cores.cubic.sponge import ramp
from ccam.cores.cubic.terrain import Terrain, steepness
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, Indices, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    Lanes,
    lane_count,
    load,
    minimum,
    scratch,
    sqrt,
    store,
    store_within,
)
from ccam.kernels.lanes import clamp
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

# The most of the shortest wave that one step may remove, in all and in the sponge. Anything under 2
# is stable. That wave is a chequerboard, whose Laplacian is 8 times itself; a stripe's is 4.
_MOST_DAMPING, _MOST_IN_SPONGE = 1.6, 0.8
# The share of what the sponge leaves that ∇² may take, by a cell's width. Wide ones hold no jumps.
_JUMP_WIDTHS, _JUMP_SHARES = (20e3, 50e3), (0.75, 0.0)

_X, _Y, _Z, _T = range(4)  # the fields diffused: Cartesian wind, and temperature at sea level

_Stencil = tuple[int, int, int, int, int, float, float, float, float]


class Links(NamedTuple):
    """The rows of each column's four neighbours, and their weights in the Laplacian."""

    neighbours: Indices
    aspect: Array


class Sponge(NamedTuple):
    strength: Array  # by column
    ramp: Array  # by padded level


class Viscosity(NamedTuple):
    crossings: Array  # by column: Δt/Δ
    speed: float
    per_roughness: Array  # by column
    sixth_order_speed: float
    jump_share: Array  # by column


class Diffusion:
    def __init__(
        self, operators: Operators, work: Workspace, seconds: float, settings: CubicDynamics
    ) -> None:
        tiles, *_, geometry, vertical, terrain = operators
        self._geometry, self._terrain, self._work = geometry, terrain, work
        self._halos = [
            tiles.halo.exchange(each) for each in (work.diffused, work.curvature, work.hyperviscous)
        ]
        self._links = Links(geometry.neighbours, on_four_faces(geometry, geometry.aspect))
        crossings, dtype = seconds / tiles.width, work.faces.dtype
        steep = steepness(terrain, seconds)
        per_roughness = settings.roughness_diffusion + settings.terrain_diffusion * steep
        jump_share = np.interp(tiles.width, _JUMP_WIDTHS, _JUMP_SHARES)
        self._viscosity = Viscosity(
            crossings, settings.diffusion, per_roughness, settings.sixth_order_diffusion, jump_share
        )
        self._sponge = Sponge(
            np.minimum(settings.sponge * crossings, _MOST_IN_SPONGE / 8.0),
            with_padding(ramp(vertical.eta, settings), dtype),
        )
        self._slopes = Slopes.of(operators, self._links.aspect, dtype)

    @timed("diffusion")
    def apply(self, flow: Flow, state: State) -> None:
        """Smooth the workspace's covariant wind and the flow's temperature.

        Both the flow and the state get the results.
        """
        work, geometry, links = self._work, self._geometry, self._links
        _smooth_forms(geometry, self._terrain, work.covariant_wind, flow.temperature, work.diffused)
        self._halos[0].run()
        _curvature(links, self._slopes, flow.temperature, work.diffused, work.curvature)
        self._halos[1].run()
        _hyperviscous(links, self._viscosity, self._sponge, work.curvature, work.hyperviscous)
        self._halos[2].run()
        fields, published = (
            (work.diffused, work.curvature, work.hyperviscous),
            (state.u, state.v, state.temperature),
        )
        _diffuse(links, geometry.compass, self._viscosity, self._sponge, *fields, flow, published)


@threaded
def _smooth_forms(
    part: Part, geometry: Geometry, terrain: Terrain, wind: Array, temperature: Array, fields: Array
) -> None:
    """Lay out Cartesian wind and sea-level temperature, which are smooth along a level."""
    for c in share(part, len(geometry.area)):
        to_compass, axes = matrix_at(geometry.from_covariant, c), compass_at(geometry.compass, c)
        ground = terrain.log_ps[c]
        for k in field_registers(fields):
            u, v = transformed(to_compass, load(wind, (0, c, k)), load(wind, (1, c, k)))
            x, y, z = cartesian(axes, u, v)
            store_field(fields, c, _X, k, x)
            store_field(fields, c, _Y, k, y)
            store_field(fields, c, _Z, k, z)
            at_sea_level = load(temperature, (c, k)) - ground * load(terrain.lapse, (k,))
            store_field(fields, c, _T, k, at_sea_level)


@inline
def _stencil(links: Links, c: int) -> _Stencil:
    (r0, r1, r2, r3), (w0, w1, w2, w3) = links.neighbours[c], links.aspect[c]
    return c, r0, r1, r2, r3, w0, w1, w2, w3


@inline
def _laplacian(stencil: _Stencil, fields: Array, f: int, k: int) -> Lanes:
    """Return the Laplacian times the cell's area."""
    c, r0, r1, r2, r3, w0, w1, w2, w3 = stencil
    prefetch_field(fields, r1 + 2, f, k)
    here = load_field(fields, c, f, k)
    total = w0 * (load_field(fields, r0, f, k) - here) + w1 * (load_field(fields, r1, f, k) - here)
    return (
        total
        + w2 * (load_field(fields, r2, f, k) - here)
        + w3 * (load_field(fields, r3, f, k) - here)
    )


@threaded
def _curvature(
    part: Part, links: Links, slopes: Slopes, temperature: Array, fields: Array, curvature: Array
) -> None:
    """Find ∇² of the fields, that of temperature as if on an isobaric surface."""
    from_slope = scratch((temperature.shape[1] + lane_count(fields),), fields)
    for c in share(part, len(links.aspect)):
        stencil = _stencil(links, c)
        curvature_from_slope(slopes, temperature, c, from_slope)
        for k in field_registers(fields):
            for f in range(_X, _Z + 1):
                store_field(curvature, c, f, k, _laplacian(stencil, fields, f, k))
            isobaric = _laplacian(stencil, fields, _T, k) - load(from_slope, (k,))
            store_field(curvature, c, _T, k, isobaric)


@inline
def _coefficients(
    viscosity: Viscosity, sponge: Sponge, curvature: Array, c: int, k: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return K₂, K₄ and K₆, times Δt and in units of the spacing. Together they are stable."""
    x, y = load_field(curvature, c, _X, k), load_field(curvature, c, _Y, k)
    z, crossings = load_field(curvature, c, _Z, k), viscosity.crossings[c]
    by_roughness = crossings * viscosity.per_roughness[c] * sqrt(x * x + y * y + z * z)
    room = _MOST_DAMPING - 8.0 * sponge.strength[c] * load(sponge.ramp, (k,))
    k2 = clamp(2.0 * by_roughness - (1.0 / 32.0) * room, 0.0, viscosity.jump_share[c] / 8.0 * room)
    room -= 8.0 * k2
    k4 = minimum(crossings * viscosity.speed + by_roughness, (1.0 / 64.0) * room)
    k6 = minimum(viscosity.sixth_order_speed * crossings, (1.0 / 512.0) * (room - 64.0 * k4))
    return k2, k4, k6


@threaded
def _hyperviscous(
    part: Part, links: Links, viscosity: Viscosity, sponge: Sponge, curvature: Array, result: Array
) -> None:
    """Find (K₆ ∇⁴ - K₄ ∇²) Δt of the fields, whose Laplacian is their change."""
    for c in share(part, len(links.aspect)):
        stencil = _stencil(links, c)
        for k in field_registers(curvature):
            _, k4, k6 = _coefficients(viscosity, sponge, curvature, c, k)
            for f in range(4):
                sixth = k6 * _laplacian(stencil, curvature, f, k)
                store_field(result, c, f, k, sixth - k4 * load_field(curvature, c, f, k))


@threaded
def _diffuse(
    part: Part,
    links: Links,
    compass: Array,
    viscosity: Viscosity,
    sponge: Sponge,
    fields: Array,
    curvature: Array,
    hyperviscous: Array,
    flow: Flow,
    published: tuple[Array, Array, Array],
) -> None:
    for c in share(part, len(compass)):
        stencil, axes = _stencil(links, c), compass_at(compass, c)
        for k in field_registers(fields):
            prefetch_field(fields, c + 2, _X, k)
            prefetch_field(fields, c + 2, _Z, k)
            x, y, z = (
                load_field(fields, c, _X, k),
                load_field(fields, c, _Y, k),
                load_field(fields, c, _Z, k),
            )
            u, v = east_and_north(axes, x, y, z)
            k2 = _coefficients(viscosity, sponge, curvature, c, k)[0]
            sources = fields, curvature, hyperviscous
            du, dv = east_and_north(
                axes,
                _change(stencil, sponge, k2, sources, _X, k),
                _change(stencil, sponge, k2, sources, _Y, k),
                _change(stencil, sponge, k2, sources, _Z, k),
            )
            dissipated = -(du * (u + 0.5 * du) + dv * (v + 0.5 * dv))
            heating = _change(stencil, sponge, k2, sources, _T, k) + (1.0 / CP_DRY) * dissipated
            u, v, temperature = u + du, v + dv, load(flow.temperature, (c, k)) + heating
            store(flow.wind, (0, c, k), u)
            store(flow.wind, (1, c, k), v)
            store(flow.temperature, (c, k), temperature)
            store_within(published[0], (c, k), u)
            store_within(published[1], (c, k), v)
            store_within(published[2], (c, k), temperature)


@inline
def _change(
    stencil: _Stencil, sponge: Sponge, k2: Lanes, sources: tuple[Array, ...], f: int, k: int
) -> Lanes:
    fields, curvature, hyperviscous = sources
    change = _laplacian(stencil, hyperviscous, f, k) + k2 * load_field(curvature, stencil[0], f, k)
    if sponge.ramp[k] > 0.0:
        strength = sponge.strength[stencil[0]] * load(sponge.ramp, (k,))
        change += strength * _laplacian(stencil, fields, f, k)
    return change
