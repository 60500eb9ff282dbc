"""Gravity waves from fronts and storms, as a fixed spectrum (Scinocca 2003; Orr et al. 2010).

Equal fluxes set out to the east, west, north and south. The winds above absorb some before others,
and what is left slows the jets of the stratosphere.
"""

import math

import numpy as np

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.threads import Part, share
from ccam.physics.climate.air import Air
from ccam.physics.drag.waves import accelerate, interface_density, share_through_top, stability

SPEEDS = (2.5, 5.0, 10.0, 20.0, 40.0)  # relative to the wind at the source: each is an octave
_SOURCE = 0.45  # its pressure, over the surface's
_SOURCE_FREQUENCY = 0.01  # N
_PEAK_SPEED = _SOURCE_FREQUENCY * 2000.0 / (2.0 * math.pi)  # of a wave that is 2 km deep
_SPECTRUM = tuple(speed**2 / (1.0 + (speed / _PEAK_SPEED) ** 4) for speed in SPEEDS)
_TOTAL = sum(_SPECTRUM)


@kernel
def background_drag(part: Part, air: Air, launched: float, fluxes: Array, step: float) -> None:
    """`launched` is in Pa, for each direction. `fluxes` is work space, (4, speeds)."""
    for c in share(part, len(air.height)):
        source = air.height.shape[1] - 1
        while source > 1 and air.interface_pressure[c, source] > _SOURCE * air.surface_pressure[c]:
            source -= 1
        for direction in range(4):
            for wave in range(len(SPEEDS)):
                fluxes[direction, wave] = _SPECTRUM[wave]
        source_u, source_v = _wind_at_top(air, c, source)
        scale = _SOURCE_FREQUENCY / interface_density(air, c, source)
        east = north = 0.0
        for k in range(source - 1, -1, -1):
            passed_east = passed_north = 0.0
            if k > 0:
                u, v = _wind_at_top(air, c, k)
                u, v, most = u - source_u, v - source_v, share_through_top(air, c, k)
                room = scale * interface_density(air, c, k) / np.sqrt(stability(air, c, k))
                passed_east = _pass(fluxes[0], u, room, most) - _pass(fluxes[1], -u, room, most)
                passed_north = _pass(fluxes[2], v, room, most) - _pass(fluxes[3], -v, room, most)
            response = step * launched / _TOTAL * air.gravity / air.thickness[c, k]
            du, dv = response * (east - passed_east), response * (north - passed_north)
            air.temperature[c, k] -= accelerate(air, c, k, du, dv) / CP_DRY
            east, north = passed_east, passed_north


@inline
def _wind_at_top(air: Air, c: int, k: int) -> tuple[float, float]:
    return 0.5 * (air.u[c, k - 1] + air.u[c, k]), 0.5 * (air.v[c, k - 1] + air.v[c, k])


@inline
def _pass(fluxes: Array, wind: float, room: float, most: float) -> float:
    """Cut each wave to saturation, which goes as ρ (c - U)²/N, and return their sum."""
    total = 0.0
    for wave in range(len(SPEEDS)):
        fluxes[wave] = min(most * fluxes[wave], room * max(SPEEDS[wave] - wind, 0.0) ** 2)
        total += fluxes[wave]
    return total
