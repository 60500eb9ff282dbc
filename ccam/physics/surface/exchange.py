"""The fluxes from all the tiles, as linear functions of the lowest level's change."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import EPSILON
from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import FUSION, vapour_pressure_over_water
from ccam.physics.surface.conduction import Substrate
from ccam.physics.surface.lake import lake_ice_cover, lake_ice_substrate
from ccam.physics.surface.layout import (
    BARE,
    SEA_ICE,
    SNOW,
    TREES,
    WATER,
    Record,
    Stores,
    Surface,
    possible_tiles,
)
from ccam.physics.surface.sea_ice import ice_substrate
from ccam.physics.surface.similarity import Transfer, Weather
from ccam.physics.surface.skin import Skin, couple_skin, couple_water
from ccam.physics.surface.snow import snow_amount, snow_cover, snow_substrate
from ccam.physics.surface.soil import bare_conductance, soil_substrate
from ccam.physics.surface.tiles import lay_tiles, share_sunlight
from ccam.physics.surface.vegetation import (
    LEAF_CAPACITY,
    leaf_capacity,
    root_supply,
    stomatal_conductance,
)

# For low plants, trees and bare soil: the resistance from the skin to the ground, in K m²/W,
# and the roughness for heat over that for momentum.
_COVER_RESISTANCE = np.array([0.08, 0.06, 0.05])
_HEAT_ROUGHNESS = np.array([0.1, 0.1, 0.01])
_SNOW_ROUGHNESS, _ICE_ROUGHNESS = 2e-3, 1e-3
_SHALLOWEST_MIXING = 300.0  # m, for gusts


class Forcing(NamedTuple):
    rsds: Array
    rsus: Array
    rsdsdir: Array
    rlds: Array
    cos_zenith: Array
    zmla: Array
    tauu: Array
    tauv: Array


class Coupling(NamedTuple):
    surface_drag: Array
    friction_velocity: Array
    heat_flux: Array
    heat_flux_by_energy: Array
    heat_flux_by_water: Array
    vapour_flux: Array
    vapour_flux_by_energy: Array
    vapour_flux_by_water: Array


@threaded
def exchange(
    part: Part,
    air: Air,
    forcing: Forcing,
    surface: Surface,
    stores: Stores,
    coupling: Coupling,
    fresh_snow: float,
    seconds: float,
) -> None:
    for c in share(part, len(surface.sites)):
        site, tiles = surface.sites[c], surface.tiles[c]
        weather = _weather(air, forcing, site, c, _wind_speed(air, forcing, coupling, c))
        is_lake = stores.is_lake[c] > 0.0
        if is_lake:
            surface.tos[c] = stores.lake_temperature[c]
            surface.siconc[c] = 100.0 * lake_ice_cover(stores, c)
        lay_tiles(surface, stores, c, max(forcing.cos_zenith[c], 0.0), fresh_snow)
        direct_share = min(forcing.rsdsdir[c] / max(forcing.rsds[c], 1e-9), 1.0)
        share_sunlight(site, tiles, forcing.rsds[c] - forcing.rsus[c], direct_share)

        drag = stress = 0.0
        if site.land > 0.0:
            drag, stress = _couple_land(surface, stores, c, weather, seconds)
        if tiles[SEA_ICE].fraction > 0.0:
            if is_lake:
                ice = lake_ice_substrate(stores, c)
            else:
                ice = ice_substrate(
                    site, stores.sea_ice_temperature[c], surface.sea_ice[c], seconds
                )
            skin = _frozen_skin(_ICE_ROUGHNESS, ice, math.inf)
            last = stores.skin_temperature[c, SEA_ICE], stores.surface_layer[c, SEA_ICE]
            rates = couple_skin(tiles[SEA_ICE], weather, skin, *last)
            drag, stress = _with_drag(drag, stress, tiles[SEA_ICE], rates)
        if tiles[WATER].fraction > 0.0:
            rates = couple_water(
                tiles[WATER], weather, surface.tos[c], is_lake, stores.surface_layer[c, WATER]
            )
            drag, stress = _with_drag(drag, stress, tiles[WATER], rates)
        coupling.surface_drag[c] = drag
        coupling.friction_velocity[c] = math.sqrt(stress / weather.density)
        _sum_fluxes(site, tiles, coupling, c)


@inline
def _wind_speed(air: Air, forcing: Forcing, coupling: Coupling, c: int) -> float:
    """Return the speed at which the last step's turbulence left the lowest level, if it has acted.

    The dynamics has since added what friction is about to remove, and more in a longer step.
    """
    stress = math.sqrt(forcing.tauu[c] ** 2 + forcing.tauv[c] ** 2)
    if stress > 0.0:
        return stress / coupling.surface_drag[c]
    return math.sqrt(np.float64(air.u[c, -1]) ** 2 + np.float64(air.v[c, -1]) ** 2)


@inline
def _weather(air: Air, forcing: Forcing, site: Record, c: int, speed: float) -> Weather:
    height = air.height[c, -1]
    return Weather(
        height,
        math.sqrt(speed**2 + site.unresolved_wind**2),
        air.temperature[c, -1] + air.gravity * height / CP_DRY,
        np.float64(air.humidity[c, -1]),
        air.density[c, -1],
        air.interface_pressure[c, -1],
        max(forcing.zmla[c], _SHALLOWEST_MIXING),
        air.gravity,
        max(forcing.rsds[c], 0.0),
        forcing.rlds[c],
        site.most_stable,
    )


@inline
def _frozen_skin(roughness: float, substrate: Substrate, fastest_melt: float) -> Skin:
    return Skin(roughness, 0.1 * roughness, substrate, True, 0.0, 0.0, 0.0, fastest_melt)


@inline
def _with_drag(drag: float, stress: float, tile: Record, rates: Transfer) -> tuple[float, float]:
    more = tile.fraction * rates.momentum
    return drag + more, stress + more * rates.speed


@inline
def _couple_land(
    surface: Surface, stores: Stores, c: int, air: Weather, seconds: float
) -> tuple[float, float]:
    """Return the land's parts of the drag and of the stress."""
    site, tiles, cover = surface.sites[c], surface.tiles[c], snow_cover(stores, c)
    soil = soil_substrate(site, stores, c, surface.soil[c], seconds)
    snow = snow_substrate(stores, c, surface.snow[c], soil, seconds) if cover > 0.0 else soil
    wet_share = min(stores.leaf_water[c] / max(leaf_capacity(site, tiles), 1e-9), 1.0)
    deficit = vapour_pressure_over_water(air.temperature) - air.humidity * air.pressure / EPSILON

    drag = stress = 0.0
    for t in range(SNOW + 1):
        tile = tiles[t]
        if tile.fraction <= 0.0:
            continue
        if t == SNOW:
            # What stands out of the snow keeps some of the land's roughness.
            roughness = max(_SNOW_ROUGHNESS, 0.1 * site.open_roughness)
            skin = _frozen_skin(
                roughness, snow, FUSION * snow_amount(stores, c) / (cover * seconds)
            )
        else:
            roughness = site.tree_roughness if t == TREES else site.open_roughness
            below = _under_cover(tile, _COVER_RESISTANCE[t], soil, snow, cover * (t == TREES))
            if t == BARE:
                conductance, wet = bare_conductance(site, stores, c), 0.0
            else:
                leaves = tile.leaf_area * root_supply(site, stores, c, surface.roots[c, t])
                conductance = leaves * stomatal_conductance(site, t, air.sunlight, deficit)
                wet = wet_share
            drying = wet * LEAF_CAPACITY * tile.leaf_area / seconds
            heat_roughness = _HEAT_ROUGHNESS[t] * roughness
            skin = Skin(roughness, heat_roughness, below, False, conductance, wet, drying, math.inf)
        rates = couple_skin(
            tile, air, skin, stores.skin_temperature[c, t], stores.surface_layer[c, t]
        )
        drag, stress = _with_drag(drag, stress, tile, rates)
    return drag, stress


