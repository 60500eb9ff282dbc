"""How much air rises through cloud base, in kg/m²/s."""

import math
from typing import NamedTuple

from ccam.constants import CP_DRY, KAPPA, R_DRY, R_VAPOUR, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import VAPORISATION, over_water
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Plume,
    conserved,
    dry_energy,
    layer_depth,
    layer_mass,
    ramp,
)
from ccam.physics.convection.settings import Constants

_FASTEST, _SLOWEST = 720.0, 10800.0  # seconds, of adjustment
_LEAST_STABILITY = 1e-3 * CP_DRY  # J/kg in each metre
_LEAST_CONTRAST = 500.0  # J/kg, between the plume and the air that replaces it
_THERMALS = 0.06  # the most that shallow cloud can draw, over ρ w*
_MOST_ENTRAINED = 0.7  # of a layer in a step, which keeps every tracer positive


class Forcing(NamedTuple):
    """What the dynamics, radiation and turbulence do to the air below cloud."""

    heating: float  # the integral of dTv/dt over pressure
    moist_energy: float  # W/m²


@inline
def subcloud_forcing(
    column: Column, base: int, temperature_before: Array, water_before: Array, step: float
) -> Forcing:
    heating = energy_gain = 0.0
    for k in range(base + 1, len(column.pressure)):
        if temperature_before[k] > 0.0:
            energy, water = conserved(column, k)
            warming = (energy - column.gravity * column.height[k]) / CP_DRY - temperature_before[k]
            moistening = water - water_before[k]
            virtual = warming + VIRTUAL * column.temperature[k] * moistening
            heating += virtual * column.thickness[k]
            energy_gain += (CP_DRY * warming + VAPORISATION * moistening) * layer_mass(column, k)
    return Forcing(heating / step, energy_gain / step)


@inline
def deep_mass_flux(
    column: Column,
    plume: Plume,
    draughts: Draughts,
    extent: Extent,
    heating: float,
    wind: float,
    step: float,
    constants: Constants,
) -> float:
    """Subsidence removes the plume's buoyancy in a few turnovers (Bechtold et al. 2014)."""
    available = removal = depth = speed = 0.0
    for k in range(extent.top + 1, extent.base + 1):
        dz = layer_depth(column, k)
        available += max(plume.buoyancy[k], 0.0) * layer_mass(column, k) * min(draughts.up[k], 1.0)
        rise = max(dry_energy(column, k - 1) - dry_energy(column, k), _LEAST_STABILITY * dz)
        warming = rise / (CP_DRY * column.temperature[k])
        drying = VIRTUAL * (column.humidity[k] - column.humidity[k - 1])
        removal += column.gravity * draughts.up[k] * max(warming - drying, 0.25 * warming)
        depth, speed = depth + dz, speed + dz * math.sqrt(2.0 * plume.kinetic[k])
    if available <= 0.0 or removal <= 0.0:
        return 0.0
    turnover = depth / max(speed / depth, 1.0)
    adjustment = max(min(constants.adjustment_factor * turnover, _SLOWEST), _FASTEST, step)
    # Buoyancy that comes of heating the boundary layer is not yet available to deep cloud.
    crossing = column.interface_height[extent.base + 1] / max(wind, 2.0)
    delay = constants.heating_delay * (crossing + column.land * (turnover - crossing))
    withheld = delay * max(heating, 0.0)
    return available * available / (available + withheld) / (adjustment * removal)


@inline
def unresolved_share(width: float, constants: Constants) -> float:
    """Of deep convection. The dynamics takes over as a storm comes to fill the cell."""
    return 1.0 / (1.0 + (1e3 * constants.grey_zone_km / width) ** 2)


@inline
def shallow_mass_flux(
    column: Column,
    plume: Plume,
    extent: Extent,
    energy_gain: float,
    thermals: float,
    inversion: float,
) -> float:
    """The plume exports the moist static energy that the air below it gains (Tiedtke 1989).

    `thermals` is density times the convective velocity, which bounds it (Grant 2001). Under an
    inversion stronger than `inversion`, the cloud is stratocumulus, which turbulence mixes.
    """
    energy, water = conserved(column, extent.base)
    below = extent.base + 1
    contrast = plume.energy[below] - energy + VAPORISATION * (plume.vapour[below] - water)
    flux = min(max(energy_gain, 0.0) / max(contrast, _LEAST_CONTRAST), _THERMALS * thermals)
    return flux * ramp(inversion_strength(column, extent.base), inversion + 1.5, inversion - 1.5)


@inline
def inversion_strength(column: Column, base: int) -> float:
    """Wood and Bretherton's (2006) estimate in kelvin, with 0.7 of surface pressure for 700 hPa."""
    ground, k = column.pressure[-1], len(column.pressure) - 2
    while k > 0 and column.pressure[k] > 0.7 * ground:
        k -= 1
    below = ramp(0.7 * ground, column.pressure[k], column.pressure[k + 1])
    aloft = column.temperature[k] + below * (column.temperature[k + 1] - column.temperature[k])
    height = column.height[k] + below * (column.height[k + 1] - column.height[k])
    middle = 0.5 * (aloft + column.temperature[-1])
    latent = VAPORISATION * over_water(middle, 0.85 * ground)[0] / middle
    moist = (1.0 + latent / R_DRY) / (1.0 + latent * VAPORISATION / (CP_DRY * R_VAPOUR * middle))
    rise = column.gravity / CP_DRY * (1.0 - moist) * (height - column.interface_height[base + 1])
    return aloft * 0.7**-KAPPA - column.temperature[-1] - rise


@inline
def greatest_mass_flux(column: Column, draughts: Draughts, extent: Extent, step: float) -> float:
    fastest = 0.0
    for k in range(extent.top, extent.origin + 1):
        fastest = max(fastest, draughts.up_entrained[k] / column.thickness[k])
    return _MOST_ENTRAINED / (fastest * column.gravity * step)
