"""Three layers of snow, which settle, age, hold melt water and refreeze it (after Essery 2015)."""

import numpy as np

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import FREEZING, FUSION, ICE_DENSITY
from ccam.physics.surface.conduction import Substrate, eliminate, flux_below
from ccam.physics.surface.layout import SNOW_LAYERS, Record, Stores

ICE_HEAT_CAPACITY = 2100.0  # J/kg/K
DEEPEST_SNOW = 1500.0  # kg/m². Ice sheets always have this much.
FRESH_DENSITY, SETTLED_DENSITY, _WET_DENSITY = 100.0, 300.0, 500.0
_SETTLING_TIME = 200 * 3600.0
_COLD_AGEING_TIME, _MELT_AGEING_TIME = 1000 * 3600.0, 100 * 3600.0
_OLD_ALBEDO, _MELTED_ALBEDO = 0.6, 0.5
_ICE_SHEET_OLD_ALBEDO, _ICE_SHEET_MELTED_ALBEDO = 0.81, 0.65
_RENEWING_SNOWFALL = 10.0  # kg/m²
_HELD_WATER = 0.05  # for each kg of ice
_COVERING_DEPTH = 0.1  # m
_TOP_MASS, _MIDDLE_MASS = 15.0, 70.0  # kg/m², at most
_TRACE = 1e-6  # kg/m²
_LEAST_ENTHALPY = -FUSION - 110.0 * ICE_HEAT_CAPACITY  # J/kg


def layer_masses(total: Array) -> Array:
    top = np.minimum(total / 3.0, _TOP_MASS)
    middle = np.minimum((total - top) / 2.0, _MIDDLE_MASS)
    return np.stack([top, middle, total - top - middle], axis=1)


@inline
def snow_amount(stores: Stores, c: int) -> float:
    return stores.snow_mass[c, 0] + stores.snow_mass[c, 1] + stores.snow_mass[c, 2]


@inline
def snow_depth(stores: Stores, c: int) -> float:
    depth = 0.0
    for k in range(SNOW_LAYERS):
        depth += stores.snow_mass[c, k] / stores.snow_density[c, k]
    return depth


@inline
def snow_cover(stores: Stores, c: int) -> float:
    """Thin snow lies in patches (Dutra et al. 2010)."""
    return min(snow_depth(stores, c) / _COVERING_DEPTH, 1.0)


@inline
def snow_substrate(
    stores: Stores, c: int, layers: Array, soil: Substrate, seconds: float
) -> Substrate:
    """For each m² that the snow covers."""
    cover = snow_cover(stores, c)
    for k in range(SNOW_LAYERS):
        mass, density = stores.snow_mass[c, k], stores.snow_density[c, k]
        conductivity = 2.24 * (density / ICE_DENSITY) ** 2 + 0.024  # through ice, and through air
        sensible = min(stores.snow_enthalpy[c, k] / mass + FUSION, 0.0)
        layers[k].temperature = FREEZING + sensible / ICE_HEAT_CAPACITY
        layers[k].capacity = ICE_HEAT_CAPACITY * mass / cover
        layers[k].resistance = 0.5 * mass / (cover * density * conductivity)
    return eliminate(layers, soil, seconds)


@inline
def heat_snow(stores: Stores, c: int, layers: Array, flux: float, seconds: float) -> float:
    """Conduct a flux down, and return what reaches the soil. Both are for each m² of land."""
    cover = snow_cover(stores, c)
    if cover > 0.0:
        for k in range(SNOW_LAYERS):
            below = cover * flux_below(layers[k], flux / cover, FREEZING)
            stores.snow_enthalpy[c, k] += seconds * (flux - below)
            flux = below
    return flux


