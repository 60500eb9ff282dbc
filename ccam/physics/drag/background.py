"""Gravity waves from fronts and storms, as a fixed spectrum (Scinocca 2003; Orr et al. 2010).

Equal fluxes set out to the east, west, north and south. The winds above absorb some before others,
and what is left slows the jets of the stratosphere.
"""

import math
from typing import NamedTuple

from ccam.kernels.blocks import Profile, blocks, new_profiles
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import anywhere, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.drag import waves
from ccam.physics.drag.waves import Layers

_SPEEDS = (2.5, 5.0, 10.0, 20.0, 40.0)  # relative to the wind at the source: an octave each
_SOURCE = 0.45  # its pressure, over the surface's
_SOURCE_FREQUENCY = 0.01  # N
_PEAK_SPEED = _SOURCE_FREQUENCY * 2000.0 / (2.0 * math.pi)  # of a wave that is 2 km deep
_SPECTRUM = tuple(speed**2 / (1.0 + (speed / _PEAK_SPEED) ** 4) for speed in _SPEEDS)
_TOTAL = sum(_SPECTRUM)


class Fluxes(NamedTuple):
    """For each speed, in the units of the spectrum."""

    east: Profile
    west: Profile
    north: Profile
    south: Profile


@threaded
def background_drag(part: Part, air: Air, launched: float, step: float) -> None:
    """`launched` is in Pa, for each direction."""
    levels = air.height.shape[1]
    layers = new_profiles(Layers, levels + 1, air.u)
    fluxes = new_profiles(Fluxes, len(_SPEEDS), air.u)
    for first in blocks(part, len(air.height)):
        for wave, flux in enumerate(_SPECTRUM):
            fluxes.east[wave] = fluxes.west[wave] = fluxes.north[wave] = fluxes.south[wave] = flux
        waves.read_layers(air, first, layers)
        limit = _SOURCE * layers.edges[levels]
        _propagate(layers, fluxes, limit, step * launched / _TOTAL, air.gravity)
        waves.write_layers(layers, air, first)


@inline
def _propagate(
    layers: Layers, fluxes: Fluxes, limit: Lanes, impulse: float, gravity: float
) -> None:
    """The source is the lowest interface whose pressure is within the limit."""
    start = 1
    while anywhere(layers.edges[start + 1] <= limit):
        start += 1
    east = north = source_u = source_v = scale = zero = 0.0 * limit
    for k in range(start, -1, -1):
        passed_east = passed_north = zero
        if k > 0:
            u, v = 0.5 * (layers.u[k - 1] + layers.u[k]), 0.5 * (layers.v[k - 1] + layers.v[k])
            density, is_reached = waves.interface_density(layers, k), layers.edges[k + 1] <= limit
            at_source = u, v, _SOURCE_FREQUENCY / density
            source_u, source_v, scale = where(is_reached, (source_u, source_v, scale), at_source)
            room = scale * density / sqrt(waves.stability(layers, k, gravity))
            room, most = where(is_reached, room, _TOTAL), waves.share_through_top(layers, k)
            u, v = u - source_u, v - source_v
            passed_east = _pass(fluxes.east, u, room, most) - _pass(fluxes.west, -u, room, most)
            passed_north = _pass(fluxes.north, v, room, most) - _pass(fluxes.south, -v, room, most)
        response = impulse / waves.layer_mass(layers, k, gravity)
        du, dv = response * (east - passed_east), response * (north - passed_north)
        waves.accelerate(layers, k, du, dv)
        east, north = passed_east, passed_north


@inline
def _pass(fluxes: Profile, wind: Lanes, room: Lanes, most: Lanes) -> Lanes:
    """Cut each wave to saturation, which goes as ρ (c - U)²/N, and return their sum."""
    total = 0.0 * most
    for wave, speed in enumerate(_SPEEDS):
        fluxes[wave] = minimum(most * fluxes[wave], room * maximum(speed - wind, 0.0) ** 2)
        total += fluxes[wave]
    return total
