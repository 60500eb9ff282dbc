"""Thermals from a heated surface: a plume (Siebesma et al. 2007), and entrainment at its top."""

import numpy as np

from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import KARMAN
from ccam.physics.turbulence.column import Column, Exchange, clear_buoyancy

_MASS_FLUX = 0.3  # over the deviation of vertical velocity
_LATERAL_ENTRAINMENT = 0.4
_STRONGEST = 2.0  # the buoyancy of the strongest thermals, over the surface's flux / w*
_CRITICAL_RICHARDSON = 0.25


@inline
def surface_buoyancy_flux(air: Air, c: int, heat: float, vapour: float) -> float:
    """In m²/s³."""
    by_energy, by_water = clear_buoyancy(air.temperature[c, -1])
    return air.gravity * (by_energy * heat + by_water * vapour) / air.density[c, -1]


@inline
def _velocity_scale(buoyancy_flux: float, depth: float, friction_velocity: float) -> float:
    return np.cbrt(buoyancy_flux * depth + friction_velocity**3)


@inline
def raise_thermals(
    air: Air, surface: Exchange, c: int, column: Column, efficiency: float, step: float
) -> tuple[int, float]:
    """Fill the mass flux and the entrainment. Return the highest layer changed, and the depth."""
    lowest = air.height.shape[1] - 1
    for k in range(lowest + 1):
        column.mass_flux[k] = column.entrainment[k] = column.undiluted[k] = 0.0
    flux = surface_buoyancy_flux(air, c, surface.heat_flux[c], surface.vapour_flux[c])
    if not flux > 1e-9:
        return lowest, 0.0
    top, depth = _penetrate(air, c, column, flux, surface.friction_velocity[c], efficiency, step)
    convective_velocity, below = np.cbrt(flux * depth), 0.0
    for k in range(lowest, top + 1, -1):
        height = air.interface_height[c, k] / depth
        if height >= 1.0:
            break
        deviation = 1.3 * convective_velocity * np.cbrt(0.6 * height) * np.sqrt(1.0 - height)
        mass_flux = _MASS_FLUX * column.density[k] * deviation * column.penetration[k]
        middle = air.height[c, k]
        rate = _LATERAL_ENTRAINMENT * (1.0 / middle + 1.0 / (depth - middle))
        undiluted = 1.0 / (1.0 + rate * column.mass[k] / air.density[c, k])
        # A plume that grows has entrained at least as much as it gained.
        column.undiluted[k] = min(undiluted, below / mass_flux)
        column.mass_flux[k] = below = mass_flux
    return top, depth


@inline
def _penetrate(
    air: Air,
    c: int,
    column: Column,
    flux: float,
    friction_velocity: float,
    efficiency: float,
    step: float,
) -> tuple[int, float]:
    """Return the first layer that no thermal enters, and the depth of the mixed layer.

    Each layer is compared with the mixture of those below, as it will be after the whole step's
    heating. So the mixed layer can grow by many levels in a long step. Where thermals stop, they
    draw down a share of the surface's buoyancy flux.
    """
    lowest = air.height.shape[1] - 1
    by_energy, by_water = clear_buoyancy(air.temperature[c, lowest])
    mass_weighted_flux = air.density[c, lowest] * flux
    mass, content, arriving, depth = 0.0, mass_weighted_flux * step, 1.0, 0.0
    buoyancy = 0.0  # relative to the lowest level
    for k in range(lowest, 0, -1):
        mass += column.mass[k]
        content += column.mass[k] * buoyancy
        depth += arriving * (air.interface_height[c, k] - air.interface_height[c, k + 1])
        buoyancy += air.gravity * by_energy * (column.old_energy[k - 1] - column.old_energy[k])
        buoyancy += air.gravity * by_water * (column.old_water[k - 1] - column.old_water[k])
        jump, passing = buoyancy - content / mass, arriving
        if jump > 0.0:
            excess = _STRONGEST * flux / _velocity_scale(flux, depth, friction_velocity)
            passing = min(max(1.0 - jump / excess, 0.0), arriving)
            entrained = efficiency * mass_weighted_flux * (arriving - passing)
            erosion = entrained * step * (1.0 / mass + 1.0 / column.mass[k - 1])
            final_jump = max(jump - erosion, 0.3 * jump, 0.5 * excess)
            column.entrainment[k] = entrained * column.spacing[k] / (column.density[k] * final_jump)
        column.penetration[k] = arriving = passing
        if passing == 0.0:
            return k - 1, depth
    return 0, depth


@inline
def boundary_layer_depth(
    air: Air, c: int, column: Column, flux: float, friction_velocity: float, mixed: float
) -> float:
    """Return where a bulk Richardson number turns critical (Vogelezang and Holtslag 1996).

    It is at least `mixed`, the height that thermals reach.
    """
    lowest = air.height.shape[1] - 1
    by_energy, by_water = clear_buoyancy(air.temperature[c, lowest])
    base, previous, excess = air.height[c, lowest], 0.0, 0.0
    if flux > 0.0 and mixed > 0.0:
        excess = flux / _velocity_scale(flux, KARMAN * mixed, friction_velocity)
    for k in range(lowest - 1, -1, -1):
        buoyancy = by_energy * (column.energy[k] - column.energy[lowest])
        buoyancy = air.gravity * (buoyancy + by_water * (column.water[k] - column.water[lowest]))
        shear = (air.u[c, k] - air.u[c, lowest]) ** 2 + (air.v[c, k] - air.v[c, lowest]) ** 2
        shear += 100.0 * friction_velocity**2 + 0.01
        richardson = max(buoyancy - excess, 0.0) * (air.height[c, k] - base) / shear
        if richardson > _CRITICAL_RICHARDSON:
            share = (_CRITICAL_RICHARDSON - previous) / (richardson - previous)
            return max(air.height[c, k + 1] + share * column.spacing[k + 1], mixed)
        previous = richardson
    return air.height[c, 0]
