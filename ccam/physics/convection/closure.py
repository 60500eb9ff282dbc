"""How much air rises through cloud base, in kg/m²/s."""

from typing import NamedTuple

from ccam.constants import CP_DRY, KAPPA, R_DRY, R_VAPOUR, VIRTUAL
from ccam.kernels.blocks import Profile
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import Mask, where
from ccam.physics.climate.moisture import VAPORISATION, liquid_water_temperature, over_water
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Place,
    Plume,
    conserved,
    dry_energy,
    highest,
    layer_depth,
    lowest,
    ramp,
)
from ccam.physics.convection.settings import Constants

_FASTEST, _SLOWEST = 720.0, 10800.0  # seconds, of adjustment
_LEAST_STABILITY = 1e-3 * CP_DRY  # J/kg in each metre
_LEAST_CONTRAST = 500.0  # J/kg, between the plume and the air that replaces it
_THERMALS = 0.06  # the most that shallow cloud can draw, over ρ w*
_MOST_ENTRAINED = 0.7  # of a layer in a step, which keeps every tracer positive


class Previous(NamedTuple):
    """Liquid water temperature and total water, as the last step's physics left them."""

    temperature: Profile
    water: Profile


class Forcing(NamedTuple):
    """What the dynamics, radiation and turbulence do to the air below cloud."""

    heating: Lanes  # the integral of dTv/dt over pressure
    moist_energy: Lanes  # W/m²


@inline
def subcloud_forcing(
    column: Column, place: Place, base: Lanes, acts: Mask, before: Previous, step: float
) -> Forcing:
    heating = energy_gain = 0.0 * base
    for k in range(highest(base, acts) + 1, place.lowest + 1):
        mass = where((base < k) & (before.temperature[k] > 0.0), column.mass[k], 0.0)
        temperature, liquid, ice = column.temperature[k], column.liquid[k], column.ice[k]
        warming = liquid_water_temperature(temperature, liquid, ice) - before.temperature[k]
        moistening = column.humidity[k] + liquid + ice - before.water[k]
        heating += (warming + VIRTUAL * temperature * moistening) * mass
        energy_gain += (CP_DRY * warming + VAPORISATION * moistening) * mass
    return Forcing(place.gravity / step * heating, energy_gain / step)


@inline
def deep_mass_flux(
    column: Column, place: Place, plume: Plume, draughts: Draughts, extent: Extent, acts: Mask,
    heating: Lanes, step: float, constants: Constants,
) -> Lanes:  # fmt: skip
    """Subsidence removes the plume's buoyancy in a few turnovers (Bechtold et al. 2014)."""
    available = removal = depth = speed = 0.0 * heating
    for k in range(highest(extent.top, acts) + 1, lowest(extent.base, acts) + 1):
        in_cloud = (extent.top < k) & (extent.base >= k)
        dz, flux = where(in_cloud, (layer_depth(column, k), draughts.up[k]), (0.0, 0.0))
        available += maximum(plume.buoyancy[k], 0.0) * column.mass[k] * minimum(flux, 1.0)
        rise = dry_energy(column, place, k - 1) - dry_energy(column, place, k)
        warming = maximum(rise, _LEAST_STABILITY * dz) / (CP_DRY * column.temperature[k])
        drying = VIRTUAL * (column.humidity[k] - column.humidity[k - 1])
        removal += place.gravity * flux * maximum(warming - drying, 0.25 * warming)
        depth, speed = depth + dz, speed + dz * sqrt(2.0 * plume.kinetic[k])
    turnover = depth / maximum(speed / depth, 1.0)
    adjustment = minimum(constants.adjustment_factor * turnover, _SLOWEST)
    adjustment = maximum(adjustment, max(_FASTEST, step))
    # Buoyancy that comes of heating the boundary layer is not yet available to deep cloud.
    u, v = column.u[extent.base + 1.0], column.v[extent.base + 1.0]
    crossing = column.interface_height[extent.base + 1.0] / maximum(sqrt(u * u + v * v), 2.0)
    delay = constants.heating_delay * (crossing + place.land * (turnover - crossing))
    withheld = delay * heating  # and it is released as the ground cools
    flux = available * (1.0 - withheld / (available + abs(withheld))) / (adjustment * removal)
    return where((available > 0.0) & (removal > 0.0), flux, 0.0)


@inline
def unresolved_share(width: Lanes, constants: Constants) -> Lanes:
    """Of deep convection. The dynamics takes over as a storm comes to fill the cell."""
    ratio = 1e3 * constants.grey_zone_km / width
    return 1.0 / (1.0 + ratio * ratio)


@inline
def shallow_mass_flux(
    column: Column, place: Place, plume: Plume, base: Lanes, energy_gain: Lanes, thermals: Lanes,
    inversion: float,
) -> Lanes:  # fmt: skip
    """The plume exports the moist static energy that the air below it gains (Tiedtke 1989).

    `thermals` is density times the convective velocity, which bounds it (Grant 2001). Under an
    inversion stronger than `inversion`, the cloud is stratocumulus, which turbulence mixes.
    """
    energy, water = conserved(column, place, base)
    contrast = plume.energy[base + 1.0] - energy + VAPORISATION * (plume.vapour[base + 1.0] - water)
    flux = maximum(energy_gain, 0.0) / maximum(contrast, _LEAST_CONTRAST)
    strength = inversion_strength(column, place, base)
    return minimum(flux, _THERMALS * thermals) * ramp(strength, inversion + 1.5, inversion - 1.5)


@inline
def inversion_strength(column: Column, place: Place, base: Lanes) -> Lanes:
    """Wood and Bretherton's (2006) estimate in kelvin, with 0.7 of surface pressure for 700 hPa."""
    ground, surface = column.pressure[place.lowest], column.temperature[place.lowest]
    aloft, height = column.temperature[0], column.height[0]
    for k in range(place.lowest):
        passed = ramp(0.7 * ground, column.pressure[k], column.pressure[k + 1])
        aloft += passed * (column.temperature[k + 1] - column.temperature[k])
        height += passed * (column.height[k + 1] - column.height[k])
    middle = 0.5 * (aloft + surface)
    latent = VAPORISATION * over_water(middle, 0.85 * ground)[0] / middle
    moist = (1.0 + latent / R_DRY) / (1.0 + latent * VAPORISATION / (CP_DRY * R_VAPOUR * middle))
    rise = place.gravity / CP_DRY * (1.0 - moist) * (height - column.interface_height[base + 1.0])
    return aloft * 0.7**-KAPPA - surface - rise


@inline
def greatest_mass_flux(column: Column, place: Place, draughts: Draughts, step: float) -> Lanes:
    fastest = 0.0 * place.land
    for k in range(place.lowest + 1):
        fastest = maximum(fastest, draughts.up_entrained[k] / column.mass[k])
    return _MOST_ENTRAINED / (fastest * step)
