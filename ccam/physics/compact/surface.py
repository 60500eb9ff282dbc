"""Open sea, sea ice and land, side by side under each column.

The sea's temperature is prescribed. Ice has a thin skin over two metres of ice. Land has a
skin, a deep layer that carries the seasons, a bucket of soil water and a snow pack.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import (
    SEA_FREEZING,
    TRIPLE_POINT,
    reported_saturation,
    saturation,
)
from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.air import Air
from ccam.physics.compact.surface_layer import (
    Balance,
    Cover,
    Exchange,
    LowestLevel,
    balance,
    exchange,
)

_FIELD_CAPACITY = 150.0  # kg/m²
_DEEP_CAPACITY, _SOIL_CONDUCTION = 4.0e6, 4.0
_HALF_COVERING_SNOW, _DEEPEST_SNOW = 10.0, 300.0  # kg/m²
_FUSION = 3.34e5
_SEA_ALBEDO, _ICE_ALBEDO = 0.07, 0.6
_NEVER = 1.0e9  # kelvin

# What `couple` sums over the surfaces.
DRAG, SENSIBLE, EVAPORATION, SKIN, SCREEN, SCREEN_SHARE, MAST_SHARE, SCREEN_HUMIDITY = range(8)


class Surface(NamedTuple):
    land: Array
    glacier: Array
    roughness: Array
    sea_temperature: Array
    ice: Array
    ice_temperature: Array
    land_temperature: Array
    deep_temperature: Array
    soil_water: Array
    snow: Array
    land_albedo: Array


def initial_surface(state: State, air: Air) -> Surface:
    """Start the land to suit the air above it: dry under dry air, white under cold."""
    lon, lat, height = state.columns.lon, state.columns.lat, state.surface_height
    greenland = (lat > 60.0) & (abs(lon - 318.0) < 25.0) & (height > 700.0)
    glacier = (greenland | (lat < -60.0)).astype(float)
    air_temperature = air.temperature[:, -1].astype(float)
    relative = air.humidity[:, -1] / reported_saturation(air_temperature, air.pressure[:, -1])
    surface = Surface(
        land=state.land_fraction,
        glacier=glacier,
        # Higher ground is rougher: this stands in for the drag of unresolved hills.
        roughness=np.where(glacier > 0.0, 0.01, 0.2 + 1e-3 * np.maximum(height, 0.0)),
        sea_temperature=air_temperature.copy(),
        ice=np.zeros_like(air_temperature),
        ice_temperature=np.minimum(air_temperature, TRIPLE_POINT),
        land_temperature=np.where(
            glacier > 0.0, np.minimum(air_temperature, TRIPLE_POINT), air_temperature
        ),
        deep_temperature=air_temperature.copy(),
        soil_water=_FIELD_CAPACITY * np.clip((relative - 0.35) / 0.5, 0.0, 1.0),
        snow=np.clip(6.0 * (TRIPLE_POINT - 2.0 - air_temperature), 0.0, 100.0),
        land_albedo=np.zeros_like(air_temperature),
    )
    surface.snow[glacier > 0.0] = _DEEPEST_SNOW
    return surface


def albedo(surface: Surface) -> Array:
    """Update the land's albedo, which is higher when dry or snowy, and return the mean."""
    bare = 0.30 - 0.14 * np.minimum(surface.soil_water / (0.3 * _FIELD_CAPACITY), 1.0)
    snowy = surface.snow / (surface.snow + _HALF_COVERING_SNOW)
    surface.land_albedo[:] = np.where(surface.glacier > 0.0, 0.8, bare + snowy * (0.55 - bare))
    sea = _SEA_ALBEDO + surface.ice * (_ICE_ALBEDO - _SEA_ALBEDO)
    return sea + surface.land * (surface.land_albedo - sea)


def receive(surface: Surface, air: Air, precipitation: Array) -> None:
    """Add a step's precipitation, in kg/m², to snow or soil. What the soil cannot hold runs off."""
    snowfall = precipitation * (air.temperature[:, -1] < TRIPLE_POINT + 1.0)
    surface.snow[:] = np.where(
        surface.glacier > 0.0, _DEEPEST_SNOW, np.minimum(surface.snow + snowfall, _DEEPEST_SNOW)
    )
    surface.soil_water[:] = np.minimum(
        surface.soil_water + precipitation - snowfall, _FIELD_CAPACITY
    )


