"""One sweep down each column, in which cloud precipitates and what falls melts and evaporates.

Every sink is implicit, so water is conserved and stays positive at any step.
"""

import math
from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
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
from ccam.physics.cloud.cover import (
    TRACE,
    Cloud,
    Layer,
    adjust_liquid,
    converted,
    equilibrium,
    humidity_spread,
    ice_cover,
    layer_of,
    narrowing,
    report,
    store,
)
from ccam.physics.cloud.precipitation import (
    SNOW_VENTILATION,
    evaporation,
    evaporation_rate,
    melting,
)
from ccam.physics.cloud.settings import Constants

_RIMING = 2.0  # m² that a kilogram of snow sweeps clear of droplets
_CLOUD_TOP = 500.0  # metres, over which the growth of ice recovers below the top of liquid cloud
_SHAFT_HUMIDITY = 0.8  # to which a narrow shaft of rain can moisten a cell
_LEAST_COVER = 0.01
_LEAST_FLUX = 1e-8  # kg/m²/s, or 0.3 mm in a year


class Precipitation(NamedTuple):
    pr: Array
    prsn: Array
    prc: Array
    prsnc: Array


class Cell(NamedTuple):
    """What the sweep does not change."""

    pressure: float
    sigma: float
    density: float
    mass: float  # kg/m²
    spread: float
    step: float


class Falling(NamedTuple):
    """Fluxes in kg/m²/s, and the fraction of the cell through which rain and snow fall."""

    rain: float
    snow: float
    ice: float
    area: float


@threaded
def precipitate(
    part: Part, air: Air, cloud: Cloud, ground: Precipitation, constants: Constants, step: float
) -> None:
    for c in share(part, len(air.width)):
        scale, per_pascal = narrowing(air.width[c]), 1.0 / air.surface_pressure[c]
        droplet_factor = (1e-6 * cloud.droplet_number[c]) ** -1.79
        falling, liquid_above = Falling(0.0, 0.0, 0.0, 0.0), 0.0
        for k in range(air.pressure.shape[1]):
            pressure, mass = air.pressure[c, k], air.thickness[c, k] / air.gravity
            sigma = pressure * per_pascal
            spread = scale * humidity_spread(constants, sigma)
            cell = Cell(pressure, sigma, air.density[c, k], mass, spread, step)
            layer, cover = adjust_liquid(layer_of(air, c, k), pressure, spread)
            if falling.rain + falling.snow > 0.0:
                layer, falling = _melt_and_evaporate(layer, falling, cell, cover)
            depth = mass / cell.density * min(10.0 * cover, 1.0)
            if _has_ice(layer, falling, cell):
                slowing = _near_cloud_top(constants, liquid_above + 0.5 * depth)
                layer, falling = _ice_phase(layer, falling, cell, cover, slowing, constants)
            liquid_above = liquid_above + depth if cover > 0.0 else 0.0
            if layer.liquid > TRACE:
                layer, falling = _warm_phase(layer, falling, cell, cover, droplet_factor, constants)
            if cover > 0.0:
                layer, cover = adjust_liquid(layer, pressure, spread)
            store(air, c, k, layer)
            report(cloud, c, k, layer, cover, pressure, spread)
        ground.prsn[c] = ground.prsnc[c] + (falling.snow + falling.ice)
        ground.pr[c] = ground.prc[c] + (falling.snow + falling.ice + falling.rain)


@inline
def _has_ice(layer: Layer, falling: Falling, cell: Cell) -> bool:
    """Ice begins in supercooled cloud, or in any moist air that is too cold for droplets."""
    if layer.ice > 0.0 or falling.ice > 0.0:
        return True
    if layer.temperature >= HOMOGENEOUS_FREEZING:
        return layer.liquid > 0.0 and layer.temperature < FREEZING
    return layer.vapour > (1.0 - cell.spread) * over_ice(layer.temperature, cell.pressure)[0]


@inline
def _near_cloud_top(constants: Constants, depth: float) -> float:
    """Crystals fall out of the top of a supercooled cloud while they are still small."""
    least = constants.cloud_top_deposition
    return least + (1.0 - least) * min(depth / _CLOUD_TOP, 1.0)


@inline
def _joined(falling: Falling, rain: float, snow: float, ice: float, cover: float) -> Falling:
    """Add new rain and snow. The area is the mean of the old and the new, weighted by flux."""
    old, new = falling.rain + falling.snow, rain + snow
    area = (old * falling.area + new * cover) / (old + new) if new > 0.0 else falling.area
    return Falling(falling.rain + rain, falling.snow + snow, ice, area)


