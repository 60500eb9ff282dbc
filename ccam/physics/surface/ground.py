"""Giving the tiles their shares of the fluxes that the air got, and stepping what lies below."""

from typing import NamedTuple

from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.moisture import FREEZING, FUSION, VAPORISATION
from ccam.physics.surface import snow, soil
from ccam.physics.surface.lake import heat_lake
from ccam.physics.surface.layout import (
    BARE,
    ICE_LAYERS,
    LOW_PLANTS,
    SEA_ICE,
    SNOW,
    TREES,
    WATER,
    Stores,
    Surface,
    possible_tiles,
)
from ccam.physics.surface.sea_ice import heat_ice
from ccam.physics.surface.vegetation import intercept, take_up


class Received(NamedTuple):
    hfss: Array
    evspsbl: Array
    energy_change: Array
    water_change: Array
    rlds: Array
    pr: Array
    prsn: Array
    prc: Array


class Budget(NamedTuple):
    rlus: Array
    hfls: Array
    mrro: Array
    mrros: Array
    snm: Array
    heat_to_sea: Array
    water_to_sea: Array


class Constants(NamedTuple):
    fresh_snow_albedo: float
    runoff_shape: float
    seconds: float


@threaded
def advance(
    part: Part, got: Received, surface: Surface, stores: Stores, out: Budget, constants: Constants
) -> None:
    for c in share(part, len(surface.sites)):
        _settle_fluxes(got, surface, stores, out, c)
        out.heat_to_sea[c] = out.water_to_sea[c] = 0.0
        if surface.sites[c].land < 1.0:
            _advance_sea(got, surface, stores, out, c, constants.seconds)
        if surface.sites[c].land > 0.0:
            _advance_land(got, surface, stores, out, c, constants)


@inline
def _settle_fluxes(got: Received, surface: Surface, stores: Stores, out: Budget, c: int) -> None:
    """Each tile passes down all that it does not give to the air, so no energy is lost."""
    site, tiles = surface.sites[c], surface.tiles[c]
    energy, water = got.energy_change[c], got.water_change[c]
    other_heat, other_vapour = got.hfss[c], got.evspsbl[c]
    for t in possible_tiles(site):
        tile = tiles[t]
        if tile.fraction > 0.0:
            warming = tile.skin_by_energy * energy + tile.skin_by_water * water
            if t in (SNOW, SEA_ICE):
                warming = min(warming, FREEZING - tile.skin)
            tile.skin += warming
            tile.emission += tile.emission_by_skin * warming
            tile.heat += tile.heat_by_energy * energy + tile.heat_by_water * water
            tile.vapour += tile.vapour_by_energy * energy + tile.vapour_by_water * water
            other_heat -= tile.fraction * tile.heat
            other_vapour -= tile.fraction * tile.vapour

    upward = latent_heat = mean_skin = 0.0
    for t in possible_tiles(site):
        tile = tiles[t]
        if tile.fraction > 0.0:
            tile.heat += other_heat
            tile.vapour += other_vapour
            latent = (VAPORISATION + FUSION * (t in (SNOW, SEA_ICE))) * tile.vapour
            longwave = tile.emissivity * got.rlds[c] - tile.emission
            tile.ground_flux = tile.sunlight + longwave - tile.heat - latent
            upward += tile.fraction * (got.rlds[c] - longwave)
            latent_heat += tile.fraction * latent
            mean_skin += tile.fraction * tile.skin
        else:
            tile.vapour = tile.ground_flux = tile.snow_conductance = 0.0
    out.rlus[c], out.hfls[c] = upward, latent_heat
    for t in possible_tiles(site):  # an absent tile will start from the cell's mean
        stores.skin_temperature[c, t] = tiles[t].skin if tiles[t].fraction > 0.0 else mean_skin


@inline
def _advance_sea(
    got: Received, surface: Surface, stores: Stores, out: Budget, c: int, seconds: float
) -> None:
    """Water melts the snow that falls on it. The sea is prescribed, and takes what reaches it."""
    ice, water = surface.tiles[c, SEA_ICE], surface.tiles[c, WATER]
    area = ice.fraction + water.fraction
    heat = water.fraction * water.ground_flux - area * FUSION * got.prsn[c]
    if stores.is_lake[c]:
        heat += ice.fraction * (ice.ground_flux + FUSION * ice.vapour)
        heat = area * heat_lake(surface.sites[c], stores, c, heat / area, seconds)
    elif ice.fraction > 0.0:
        passed = heat_ice(
            stores.sea_ice_temperature[c], surface.sea_ice[c], ice.ground_flux, seconds
        )
        heat += ice.fraction * (passed + FUSION * ice.vapour)
    else:
        for k in range(ICE_LAYERS):
            stores.sea_ice_temperature[c, k] = SEA_FREEZING
    evaporation = ice.fraction * ice.vapour + water.fraction * water.vapour
    out.heat_to_sea[c], out.water_to_sea[c] = heat, area * got.pr[c] - evaporation


