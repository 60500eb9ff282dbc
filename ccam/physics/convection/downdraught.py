"""What falls from a plume: it melts, drives a downdraught, and evaporates below cloud."""

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.compiler import inline, kernel
from ccam.physics.climate.moisture import FUSION, VAPORISATION, over_water
from ccam.physics.cloud.precipitation import evaporation, evaporation_rate, melting
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Gains,
    Plume,
    dry_energy,
    layer_depth,
    layer_mass,
    moist_energy,
    ramp,
)

_MIXING = 2e-4  # in each metre
_HUMIDITY = 0.9  # at which rain holds the downdraught
_MOST_EVAPORATED = 0.3  # of the rain, by the downdraught
_MOST_ENTRAINED = 0.25  # of a layer in a step; the updraught may take most of the rest
_STOPPING = 500.0  # metres in which a downdraught that is 1 K too warm loses half of its air
_SHOWER_INTENSITY = 20.0 / 3600.0  # kg/m²/s, which gives the area of the showers
_SHOWER_DEFICIT = 0.5  # below saturation in a shower, over that of the cell
_MOISTEST_SEA, _MOISTEST_LAND = 0.9, 0.8  # relative humidity beyond which showers do not moisten


@kernel
def descend(
    column: Column,
    plume: Plume,
    draughts: Draughts,
    gains: Gains,
    extent: Extent,
    sinking: float,
    step: float,
) -> tuple[float, float]:
    """Add to the gains, with a downdraught of mass flux `sinking`. Return the rain and snow."""
    start = _least_moist_energy(column, extent)
    rain = snow = energy = vapour = flux = spare = 0.0
    for k in range(extent.top, len(column.pressure)):
        mass = layer_mass(column, k)
        if k <= extent.base:
            rising = draughts.up[k + 1] / plume.dilution[k]
            rain, snow = rain + rising * plume.rain[k], snow + rising * plume.snow[k]
            spare += _MOST_EVAPORATED * rising * (plume.rain[k] + plume.snow[k])
        if snow > 0.0:
            most = melting(column.temperature[k], column.humidity[k], column.pressure[k], step)
            melted = min(mass * most, snow)
            rain, snow = rain + melted, snow - melted
            gains.energy[k] -= FUSION * melted
        total = rain + snow
        latent = VAPORISATION + FUSION * snow / total if total > 0.0 else VAPORISATION

        entrained = sinking if k == start else flux * _MIXING * layer_depth(column, k)
        entrained = min(entrained, _MOST_ENTRAINED * mass / step)
        draughts.down[k], draughts.down_entrained[k] = flux, entrained
        mixed, evaporated = flux + entrained, 0.0
        if mixed > 0.0:
            around_energy, around_vapour = dry_energy(column, k), column.humidity[k]
            energy += entrained / mixed * (around_energy - energy)
            vapour += entrained / mixed * (around_vapour - vapour)
            wanted = _wetting(column, k, energy, vapour, latent)
            evaporated = min(mixed * wanted, spare, total)
            spare -= evaporated
            energy, vapour = energy - latent * evaporated / mixed, vapour + evaporated / mixed
            flux = entrained if k == start else flux * _kept(column, k, extent, energy, vapour)
            flux = min(flux, draughts.up[k + 1]) if k < extent.origin else 0.0
            gains.energy[k] += (mixed - flux) * energy - entrained * around_energy
            gains.vapour[k] += (mixed - flux) * vapour - entrained * around_vapour
        if total > 0.0:
            left = max(total - evaporated, 0.0)
            if k > extent.base:
                shower = min(mass * _shower_evaporation(column, k, left, step), left)
                gains.energy[k] -= latent * shower
                gains.vapour[k] += shower
                left -= shower
            rain, snow = rain * (left / total), snow * (left / total)
    draughts.down[len(column.pressure)] = 0.0
    return rain, snow


@inline
def _least_moist_energy(column: Column, extent: Extent) -> int:
    found = extent.base
    for k in range(extent.top + 1, extent.base):
        if moist_energy(column, k) < moist_energy(column, found):
            found = k
    return found


@inline
def _wetting(column: Column, k: int, energy: float, vapour: float, latent: float) -> float:
    """Return the water that a kilogram of the downdraught can take up."""
    temperature, gain = (energy - column.gravity * column.height[k]) / CP_DRY, 0.0
    for _ in range(2):
        saturated, slope = over_water(temperature - latent / CP_DRY * gain, column.pressure[k])
        gain += (_HUMIDITY * saturated - vapour - gain) / (1 + _HUMIDITY * latent / CP_DRY * slope)
    return max(gain, 0.0)


@inline
def _kept(column: Column, k: int, extent: Extent, energy: float, vapour: float) -> float:
    """Return the share that sinks on. It spreads out below cloud, and wherever it is buoyant."""
    warmer = (energy - dry_energy(column, k)) / CP_DRY
    warmer += VIRTUAL * column.temperature[k] * (vapour - column.humidity[k])
    dz = layer_depth(column, k)
    kept = 1.0 / (1.0 + max(warmer, 0.0) * dz / _STOPPING)
    if k > extent.base:
        floor = column.interface_height[extent.origin + 1]
        kept *= ramp(column.interface_height[k + 1], floor, column.interface_height[k])
    return kept


@inline
def _shower_evaporation(column: Column, k: int, flux: float, step: float) -> float:
    saturated, slope = over_water(column.temperature[k], column.pressure[k])
    moistest = _MOISTEST_SEA + column.land * (_MOISTEST_LAND - _MOISTEST_SEA)
    room = moistest * saturated - column.humidity[k]
    if room <= 0.0:
        return 0.0
    sigma = column.pressure[k] / column.pressure[-1]
    rate = flux / _SHOWER_INTENSITY * evaporation_rate(_SHOWER_INTENSITY, sigma)
    deficit = _SHOWER_DEFICIT * (saturated - column.humidity[k])
    return evaporation(rate, deficit, room, VAPORISATION / CP_DRY * slope, step)