@inline
def couple(
    surface: Surface,
    c: int,
    air: LowestLevel,
    shortwave: float,
    longwave: float,
    seconds: float,
    sums: Array,
) -> None:
    """Step the surfaces under one column, and fill `sums` with their area-weighted results."""
    sums[:] = 0.0
    land = surface.land[c]
    ice = (1.0 - land) * surface.ice[c]
    if land + ice < 1.0:
        temperature = surface.sea_temperature[c]
        rates = exchange(air, temperature, 2.5e-6 * air.speed**2 + 3e-5, 6e-5)
        saturated, _ = saturation(temperature, air.surface_pressure)
        flow = rates.heat / (1.0 + air.response * rates.heat)
        result = Balance(
            temperature,
            CP_DRY * flow * (temperature - air.temperature),
            flow * (0.98 * saturated - air.humidity),
            0.0,
        )
        _add(1.0 - land - ice, rates, result, sums)
    if ice > 0.0:
        rates = exchange(air, surface.ice_temperature[c], 1e-3, 1e-3)
        absorbed = (1.0 - _ICE_ALBEDO) * shortwave + longwave
        cover = Cover(1.0e5, 1.0, SEA_FREEZING, absorbed, 1.0, 0.0, TRIPLE_POINT)
        result = balance(air, rates.heat, surface.ice_temperature[c], cover, seconds)
        surface.ice_temperature[c] = result.temperature
        _add(ice, rates, result, sums)
    if land > 0.0:
        rates = exchange(air, surface.land_temperature[c], surface.roughness[c], 0.01)
        absorbed = (1.0 - surface.land_albedo[c]) * shortwave + longwave
        _add(land, rates, _step_land(surface, c, air, rates.heat, absorbed, seconds), sums)


@inline
def _step_land(
    surface: Surface, c: int, air: LowestLevel, heat: float, absorbed: float, seconds: float
) -> Balance:
    snow, water = surface.snow[c], surface.soil_water[c]
    snowy = snow / (snow + _HALF_COVERING_SNOW)
    wetness = max(snowy, min(water / (0.75 * _FIELD_CAPACITY), 1.0))
    conduction = _SOIL_CONDUCTION * (1.0 - 0.7 * snowy)
    warmest = TRIPLE_POINT if snow > 0.1 * _HALF_COVERING_SNOW else _NEVER
    cover = Cover(1.5e5, conduction, surface.deep_temperature[c], absorbed, wetness, 80.0, warmest)
    result = balance(air, heat, surface.land_temperature[c], cover, seconds)

    surface.land_temperature[c] = result.temperature
    warming = conduction * (result.temperature - surface.deep_temperature[c]) / _DEEP_CAPACITY
    surface.deep_temperature[c] += seconds * warming
    melted = (
        min(snow, seconds * result.melting / _FUSION)
        if result.temperature <= TRIPLE_POINT
        else snow
    )
    sublimed = min(snow - melted, seconds * result.evaporation * snowy)
    surface.snow[c] = snow - melted - sublimed
    surface.soil_water[c] = max(0.0, water + melted + sublimed - seconds * result.evaporation)
    return result


@inline
def _add(share: float, rates: Exchange, result: Balance, sums: Array) -> None:
    sums[DRAG] += share * rates.momentum
    sums[SENSIBLE] += share * result.sensible
    sums[EVAPORATION] += share * result.evaporation
    sums[SKIN] += share * result.temperature
    # Screen values are the surface's part here, and the air's part once that is known.
    sums[SCREEN] += share * (1.0 - rates.screen) * result.temperature
    sums[SCREEN_SHARE] += share * rates.screen
    sums[MAST_SHARE] += share * rates.mast
    sums[SCREEN_HUMIDITY] += share * (1.0 - rates.screen) * result.evaporation / rates.heat
