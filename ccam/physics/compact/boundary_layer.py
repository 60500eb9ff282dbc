"""Turbulent mixing of wind, heat and every tracer, solved together with the surface."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import saturation
from ccam.constants import CP_DRY, R_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import scratch
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.air import Air
from ccam.physics.compact import surface as ground
from ccam.physics.compact.radiation import Radiation
from ccam.physics.compact.surface import Surface
from ccam.physics.compact.surface_layer import KARMAN, SCREEN_HEIGHT, LowestLevel
from ccam.physics.mixing import eliminate, factorise, substitute

_GUST = 2.0  # m/s of wind that the grid does not resolve
_MIXING_LENGTH = 40.0  # m, far from the ground


class NearSurface(NamedTuple):
    """What the boundary layer reports, under the names of the variable table."""

    hfss: Array
    evspsbl: Array
    ts: Array
    tas: Array
    huss: Array
    uas: Array
    vas: Array


@threaded
def mix_with_surface(
    part: Part,
    air: Air,
    tracers: Array,
    vapour: int,
    surface: Surface,
    radiation: Radiation,
    seconds: float,
    report: NearSurface,
) -> None:
    """`vapour` is the place of humidity among the tracers."""
    levels = air.u.shape[1]
    low, impulse = levels - 1, air.gravity * seconds
    link, gain = scratch((levels + 1,), air.water), scratch((levels,), air.water)
    potential, sums = scratch((levels,), air.water), scratch((8,), air.water)
    for c in share(part, len(air.water)):
        u, v, thickness = air.u[c], air.v[c], air.thickness[c]
        for k in range(levels):  # dry static energy over cp, which mixing conserves
            potential[k] = air.temperature[c, k] + air.gravity / CP_DRY * air.height[c, k]
        density = air.pressure[c, low] / (R_DRY * air.temperature[c, low])
        speed = math.sqrt(u[low] ** 2 + v[low] ** 2 + _GUST**2)
        buoyancy_flux = report.hfss[c] / CP_DRY + VIRTUAL * potential[low] * report.evspsbl[c]
        _links(air, c, potential, buoyancy_flux / density, seconds, link)
        factorise(link, thickness, gain)
        eliminate(link, thickness, gain, potential)
        for values in (u, v):
            eliminate(link, thickness, gain, values)
        for tracer in range(len(tracers)):
            eliminate(link, thickness, gain, tracers[tracer, c])

        response, pressure = impulse * gain[low], air.surface_pressure[c]
        humidity = np.float64(air.humidity[c, low])
        lowest = LowestLevel(
            air.height[c, low],
            density,
            pressure,
            speed,
            potential[low],
            humidity,
            response,
            air.gravity,
        )
        ground.couple(
            surface,
            c,
            lowest,
            radiation.shortwave_down[c],
            radiation.longwave_down[c],
            seconds,
            sums,
        )

        substitute(link, gain, impulse * sums[ground.SENSIBLE] / CP_DRY, potential)
        drag = sums[ground.DRAG] / (1.0 + response * sums[ground.DRAG])
        for values in (u, v):
            substitute(link, gain, -impulse * drag * values[low], values)
        for tracer in range(len(tracers)):
            source = impulse * sums[ground.EVAPORATION] * (tracer == vapour)
            substitute(link, gain, source, tracers[tracer, c])
        for k in range(levels):
            air.temperature[c, k] = potential[k] - air.gravity / CP_DRY * air.height[c, k]
        _report(air, c, potential[low], sums, report)


@inline
def _links(
    air: Air, c: int, potential: Array, heat_flux: float, seconds: float, link: Array
) -> None:
    """Take the larger of two diffusivities: from local shear, and from thermals off the ground."""
    levels = len(potential)

    def virtual(k: int) -> float:
        return potential[k] * (1.0 + VIRTUAL * air.humidity[c, k])

    # Thermals rise until the air is as light as they are.
    depth = rising = 0.0
    if heat_flux > 0.0:
        lightness = virtual(levels - 1) + min(0.3 + 5.0 * heat_flux, 2.0)
        k = levels - 2
        while k > 1 and virtual(k) < lightness:
            k -= 1
        share = min(1.0, (lightness - virtual(k + 1)) / max(virtual(k) - virtual(k + 1), 1e-6))
        depth = air.height[c, k + 1] + share * (air.height[c, k] - air.height[c, k + 1])
        rising = (air.gravity / lightness * heat_flux * depth) ** (1.0 / 3.0)

    link[0] = link[levels] = 0.0
    for k in range(1, levels):
        gap = air.height[c, k - 1] - air.height[c, k]
        drop = air.pressure[c, k] - air.pressure[c, k - 1]
        height = air.height[c, k] + gap * (air.pressure[c, k] - air.interface_pressure[c, k]) / drop
        shear = (
            (air.u[c, k - 1] - air.u[c, k]) ** 2 + (air.v[c, k - 1] - air.v[c, k]) ** 2
        ) / gap**2 + 1e-8
        stability = air.gravity * (virtual(k - 1) / virtual(k) - 1.0) / gap
        if stability > 0.0:
            richardson = stability / shear
            stirring = math.sqrt(shear) / (1.0 + 10.0 * richardson * (1.0 + richardson))
        else:
            stirring = math.sqrt(shear - 16.0 * stability)
        scale = _MIXING_LENGTH * (1.0 if stability > 0.0 else 4.0)
        diffusivity = (KARMAN * height * scale / (KARMAN * height + scale)) ** 2 * stirring
        if height < depth:
            diffusivity = max(
                diffusivity, 1.5 * KARMAN * rising * height * (1.0 - height / depth) ** 2
            )
        link[k] = seconds * diffusivity * drop / gap**2


@inline
def _report(air: Air, c: int, potential: float, sums: Array, report: NearSurface) -> None:
    low = air.u.shape[1] - 1
    report.hfss[c], report.evspsbl[c] = sums[ground.SENSIBLE], sums[ground.EVAPORATION]
    report.ts[c] = sums[ground.SKIN]
    screen = (
        sums[ground.SCREEN]
        + sums[ground.SCREEN_SHARE] * potential
        - air.gravity / CP_DRY * SCREEN_HEIGHT
    )
    saturated = saturation(screen, air.surface_pressure[c])[0]
    report.tas[c] = screen
    report.huss[c] = min(max(air.humidity[c, low] + sums[ground.SCREEN_HUMIDITY], 0.0), saturated)
    report.uas[c] = sums[ground.MAST_SHARE] * air.u[c, low]
    report.vas[c] = sums[ground.MAST_SHARE] * air.v[c, low]
