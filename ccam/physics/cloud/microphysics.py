"""What happens in one layer: cloud precipitates, and what falls in melts and evaporates.

Every sink is implicit, so water is conserved and stays positive at any step.
"""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import anywhere, where
from ccam.physics.climate.moisture import (
    FREEZING,
    FUSION,
    HOMOGENEOUS_FREEZING,
    SUBLIMATION,
    VAPORISATION,
    over_ice,
    over_water,
)
from ccam.physics.cloud import ice as crystals
from ccam.physics.cloud.cover import TRACE, Cell, Layer, converted, equilibrium, ice_cover
from ccam.physics.cloud.precipitation import evaporation, evaporation_rate, melting
from ccam.physics.cloud.settings import Constants

_RIMING = 2.0  # m² that a kilogram of snow sweeps clear of droplets
_CLOUD_TOP = 500.0  # metres, over which the growth of ice recovers below the top of liquid cloud
_SHAFT_HUMIDITY = 0.8  # to which a narrow shaft of rain can moisten a cell
_LEAST_COVER = 0.01
_LEAST_FLUX = 1e-8  # kg/m²/s, or 0.3 mm in a year


class Falling(NamedTuple):
    """Fluxes in kg/m²/s, and the fraction of the cell through which rain and snow fall."""

    rain: Lanes
    snow: Lanes
    ice: Lanes
    area: Lanes


@inline
def _joined(falling: Falling, rain: Lanes, snow: Lanes, ice: Lanes, cover: Lanes) -> Falling:
    """Add new rain and snow. The area is the mean of the old and the new, weighted by flux."""
    old, new = falling.rain + falling.snow, rain + snow
    area = where(new > 0.0, falling.area + new / (old + new) * (cover - falling.area), falling.area)
    return Falling(falling.rain + rain, falling.snow + snow, ice, area)


@inline
def ice_phase(
    layer: Layer, falling: Falling, cell: Cell, cover: Lanes, depth: Lanes, constants: Constants,
    step: float,
) -> tuple[Layer, Falling]:  # fmt: skip
    """`cover` is that of the liquid, and `depth` how far below its top the layer lies.

    Ice begins in supercooled cloud, or in any moist air that is too cold for droplets.
    """
    is_cold, has_ice = layer.temperature < FREEZING, (layer.ice > 0.0) | (falling.ice > 0.0)
    if not anywhere(is_cold | has_ice):
        return layer, falling
    saturation, to_flux = over_ice(layer.temperature, cell.pressure), cell.mass * (1.0 / step)
    is_moist = layer.vapour > (1.0 - cell.spread) * saturation[0]
    has_ice |= is_cold & (layer.liquid > 0.0)
    has_ice |= is_moist & (layer.temperature < HOMOGENEOUS_FREEZING)
    if not anywhere(has_ice):
        return layer, falling

    filled = Layer(layer.temperature, layer.vapour, layer.liquid, layer.ice + falling.ice / to_flux)
    area = maximum(ice_cover(filled.ice, saturation, cell.spread), maximum(cover, _LEAST_COVER))
    grown, snow, settled = _grow(filled, cell, saturation, (cover, area), depth, constants, step)
    # Above freezing, it melts as snow does.
    grown = where(is_cold, grown, Layer(layer.temperature, layer.vapour, layer.liquid, 0.0))
    snow, settled = where(is_cold, (snow, settled), (filled.ice, 0.0))
    below = _joined(falling, 0.0, snow * to_flux, settled * to_flux, area)
    return where(has_ice, grown, layer), where(has_ice, below, falling)


@inline
def _grow(
    layer: Layer, cell: Cell, saturation: tuple[Lanes, Lanes], covers: tuple[Lanes, Lanes],
    depth: Lanes, constants: Constants, step: float,
) -> tuple[Layer, Lanes, Lanes]:  # fmt: skip
    """Deposition, aggregation and fall, solved together. Return what the last two take, too."""
    (temperature, vapour, liquid, ice), (cover, area) = layer, covers
    balanced = equilibrium(vapour, ice, saturation, SUBLIMATION, cell.spread)[1]
    growth = crystals.growth_coefficient(temperature, cell, constants.ice_nuclei)
    # Crystals fall out of the top of a supercooled cloud while they are still small.
    slowing = (1.0 - constants.cloud_top_deposition) * maximum(1.0 - depth / _CLOUD_TOP, 0.0)
    growth *= 1.0 - minimum(10.0 * cover, 1.0) * slowing
    in_cloud = ice / area
    relaxing = step * crystals.relaxation_rate(growth, in_cloud, vapour, saturation, step)
    speed = crystals.fall_speed(constants.ice_fall_speed, cell.density * in_cloud)
    settling = step * speed * cell.density / cell.mass
    snowing = step * crystals.aggregation_rate(temperature, in_cloud, constants.snow_threshold)

    # Droplets hold the vapour at water saturation, so growth among them does not slow itself.
    frozen = minimum(relaxing * cover * maximum(balanced - ice, 0.0), liquid)
    relaxing *= 1.0 - cover
    deposited = relaxing / (1.0 + relaxing) * (balanced - ice)
    frozen, deposited = where((ice < TRACE) & (balanced == 0.0), (0.0, -ice), (frozen, deposited))
    temperature, vapour, liquid, ice = converted(layer, -frozen, frozen + deposited)
    left = ice / (1.0 + settling + snowing)
    return Layer(temperature, vapour, liquid, left), snowing * left, settling * left