@inline
def _under_cover(
    tile: Record, resistance: float, soil: Substrate, snow: Substrate, snowy: float
) -> Substrate:
    """Soil and snow side by side, behind the resistance of the plants or litter."""
    to_soil = (1.0 - snowy) / (resistance + soil.resistance)
    to_snow = snowy / (resistance + snow.resistance)
    tile.snow_conductance, tile.snow_temperature = to_snow, snow.temperature
    both = 1.0 / (to_soil + to_snow)
    return Substrate(both * (to_soil * soil.temperature + to_snow * snow.temperature), both)


@inline
def _sum_fluxes(site: Record, tiles: Array, coupling: Coupling, c: int) -> None:
    coupling.heat_flux[c] = coupling.vapour_flux[c] = 0.0
    coupling.heat_flux_by_energy[c] = coupling.vapour_flux_by_energy[c] = 0.0
    coupling.heat_flux_by_water[c] = coupling.vapour_flux_by_water[c] = 0.0
    for t in possible_tiles(site):
        tile = tiles[t]
        if tile.fraction > 0.0:
            coupling.heat_flux[c] += tile.fraction * tile.heat
            coupling.heat_flux_by_energy[c] += tile.fraction * tile.heat_by_energy
            coupling.heat_flux_by_water[c] += tile.fraction * tile.heat_by_water
            coupling.vapour_flux[c] += tile.fraction * tile.vapour
            coupling.vapour_flux_by_energy[c] += tile.fraction * tile.vapour_by_energy
            coupling.vapour_flux_by_water[c] += tile.fraction * tile.vapour_by_water
