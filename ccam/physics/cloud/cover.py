"""Partial cloud, from total water that is spread uniformly about each cell's mean."""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import Mask, anywhere, where
from ccam.physics.climate.moisture import (
    FUSION,
    HOMOGENEOUS_FREEZING,
    SUBLIMATION,
    VAPORISATION,
    over_water,
)
from ccam.physics.cloud.settings import Constants

_THINNEST_ICE = 1e-5  # kg/kg, so that a trace of ice in very cold air does not fill the cell
_SETTLED = 1e-4  # kg/kg
TRACE = 1e-9  # of condensate, below which it is not cloud


class Layer(NamedTuple):
    """The air of one level, in a block of columns."""

    temperature: Lanes
    vapour: Lanes
    liquid: Lanes
    ice: Lanes


class Cell(NamedTuple):
    """What cloud does not change."""

    pressure: Lanes
    sigma: Lanes
    density: Lanes
    mass: Lanes  # kg/m²
    spread: Lanes


@inline
def converted(layer: Layer, liquid: Lanes, ice: Lanes) -> Layer:
    """Return the layer with these gains of liquid and ice, both at the expense of its vapour."""
    return Layer(
        layer.temperature + (VAPORISATION / CP_DRY * liquid + SUBLIMATION / CP_DRY * ice),
        maximum(layer.vapour - liquid - ice, 0.0),
        layer.liquid + liquid,
        layer.ice + ice,
    )


@inline
def humidity_spread(constants: Constants, sigma: Lanes) -> Lanes:
    """Return one less the relative humidity at which cloud begins, in a wide cell."""
    aloft = constants.critical_humidity_aloft
    return 1.0 - aloft - (constants.critical_humidity_surface - aloft) * sigma * sigma * sigma


@inline
def uniform_cloud(excess: Lanes, half_width: Lanes) -> tuple[Lanes, Lanes]:
    """Return the cover and condensate where the excess over saturation is spread uniformly."""
    cover = minimum(maximum(0.5 + 0.5 * excess / half_width, 0.0), 1.0)
    return cover, where(cover < 1.0, half_width * cover * cover, excess)


@inline
def equilibrium(
    vapour: Lanes, condensate: Lanes, saturation: tuple[Lanes, Lanes], latent: float, spread: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the cover and condensate that are left once latent heat has moved saturation."""
    saturated, slope = saturation
    damping = 1.0 / (1.0 + latent / CP_DRY * slope)
    excess = condensate + damping * (vapour - saturated)
    cover, condensed = uniform_cloud(excess, damping * spread * saturated)
    return cover, minimum(condensed, vapour + condensate)


@inline
def adjust_liquid(layer: Layer, cell: Cell, wanted: Mask) -> tuple[Layer, Lanes]:
    """Condense, evaporate or freeze droplets at once. Return the layer and their cover."""
    freezes, cover = wanted & (layer.temperature < HOMOGENEOUS_FREEZING), 0.0 * cell.pressure
    warmed = layer.temperature + FUSION / CP_DRY * layer.liquid
    layer = where(freezes, Layer(warmed, layer.vapour, 0.0, layer.ice + layer.liquid), layer)
    wanted &= ~freezes
    for _ in range(6):  # Newton's method, of which one step is nearly always enough
        if not anywhere(wanted):
            break
        saturation = over_water(layer.temperature, cell.pressure)
        area, liquid = equilibrium(
            layer.vapour, layer.liquid, saturation, VAPORISATION, cell.spread
        )
        change = liquid - layer.liquid
        layer, cover = (
            where(wanted, converted(layer, change, 0.0), layer),
            where(wanted, area, cover),
        )
        wanted &= abs(change) > _SETTLED
    return layer, cover


@inline
def ice_cover(ice: Lanes, saturation: tuple[Lanes, Lanes], spread: Lanes) -> Lanes:
    """Return the cover at which the distribution holds this ice (Wilson and Ballard 1999)."""
    saturated, slope = saturation
    half_width = spread * saturated / (1.0 + SUBLIMATION / CP_DRY * slope)
    return minimum(sqrt(ice / maximum(half_width, _THINNEST_ICE)), 1.0)