@inline
def add_ice(stores: Stores, c: int, mass: float) -> None:
    """Add snowfall less sublimation to the top layer."""
    old = stores.snow_mass[c, 0]
    if mass > 0.0:
        stores.snow_density[c, 0] = (old + mass) / (
            old / stores.snow_density[c, 0] + mass / FRESH_DENSITY
        )
    stores.snow_mass[c, 0] += mass
    stores.snow_enthalpy[c, 0] -= FUSION * mass


@inline
def percolate(stores: Stores, c: int, water: float, seconds: float) -> tuple[float, float]:
    """Let rain and melt water down, and settle the layers. Return the water and heat that leave."""
    heat = 0.0
    for k in range(SNOW_LAYERS):
        mass, enthalpy = stores.snow_mass[c, k] + water, stores.snow_enthalpy[c, k] + heat
        ice = min(-enthalpy / FUSION, mass)
        kept = min(mass, (1.0 + _HELD_WATER) * ice) if ice > _TRACE else 0.0
        # A remnant cannot hold the cold of all the snow that has sublimated.
        kept_enthalpy = max(enthalpy, _LEAST_ENTHALPY * kept) if kept > 0.0 else 0.0
        stores.snow_mass[c, k], stores.snow_enthalpy[c, k] = kept, kept_enthalpy
        water, heat = mass - kept, enthalpy - kept_enthalpy
        shortfall = (_WET_DENSITY if kept > ice else SETTLED_DENSITY) - stores.snow_density[c, k]
        stores.snow_density[c, k] += max(shortfall, 0.0) * seconds / (seconds + _SETTLING_TIME)
    return water, heat


@inline
def _move(stores: Stores, c: int, source: int, target: int, mass: float) -> None:
    if mass <= 0.0:
        return
    masses, density = stores.snow_mass[c], stores.snow_density[c]
    enthalpy = stores.snow_enthalpy[c, source] * (mass / masses[source])
    volume = masses[target] / density[target] + mass / density[source]
    stores.snow_enthalpy[c, source] -= enthalpy
    stores.snow_enthalpy[c, target] += enthalpy
    masses[source] -= mass
    masses[target] += mass
    density[target] = masses[target] / volume


@inline
def divide_layers(stores: Stores, c: int) -> None:
    """Move snow between the layers, until they have the masses that `layer_masses` gives."""
    masses, rest = stores.snow_mass[c], snow_amount(stores, c)
    for k in range(SNOW_LAYERS - 1):
        wanted = min(rest / (SNOW_LAYERS - k), _TOP_MASS if k == 0 else _MIDDLE_MASS)
        _move(stores, c, k, k + 1, masses[k] - wanted)
        for lower in range(k + 1, SNOW_LAYERS):
            _move(stores, c, lower, k, min(wanted - masses[k], masses[lower]))
        rest -= wanted


@inline
def exchange_with_glacier(site: Record, stores: Stores, c: int) -> tuple[float, float]:
    """Return the mass and heat that turn into glacier ice. An ice sheet also makes up losses."""
    excess = snow_amount(stores, c) - DEEPEST_SNOW
    if excess <= 0.0 and not site.is_ice_sheet:
        return 0.0, 0.0
    heat = excess * stores.snow_enthalpy[c, -1] / stores.snow_mass[c, -1]
    stores.snow_mass[c, -1] -= excess
    stores.snow_enthalpy[c, -1] -= heat
    return excess, heat


@inline
def aged_albedo(
    site: Record, albedo: float, fresh: float, is_melting: bool, snowfall: float, seconds: float
) -> float:
    if is_melting:
        ageing = seconds / _MELT_AGEING_TIME
        old = _ICE_SHEET_MELTED_ALBEDO if site.is_ice_sheet else _MELTED_ALBEDO
    else:
        ageing = seconds / _COLD_AGEING_TIME
        old = _ICE_SHEET_OLD_ALBEDO if site.is_ice_sheet else min(_OLD_ALBEDO, albedo)
    renewal = seconds * snowfall / _RENEWING_SNOWFALL
    return (albedo + ageing * old + renewal * fresh) / (1.0 + ageing + renewal)
