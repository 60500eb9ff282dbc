"""Partial cloud, from total water that is spread uniformly about each cell's mean."""

import math
from typing import NamedTuple

import numpy as np

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import (
    FUSION,
    HOMOGENEOUS_FREEZING,
    SUBLIMATION,
    VAPORISATION,
    over_ice,
    over_water,
)
from ccam.physics.cloud.settings import Constants

_COARSE = 1e5  # metres; narrower cells hold less variance
_THINNEST_ICE = 1e-5  # kg/kg, so that a trace of ice in very cold air does not fill the cell
TRACE = 1e-9  # of condensate, below which it is not cloud


class Cloud(NamedTuple):
    cloud_fraction: Array
    cloud_liquid: Array
    cloud_ice: Array
    droplet_number: Array
    cumulus_fraction: Array
    cumulus_liquid: Array
    cumulus_ice: Array


class Layer(NamedTuple):
    """One cell's air, in float64."""

    temperature: float
    vapour: float
    liquid: float
    ice: float


@inline
def layer_of(air: Air, c: int, k: int) -> Layer:
    return Layer(
        np.float64(air.temperature[c, k]),
        np.float64(air.humidity[c, k]),
        np.float64(air.liquid[c, k]),
        np.float64(air.ice[c, k]),
    )


@inline
def store(air: Air, c: int, k: int, layer: Layer) -> None:
    air.temperature[c, k], air.humidity[c, k], air.liquid[c, k], air.ice[c, k] = layer


@inline
def converted(layer: Layer, liquid: float, ice: float) -> Layer:
    """Return the layer with these gains of liquid and ice, both at the expense of its vapour."""
    return Layer(
        layer.temperature + VAPORISATION / CP_DRY * liquid + SUBLIMATION / CP_DRY * ice,
        max(layer.vapour - liquid - ice, 0.0),
        layer.liquid + liquid,
        layer.ice + ice,
    )


@inline
def narrowing(width: float) -> float:
    """The spread of water goes as the cube root of the cell's width, as in a turbulent cascade."""
    return 1.0 if width >= _COARSE else np.cbrt(width / _COARSE)


@inline
def humidity_spread(constants: Constants, sigma: float) -> float:
    """Return one less the relative humidity at which cloud begins, in a wide cell."""
    aloft = constants.critical_humidity_aloft
    return 1.0 - aloft - (constants.critical_humidity_surface - aloft) * sigma * sigma * sigma


@inline
def uniform_cloud(excess: float, half_width: float) -> tuple[float, float]:
    """Return the cover and condensate where the excess over saturation is spread uniformly."""
    if excess >= half_width:
        return 1.0, excess
    if excess <= -half_width:
        return 0.0, 0.0
    cover = 0.5 * (excess + half_width) / half_width
    return cover, half_width * cover * cover


@inline
def equilibrium(
    vapour: float, condensate: float, saturation: tuple[float, float], latent: float, spread: float
) -> tuple[float, float]:
    """Return the cover and condensate that are left once latent heat has moved saturation."""
    saturated, slope = saturation
    if condensate == 0.0 and vapour <= (1.0 - spread) * saturated:
        return 0.0, 0.0
    damping = 1.0 / (1.0 + latent / CP_DRY * slope)
    excess = condensate + damping * (vapour - saturated)
    cover, condensed = uniform_cloud(excess, damping * spread * saturated)
    return cover, min(condensed, vapour + condensate)


@inline
def adjust_liquid(layer: Layer, pressure: float, spread: float) -> tuple[Layer, float]:
    """Condense, evaporate or freeze droplets at once. Return the layer and their cover."""
    if layer.temperature < HOMOGENEOUS_FREEZING:
        warmed = layer.temperature + FUSION / CP_DRY * layer.liquid
        return Layer(warmed, layer.vapour, 0.0, layer.ice + layer.liquid), 0.0
    cover = 0.0
    for _ in range(6):  # Newton's method, of which one step is nearly always enough
        saturation = over_water(layer.temperature, pressure)
        cover, liquid = equilibrium(layer.vapour, layer.liquid, saturation, VAPORISATION, spread)
        change = liquid - layer.liquid
        layer = converted(layer, change, 0.0)
        if abs(change) < 1e-4:
            break
    return layer, cover


@inline
def ice_cover(ice: float, saturation: tuple[float, float], spread: float) -> float:
    """Return the cover at which the distribution holds this ice (Wilson and Ballard 1999)."""
    saturated, slope = saturation
    half_width = spread * saturated / (1.0 + SUBLIMATION / CP_DRY * slope)
    return min(math.sqrt(ice / max(half_width, _THINNEST_ICE)), 1.0)


@inline
def report(
    cloud: Cloud, c: int, k: int, layer: Layer, cover: float, pressure: float, spread: float
) -> None:
    """Add ice and cumulus to the liquid's cover, to give the cloud that radiation sees."""
    if layer.ice > TRACE:
        cover = max(cover, ice_cover(layer.ice, over_ice(layer.temperature, pressure), spread))
    seen = 1.0 if cover > 0.0 else 0.0
    cloud.cloud_fraction[c, k] = cover + (1.0 - cover) * cloud.cumulus_fraction[c, k]
    cloud.cloud_liquid[c, k] = seen * layer.liquid + cloud.cumulus_liquid[c, k]
    cloud.cloud_ice[c, k] = seen * layer.ice + cloud.cumulus_ice[c, k]


@threaded
def adjust(part: Part, air: Air, cloud: Cloud, constants: Constants, is_reported: bool) -> None:
    for c in share(part, len(air.width)):
        scale, per_pascal = narrowing(air.width[c]), 1.0 / air.surface_pressure[c]
        for k in range(air.pressure.shape[1]):
            pressure = air.pressure[c, k]
            spread = scale * humidity_spread(constants, pressure * per_pascal)
            layer, cover = adjust_liquid(layer_of(air, c, k), pressure, spread)
            store(air, c, k, layer)
            if is_reported:
                report(cloud, c, k, layer, cover, pressure, spread)