@inline
def autoconversion_rate(in_cloud: Lanes, droplet_factor: Lanes) -> Lanes:
    """Khairoutdinov and Kogan (2000), equation 29, as a share of the liquid in each second."""
    return 1350.0 * power(in_cloud, 1.47) * droplet_factor


@inline
def rain_speed(flux: Lanes) -> Lanes:
    """Rain of 1 mm/h falls at 4 m/s, and drizzle more slowly."""
    return minimum(maximum(4.0 * sqrt(sqrt(3600.0 * flux)), 0.5), 6.0)


@inline
def accretion_rate(in_cloud: Lanes, rain: Lanes) -> Lanes:
    """Their equation 33, likewise."""
    return 67.0 * rain * power(in_cloud * rain, 0.15)


@inline
def warm_phase(
    layer: Layer, falling: Falling, cell: Cell, cover: Lanes, droplet_factor: Lanes,
    constants: Constants, step: float,
) -> tuple[Layer, Falling]:  # fmt: skip
    """Droplets coalesce, and rain and snow collect them. Supercooled drizzle freezes."""
    acts, cover = (cover > 0.0) & (layer.liquid > TRACE), maximum(cover, _LEAST_COVER)
    in_cloud, uneven = maximum(layer.liquid, TRACE) / cover, constants.rain_enhancement
    forming = uneven * autoconversion_rate(in_cloud, droplet_factor)
    # The mean fluxes within the cloud, with half of the rain that this layer makes.
    per_shaft = 1.0 / maximum(falling.area, cover)
    flux = falling.rain * per_shaft + 0.5 * cell.mass * in_cloud * forming / (1.0 + step * forming)
    collecting = uneven * accretion_rate(in_cloud, flux / (cell.density * rain_speed(flux)))
    sinks = step * (forming + collecting + _RIMING * falling.snow * per_shaft)
    # In partial cloud, condensation makes good all but the share `cover` of what is lost.
    lost = minimum(layer.liquid * sinks / (1.0 + cover * sinks), layer.liquid + layer.vapour)
    temperature, vapour, liquid, ice = converted(layer, maximum(lost - layer.liquid, 0.0), 0.0)
    frozen, to_flux = where(layer.temperature < FREEZING, lost, 0.0), cell.mass * (1.0 / step)
    drained = Layer(
        temperature + FUSION / CP_DRY * frozen, vapour, maximum(liquid - lost, 0.0), ice
    )
    below = _joined(falling, (lost - frozen) * to_flux, frozen * to_flux, falling.ice, cover)
    return where(acts, drained, layer), where(acts, below, falling)


@inline
def melt_and_evaporate(
    layer: Layer, falling: Falling, cell: Cell, cover: Lanes, step: float
) -> tuple[Layer, Falling]:
    """Only what falls outside the layer's cloud evaporates."""
    (temperature, vapour, liquid, ice), rain, snow = layer, falling.rain, falling.snow
    if not anywhere(rain + snow > 0.0):
        return layer, falling
    per_flux, area = step / cell.mass, maximum(falling.area, _LEAST_COVER)
    if anywhere((snow > 0.0) & (temperature > FREEZING)):
        melted = minimum(cell.mass * melting(temperature, vapour, cell.pressure, step), snow)
        rain, snow = rain + melted, snow - melted
        temperature -= FUSION / CP_DRY * melted * per_flux

    total = rain + snow
    frozen = where(total > 0.0, snow / total, 0.0)
    heating = (VAPORISATION + frozen * FUSION) * (1.0 / CP_DRY)
    saturated, slope = where(
        frozen > 0.5, over_ice(temperature, cell.pressure), over_water(temperature, cell.pressure)
    )
    clear = (area - cover) / (1.0 - cover)  # the share of the clear air that it falls through
    deficit = saturated - vapour
    room = deficit - (1.0 - cover) * (1.0 - clear) * (1.0 - _SHAFT_HUMIDITY) * saturated
    rate = clear * evaporation_rate(total / area, cell.sigma)
    gain = cell.mass * evaporation(rate, deficit, room, heating * slope, step)
    gone = where(total < _LEAST_FLUX, 1.0, minimum(gain / total, 1.0 - cover / area))
    gone = where((area > cover) & (room > 0.0), gone, 0.0)
    taken = gone * total * per_flux
    layer = Layer(temperature - heating * taken, vapour + taken, liquid, ice)
    return layer, Falling(rain * (1.0 - gone), snow * (1.0 - gone), falling.ice, falling.area)