@inline
def _advance_land(
    got: Received, surface: Surface, stores: Stores, out: Budget, c: int, constants: Constants
) -> None:
    site, tiles, seconds = surface.sites[c], surface.tiles[c], constants.seconds
    trees = tiles[TREES]
    into_ground = 0.0
    for t in range(SNOW + 1):
        into_ground += tiles[t].fraction * tiles[t].ground_flux / site.land
    under_trees = trees.snow_conductance * (trees.skin - trees.snow_temperature)
    into_snow = site.trees * under_trees
    into_snow += tiles[SNOW].fraction * tiles[SNOW].ground_flux / site.land

    throughfall = _water_plants(got, surface, stores, c, seconds)
    on_snow = snow.snow_cover(stores, c) * max(throughfall, 0.0)
    into_soil = into_ground - into_snow
    into_soil += snow.heat_snow(stores, c, surface.snow[c], into_snow, seconds)
    outflow, heat = _advance_snow(got, surface, stores, out, c, on_snow, constants)

    supply = (throughfall - on_snow + outflow) / seconds
    runoff = soil.surface_runoff(site, stores, c, supply, constants.runoff_shape)
    evaporation = tiles[BARE].fraction * tiles[BARE].vapour / site.land
    stores.soil_water[c, 0] += seconds * (supply - runoff - evaporation)
    drained = soil.move_water(site, stores, c, surface.soil[c], seconds)
    soil.heat_soil(site, stores, c, surface.soil[c], into_soil, heat, seconds)
    out.mrros[c], out.mrro[c] = site.land * runoff, site.land * (runoff + drained / seconds)
    out.snm[c] = site.land * max(outflow - on_snow, 0.0) / seconds


@inline
def _water_plants(got: Received, surface: Surface, stores: Stores, c: int, seconds: float) -> float:
    """Take what evaporated from the leaves and through the roots. Return the throughfall."""
    site, tiles, held = surface.sites[c], surface.tiles[c], stores.leaf_water[c]
    for t in (LOW_PLANTS, TREES):
        if tiles[t].fraction > 0.0:
            lost = seconds * tiles[t].fraction * tiles[t].vapour / site.land
            from_leaves = min(lost * tiles[t].intercepted_share, held) if lost > 0.0 else lost
            held -= from_leaves
            take_up(site, stores, c, surface.roots[c, t], lost - from_leaves)
    rain = seconds * (got.pr[c] - got.prsn[c])
    showers = rain * min(got.prc[c] / got.pr[c], 1.0) if got.pr[c] > 0.0 else 0.0
    stores.leaf_water[c], throughfall = intercept(site, tiles, held, rain, showers)
    return throughfall


@inline
def _advance_snow(
    got: Received,
    surface: Surface,
    stores: Stores,
    out: Budget,
    c: int,
    rain: float,
    constants: Constants,
) -> tuple[float, float]:
    """Return the water and the heat that leave its base."""
    site, tile, seconds = surface.sites[c], surface.tiles[c, SNOW], constants.seconds
    fresh = constants.fresh_snow_albedo
    if snow.snow_amount(stores, c) <= 0.0 and got.prsn[c] <= 0.0:
        stores.snow_albedo[c] = fresh
        return 0.0, 0.0
    sublimation = tile.fraction * tile.vapour / site.land
    snow.add_ice(stores, c, seconds * (got.prsn[c] - sublimation))
    is_melting = stores.snow_enthalpy[c, 0] > -FUSION * stores.snow_mass[c, 0] * (1.0 - 1e-6)
    is_melting = is_melting and stores.skin_temperature[c, SNOW] > FREEZING - 0.5
    stores.snow_albedo[c] = snow.aged_albedo(
        site, stores.snow_albedo[c], fresh, is_melting, got.prsn[c], seconds
    )
    outflow, heat = snow.percolate(stores, c, rain, seconds)
    snow.divide_layers(stores, c)
    ice, ice_heat = snow.exchange_with_glacier(site, stores, c)
    out.water_to_sea[c] += site.land * ice / seconds
    out.heat_to_sea[c] += site.land * ice_heat / seconds
    return outflow, heat
