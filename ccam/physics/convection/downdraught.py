"""What falls from a plume: it melts, drives a downdraught, and evaporates below cloud."""

from typing import NamedTuple

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, anywhere, where
from ccam.physics.climate.moisture import FREEZING, FUSION, VAPORISATION, over_water
from ccam.physics.cloud.precipitation import evaporation, evaporation_rate, melting
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Gains,
    Place,
    Plume,
    dry_energy,
    highest,
    layer_depth,
    moist_energy,
    ramp,
    temperature_of,
)

_MIXING = 2e-4  # in each metre
_HUMIDITY = 0.9  # at which rain holds the downdraught
_MOST_EVAPORATED = 0.3  # of the rain, by the downdraught
_MOST_ENTRAINED = 0.25  # of a layer in a step; the updraught may take most of the rest
_STOPPING = 500.0  # metres in which a downdraught that is 1 K too warm loses half of its air
_SHOWER_INTENSITY = 20.0 / 3600.0  # kg/m²/s, which gives the area of the showers
_SHOWER_DEFICIT = 0.5  # below saturation in a shower, over that of the cell
_MOISTEST_SEA, _MOISTEST_LAND = 0.9, 0.8  # relative humidity beyond which showers do not moisten


class Sinking(NamedTuple):
    flux: Lanes
    energy: Lanes  # dry static
    vapour: Lanes


@inline
def descend(
    column: Column, place: Place, plume: Plume, draughts: Draughts, gains: Gains, extent: Extent,
    acts: Mask, first_flux: Lanes, exposure: float, step: float,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """Add to the gains, with a downdraught of this mass flux. Return the rain and snow.

    Shear tilts a cloud, so the share `exposure` of its rain falls through clear air beside it.
    """
    start = _least_moist_energy(column, place, extent)
    rain = snow = spare = 0.0 * start
    air = Sinking(rain, rain, rain)
    for k in range(highest(extent.top, acts), place.lowest + 1):
        rising = where(extent.base >= k, draughts.up[k + 1] / plume.dilution[k], 0.0)
        rain, snow = rain + rising * plume.rain[k], snow + rising * plume.snow[k]
        spare += _MOST_EVAPORATED * rising * (plume.rain[k] + plume.snow[k])
        if anywhere((snow > 0.0) & (column.temperature[k] > FREEZING)):
            most = melting(column.temperature[k], column.humidity[k], column.pressure[k], step)
            melted = minimum(column.mass[k] * most, snow)
            rain, snow = rain + melted, snow - melted
            gains.energy[k] -= FUSION * melted
        left = total = rain + snow
        latent = VAPORISATION + where(total > 0.0, FUSION * snow / total, 0.0)

        entrained = where(start == k, first_flux, air.flux * _MIXING * layer_depth(column, k))
        entrained = minimum(entrained, _MOST_ENTRAINED / step * column.mass[k])
        draughts.down[k], draughts.down_entrained[k] = air.flux, entrained
        if anywhere(air.flux + entrained > 0.0):
            mixed, evaporated = _mix(
                column, place, k, air, entrained, latent, minimum(spare, total)
            )
            flux = where(start == k, entrained, air.flux * _kept(column, place, k, extent, mixed))
            flux = where(extent.origin > k, minimum(flux, draughts.up[k + 1]), 0.0)
            given = mixed.flux - flux
            gains.energy[k] += given * mixed.energy - entrained * dry_energy(column, place, k)
            gains.vapour[k] += given * mixed.vapour - entrained * column.humidity[k]
            air = Sinking(flux, mixed.energy, mixed.vapour)
            spare, left = spare - evaporated, maximum(total - evaporated, 0.0)
        exposed = where(extent.base < k, left, exposure * left)
        if anywhere(exposed > 0.0):
            most = column.mass[k] * _shower_evaporation(column, place, k, exposed, step)
            shower = where(exposed > 0.0, minimum(most, exposed), 0.0)
            gains.energy[k] -= latent * shower
            gains.vapour[k] += shower
            left -= shower
        share = where(total > 0.0, left / total, 0.0)
        rain, snow = rain * share, snow * share
    return rain, snow


@inline
def _least_moist_energy(column: Column, place: Place, extent: Extent) -> Lanes:
    found, least = extent.base, moist_energy(column, place, extent.base)
    for k in range(1, place.lowest):
        energy = moist_energy(column, place, k)
        is_less = (extent.top < k) & (extent.base > k) & (energy < least)
        found, least = where(is_less, (k, energy), (found, least))
    return found


@inline
def _mix(
    column: Column, place: Place, k: int, air: Sinking, entrained: Lanes, latent: Lanes, rain: Lanes
) -> tuple[Sinking, Lanes]:
    """Entrain, and evaporate at most this rain. Return the mixture, and what has evaporated."""
    flux = air.flux + entrained
    per_flux = where(flux > 1e-20, 1.0 / flux, 0.0)
    energy = air.energy + entrained * per_flux * (dry_energy(column, place, k) - air.energy)
    vapour = air.vapour + entrained * per_flux * (column.humidity[k] - air.vapour)
    temperature, gain = temperature_of(energy, column, place, k), 0.0 * flux
    for _ in range(2):
        saturated, slope = over_water(temperature - latent / CP_DRY * gain, column.pressure[k])
        gain += (_HUMIDITY * saturated - vapour - gain) / (1 + _HUMIDITY / CP_DRY * latent * slope)
    evaporated = where(flux > 1e-20, minimum(flux * maximum(gain, 0.0), rain), 0.0)
    gain = evaporated * per_flux
    return Sinking(flux, energy - latent * gain, vapour + gain), evaporated


@inline
def _kept(column: Column, place: Place, k: int, extent: Extent, air: Sinking) -> Lanes:
    """Return the share that sinks on. It spreads out below cloud, and wherever it is buoyant."""
    warmer = (air.energy - dry_energy(column, place, k)) * (1.0 / CP_DRY)
    warmer += VIRTUAL * column.temperature[k] * (air.vapour - column.humidity[k])
    kept = 1.0 / (1.0 + maximum(warmer, 0.0) * layer_depth(column, k) * (1.0 / _STOPPING))
    floor = column.interface_height[extent.origin + 1.0]
    spreading = ramp(column.interface_height[k + 1], floor, column.interface_height[k])
    return kept * where(extent.base < k, spreading, 1.0)


@inline
def _shower_evaporation(column: Column, place: Place, k: int, flux: Lanes, step: float) -> Lanes:
    saturated, slope = over_water(column.temperature[k], column.pressure[k])
    moistest = _MOISTEST_SEA + place.land * (_MOISTEST_LAND - _MOISTEST_SEA)
    sigma = column.pressure[k] / column.pressure[place.lowest]
    rate = flux * (1.0 / _SHOWER_INTENSITY) * evaporation_rate(_SHOWER_INTENSITY, sigma)
    deficit = _SHOWER_DEFICIT * (saturated - column.humidity[k])
    room = moistest * saturated - column.humidity[k]
    return evaporation(rate, deficit, room, VAPORISATION / CP_DRY * slope, step)
