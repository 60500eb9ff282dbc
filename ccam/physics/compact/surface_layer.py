"""Bulk exchange between one kind of surface and the lowest level, after Louis (1979)."""

import math
from typing import NamedTuple

from ccam.atmosphere.thermodynamics import saturation
from ccam.constants import CP_DRY, LATENT_HEAT
from ccam.kernels.compiler import inline
from ccam.physics.compact.radiation import STEFAN_BOLTZMANN

KARMAN = 0.4
SCREEN_HEIGHT, MAST_HEIGHT = 2.0, 10.0


class LowestLevel(NamedTuple):
    """The air over a surface. Its values are those that mixing would give with no flux."""

    height: float
    density: float
    surface_pressure: float
    speed: float
    temperature: float  # brought down to the ground adiabatically
    humidity: float
    response: float  # how far a unit of upward flux would change them within the step
    gravity: float


class Exchange(NamedTuple):
    """Conductances in kg/(m² s), and how far the screen and the mast are from surface to air."""

    momentum: float
    heat: float
    screen: float
    mast: float


class Cover(NamedTuple):
    """The thermal character of a surface."""

    capacity: float  # J/(m² K)
    conduction: float  # W/(m² K), to a deep layer
    deep_temperature: float
    radiation: float  # absorbed, W/m²
    wetness: float
    resistance: float  # s/m, of leaves to evaporation
    warmest: float  # where melting holds its temperature


class Balance(NamedTuple):
    temperature: float
    sensible: float
    evaporation: float
    melting: float  # W/m²


@inline
def exchange(
    air: LowestLevel, temperature: float, roughness: float, heat_roughness: float
) -> Exchange:
    # Keep the lowest level well above the roughness, whatever the level set.
    ratio, heat_ratio = max(air.height / roughness, 5.0), max(air.height / heat_roughness, 5.0)
    log_ratio, log_heat_ratio = math.log(ratio), math.log(heat_ratio)
    neutral = (KARMAN / log_ratio) ** 2
    richardson = (
        air.gravity
        * air.height
        * (air.temperature - temperature)
        / (air.temperature * air.speed**2)
    )
    if richardson > 0.0:
        factor = 1.0 / (1.0 + 10.0 * richardson / math.sqrt(1.0 + 5.0 * richardson))
    else:
        factor = 1.0 - 12.0 * richardson / (1.0 + 75.0 * neutral * math.sqrt(-richardson * ratio))
    flow, root = air.density * air.speed * neutral * factor, math.sqrt(factor)
    return Exchange(
        flow,
        flow * log_ratio / log_heat_ratio,
        _profile(SCREEN_HEIGHT / air.height, heat_ratio, log_heat_ratio, log_heat_ratio / root),
        _profile(MAST_HEIGHT / air.height, ratio, log_ratio, log_ratio / root),
    )


@inline
def _profile(fraction: float, ratio: float, neutral: float, actual: float) -> float:
    """Return how much of the change from surface to air lies below a fraction of the height.

    The logarithmic profile is bent to fit the stability (Geleyn 1988).
    """
    fraction = min(fraction, 1.0)
    bend = fraction * (neutral - actual)
    if actual < neutral:
        bend = math.log1p(fraction * math.expm1(neutral - actual))
    return min(max((math.log1p(fraction * (ratio - 1.0)) - bend) / actual, 0.0), 1.0)


@inline
def balance(
    air: LowestLevel, heat: float, temperature: float, cover: Cover, seconds: float
) -> Balance:
    """Step a surface's temperature, implicitly in its own and the air's response to the fluxes."""
    saturated, slope = saturation(temperature, air.surface_pressure)
    vapour = heat  # dew meets no resistance
    if saturated > air.humidity:
        vapour = cover.wetness / (1.0 / heat + cover.resistance / air.density)
    heat, vapour = heat / (1.0 + air.response * heat), vapour / (1.0 + air.response * vapour)

    glow = STEFAN_BOLTZMANN * temperature**3
    sensible = CP_DRY * heat * (temperature - air.temperature)
    evaporation = vapour * (saturated - air.humidity)
    gain = cover.radiation - glow * temperature - sensible - LATENT_HEAT * evaporation
    gain -= cover.conduction * (temperature - cover.deep_temperature)
    stiffness = 4.0 * glow + CP_DRY * heat + LATENT_HEAT * vapour * slope + cover.conduction
    inertia = cover.capacity + seconds * stiffness
    free = seconds * gain / inertia
    change = min(free, cover.warmest - temperature)
    return Balance(
        temperature + change,
        sensible + CP_DRY * heat * change,
        evaporation + vapour * slope * change,
        (free - change) * inertia / seconds if seconds else 0.0,
    )