@kernel
def _ice_phase(
    layer: Layer, falling: Falling, cell: Cell, cover: float, slowing: float, constants: Constants
) -> tuple[Layer, Falling]:
    """Deposition, fall and aggregation, solved together. `cover` is that of the liquid."""
    step, to_flux = cell.step, cell.mass / cell.step
    temperature, vapour, liquid, ice = layer
    ice += falling.ice / to_flux
    layer = Layer(temperature, vapour, liquid, ice)
    saturation = over_ice(temperature, cell.pressure)
    area = max(ice_cover(ice, saturation, cell.spread), cover, _LEAST_COVER)
    if temperature >= FREEZING:  # it melts as snow does
        layer = Layer(temperature, vapour, liquid, 0.0)
        return layer, _joined(falling, 0.0, ice * to_flux, 0.0, area)

    balanced = equilibrium(vapour, ice, saturation, SUBLIMATION, cell.spread)[1]
    if ice < TRACE and balanced == 0.0:
        return converted(layer, 0.0, -ice), _joined(falling, 0.0, 0.0, 0.0, area)
    growth = crystals.growth_coefficient(temperature, cell.pressure, cell.density)
    growth *= 1.0 - min(10.0 * cover, 1.0) * (1.0 - slowing)
    in_cloud = ice / area
    relaxing = step * crystals.relaxation_rate(
        growth, in_cloud ** (1 / 3), vapour, saturation, step
    )
    speed = crystals.fall_speed(constants.ice_fall_speed, cell.density * in_cloud)
    settling = step * speed * cell.density / cell.mass
    snowing = step * crystals.aggregation_rate(temperature, in_cloud, constants.snow_threshold)

    # Droplets hold the vapour at water saturation, so growth among them does not slow itself.
    frozen = min(relaxing * cover * max(balanced - ice, 0.0), liquid)
    relaxing *= 1.0 - cover
    deposited = relaxing / (1.0 + relaxing) * (balanced - ice)
    layer = converted(layer, -frozen, frozen + deposited)
    left = layer.ice / (1.0 + settling + snowing)
    layer = Layer(layer.temperature, layer.vapour, layer.liquid, left)
    return layer, _joined(falling, 0.0, snowing * left * to_flux, settling * left * to_flux, area)


@inline
def autoconversion_rate(in_cloud: float, droplet_factor: float) -> float:
    """Khairoutdinov and Kogan (2000), equation 29, as a share of the liquid in each second."""
    return 1350.0 * in_cloud**1.47 * droplet_factor


@inline
def rain_speed(flux: float) -> float:
    """Rain of 1 mm/h falls at 4 m/s, and drizzle more slowly."""
    return min(max(4.0 * math.sqrt(math.sqrt(3600.0 * flux)), 0.5), 6.0)


@inline
def accretion_rate(in_cloud: float, rain: float) -> float:
    """Their equation 33, likewise."""
    return 67.0 * rain * (in_cloud * rain) ** 0.15


@kernel
def _warm_phase(
    layer: Layer,
    falling: Falling,
    cell: Cell,
    cover: float,
    droplet_factor: float,
    constants: Constants,
) -> tuple[Layer, Falling]:
    """Droplets coalesce, and rain and snow collect them. Supercooled drizzle freezes."""
    cover = max(cover, _LEAST_COVER)
    in_cloud, uneven = layer.liquid / cover, constants.rain_enhancement
    forming = uneven * autoconversion_rate(in_cloud, droplet_factor)
    # The mean fluxes within the cloud, with half of the rain that this layer makes.
    shaft = max(falling.area, cover)
    own = 0.5 * cell.mass * in_cloud * forming / (1.0 + cell.step * forming)
    flux = falling.rain / shaft + own
    collecting = uneven * accretion_rate(in_cloud, flux / (cell.density * rain_speed(flux)))
    sinks = cell.step * (forming + collecting + _RIMING * falling.snow / shaft)
    # In partial cloud, condensation makes good all but the share `cover` of what is lost.
    lost = min(layer.liquid * sinks / (1.0 + cover * sinks), layer.liquid + layer.vapour)
    temperature, vapour, liquid, ice = converted(layer, max(lost - layer.liquid, 0.0), 0.0)
    liquid, flux = max(liquid - lost, 0.0), lost * cell.mass / cell.step
    if layer.temperature < FREEZING:
        layer = Layer(temperature + FUSION / CP_DRY * lost, vapour, liquid, ice)
        return layer, _joined(falling, 0.0, flux, falling.ice, cover)
    return Layer(temperature, vapour, liquid, ice), _joined(falling, flux, 0.0, falling.ice, cover)


@kernel
def _melt_and_evaporate(
    layer: Layer, falling: Falling, cell: Cell, cover: float
) -> tuple[Layer, Falling]:
    """Only what falls outside the layer's cloud evaporates."""
    temperature, vapour, liquid, ice = layer
    rain, snow, area = falling.rain, falling.snow, max(falling.area, _LEAST_COVER)
    per_flux = cell.step / cell.mass
    if snow > 0.0:
        melted = min(cell.mass * melting(temperature, vapour, cell.pressure, cell.step), snow)
        rain, snow = rain + melted, snow - melted
        temperature -= FUSION / CP_DRY * melted * per_flux
    total = rain + snow
    if area > cover and total > 0.0:
        frozen = snow / total
        latent = VAPORISATION + frozen * FUSION
        if frozen > 0.5:
            saturated, slope = over_ice(temperature, cell.pressure)
        else:
            saturated, slope = over_water(temperature, cell.pressure)
        clear = (area - cover) / (1.0 - cover)  # the share of the clear air that it falls through
        deficit = saturated - vapour
        room = deficit - (1.0 - cover) * (1.0 - clear) * (1.0 - _SHAFT_HUMIDITY) * saturated
        if room > 0.0:
            rate = clear * evaporation_rate(total / area, cell.sigma)
            rate *= 1.0 + frozen * (SNOW_VENTILATION - 1.0)
            gain = cell.mass * evaporation(rate, deficit, room, latent / CP_DRY * slope, cell.step)
            gone = 1.0 if total < _LEAST_FLUX else min(gain / total, 1.0 - cover / area)
            vapour += gone * total * per_flux
            temperature -= latent / CP_DRY * gone * total * per_flux
            rain, snow = rain * (1.0 - gone), snow * (1.0 - gone)
    return Layer(temperature, vapour, liquid, ice), Falling(rain, snow, falling.ice, area)
