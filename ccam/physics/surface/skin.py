"""The energy balance of a tile's skin, made linear in the air above it (Best et al. 2004)."""

import math
from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.physics.climate.moisture import (
    FREEZING,
    STEFAN_BOLTZMANN,
    SUBLIMATION,
    VAPORISATION,
    over_ice,
    over_water,
)
from ccam.physics.surface.conduction import Substrate
from ccam.physics.surface.layout import Record
from ccam.physics.surface.similarity import (
    Transfer,
    Weather,
    buoyancy_of,
    heat_transfer,
    lengths_of,
    rates_of,
    sea_roughness,
    stratify,
)

_SALINE = 0.98  # of the humidity at saturation, over sea water
_SETTLED = 0.5  # K
_USUAL_TRANSFER = 0.02  # m/s


class Skin(NamedTuple):
    """It has no heat capacity."""

    roughness: float
    heat_roughness: float
    substrate: Substrate
    is_frozen: bool  # then it sublimates freely, and cannot pass 0 °C
    conductance: float  # m/s, for vapour through stomata or pores
    wet_share: float  # of the leaves
    fastest_drying: float  # kg/m²/s, which would empty them in a step
    fastest_melt: float  # W/m², which would melt all its snow in a step


@inline
def _vapour_transfer(
    skin: Skin, air: Weather, open_air: float, deficit: float
) -> tuple[float, float]:
    """Return the transfer of vapour, and the part of that which is from wet leaves or is dew."""
    if skin.is_frozen or deficit <= 0.0:
        return open_air, open_air
    wet = min(skin.wet_share, skin.fastest_drying / (open_air * deficit))
    pores = air.density * skin.conductance
    return open_air * (wet + (1.0 - wet) * pores / (pores + open_air)), open_air * wet


@inline
def _moistening(skin: Skin, deficit: float) -> float:
    """Roughly how much more vapour the air has at the surface, for its buoyancy alone."""
    if skin.is_frozen or deficit <= 0.0:
        return deficit
    return deficit * skin.conductance / (skin.conductance + _USUAL_TRANSFER)


@inline
def _emit(tile: Record, temperature: float) -> None:
    tile.emission_by_skin = 4.0 * tile.emissivity * STEFAN_BOLTZMANN * temperature**3
    tile.emission = 0.25 * tile.emission_by_skin * temperature


@inline
def _set_fluxes(
    tile: Record, air: Weather, rates: Transfer, moist: float, deficit: float, slope: float
) -> None:
    """From the skin and its derivatives. `slope` is that of saturation with temperature."""
    tile.transfer = rates.heat
    tile.screen_share, tile.mast_share = rates.screen_share, rates.mast_share
    tile.heat = rates.heat * CP_DRY * (tile.skin - air.temperature)
    tile.heat_by_energy = rates.heat * (CP_DRY * tile.skin_by_energy - 1.0)
    tile.heat_by_water = rates.heat * CP_DRY * tile.skin_by_water
    tile.vapour = moist * deficit
    tile.vapour_by_energy = moist * slope * tile.skin_by_energy
    tile.vapour_by_water = moist * (slope * tile.skin_by_water - 1.0)


@inline
def couple_water(
    tile: Record, air: Weather, temperature: float, is_fresh: bool, layer: Array
) -> Transfer:
    deficit = (1.0 if is_fresh else _SALINE) * over_water(temperature, air.pressure)[
        0
    ] - air.humidity
    lengths = lengths_of(air, *sea_roughness(air))
    tile.smoothness = lengths.neutral_momentum
    profile = stratify(air, lengths, buoyancy_of(air, temperature, deficit), layer[0], layer[1])
    layer[0], layer[1] = profile.zeta, profile.gust
    rates = rates_of(air, lengths, profile, heat_transfer(air, profile))
    tile.skin, tile.skin_by_energy, tile.skin_by_water = temperature, 0.0, 0.0
    _emit(tile, temperature)
    _set_fluxes(tile, air, rates, rates.heat, deficit, 0.0)
    return rates


@kernel
def couple_skin(tile: Record, air: Weather, skin: Skin, guess: float, layer: Array) -> Transfer:
    """Balance the skin under unchanged air, and find how it would answer a change.

    Stability and temperature are iterated together. With the last step's stability alone, a skin
    would flip between hot and cold from one step to the next. `layer` holds z/L and w*.
    """
    latent = SUBLIMATION if skin.is_frozen else VAPORISATION
    warmest = FREEZING if skin.is_frozen else math.inf
    ground = 1.0 / skin.substrate.resistance
    absorbed = tile.sunlight + tile.emissivity * air.longwave
    lengths = lengths_of(air, skin.roughness, skin.heat_roughness)
    change, relaxation = 0.0, 0.7
    for _ in range(6):
        guess = min(guess + relaxation * change, warmest)
        saturated, slope = (
            over_ice(guess, air.pressure) if skin.is_frozen else over_water(guess, air.pressure)
        )
        deficit = saturated - air.humidity
        buoyancy = buoyancy_of(air, guess, _moistening(skin, deficit))
        profile = stratify(air, lengths, buoyancy, layer[0], layer[1])
        layer[0], layer[1], dry = profile.zeta, profile.gust, heat_transfer(air, profile)
        if skin.is_frozen:  # a gale that melts all the snow does so in a part of the step
            given = dry * (CP_DRY * (air.temperature - guess) - latent * deficit)
            dry *= skin.fastest_melt / given if given > skin.fastest_melt else 1.0
        moist, wet = _vapour_transfer(skin, air, dry, deficit)
        _emit(tile, guess)
        gain = absorbed - tile.emission - ground * (guess - skin.substrate.temperature)
        gain -= dry * CP_DRY * (guess - air.temperature) + latent * moist * deficit
        stiffness = tile.emission_by_skin + ground + dry * CP_DRY + latent * moist * slope
        last, change = change, min(gain / stiffness, warmest - guess)
        if abs(change) < _SETTLED:
            break
        if change * last < 0.0:
            relaxation *= 0.5

    response = 1.0 / stiffness if gain / stiffness <= change else 0.0  # none while it melts
    tile.skin, tile.smoothness = guess + change, lengths.neutral_momentum
    tile.skin_by_energy, tile.skin_by_water = response * dry, response * latent * moist
    tile.emission += tile.emission_by_skin * change
    tile.intercepted_share = wet / moist if moist > 0.0 else 0.0
    rates = rates_of(air, lengths, profile, dry)
    _set_fluxes(tile, air, rates, moist, deficit + slope * change, slope)
    return rates
