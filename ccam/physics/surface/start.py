"""Setting up the surface from its boundary data."""

import numpy as np

from ccam.atmosphere.land import SOIL_DEPTHS, Land, LandState
from ccam.atmosphere.sources import Sea
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.config.land import LandSettings
from ccam.kernels.arrays import Array
from ccam.physics.climate.moisture import FREEZING, FUSION
from ccam.physics.surface import lake, layout, sea_ice, snow, soil
from ccam.physics.surface.layout import Stores, Surface
from ccam.physics.surface.similarity import unresolved_wind
from ccam.physics.surface.vegetation import COVERS, stands

_FEWEST_TREES = 0.025  # of the land. Fewer are not worth a tile.


def build_surface(land: Land, state: State, settings: LandSettings) -> Surface:
    count = state.columns.size
    low, trees = stands(land.cover)
    is_ice_sheet = land.cover[:, list(COVERS).index("ice")] > 0.5
    properties = soil.hydraulic_properties(land.sand, land.clay) | {
        "land": state.land_fraction,
        "is_ice_sheet": is_ice_sheet,
        "trees": np.where(is_ice_sheet | (trees.area < _FEWEST_TREES), 0.0, trees.area),
        "albedo": land.albedo,
        "open_roughness": low.roughness,
        "tree_roughness": trees.roughness,
        "low_resistance": settings.stomatal_resistance * low.resistance,
        "tree_resistance": settings.stomatal_resistance * trees.resistance,
        "unresolved_wind": unresolved_wind(state.columns.width),
        "leads": settings.leads,
        "lake_depth": settings.lake_depth,
        "most_stable": settings.most_stable,
        "ice_thickness": np.where(
            state.columns.lat > 0.0, sea_ice.NORTHERN_THICKNESS, sea_ice.SOUTHERN_THICKNESS
        ),
    }
    sites = np.zeros(count, layout.SITE)
    for name, values in properties.items():
        sites[name] = values
    return Surface(
        sites=sites,
        roots=np.stack([low.roots, trees.roots], axis=1),
        leaf_area=np.zeros((count, 2)),
        tos=state.diagnostics["tos"],
        siconc=state.diagnostics["siconc"],
        tiles=np.zeros((layout.TILES, count), layout.TILE).T,  # each kind together, for the cache
        soil=np.zeros((count, layout.SOIL_LAYERS), layout.LAYER),
        snow=np.zeros((count, layout.SNOW_LAYERS), layout.LAYER),
        sea_ice=np.zeros((count, layout.ICE_LAYERS), layout.LAYER),
    )


def monthly_leaf_area(land: Land) -> Array:
    """Return it as (month, column, low plants or trees). A given total scales both alike."""
    both, season = stands(land.cover), land.growing_season.T
    low, trees = (
        each.bare_leaf_area + season * (each.full_leaf_area - each.bare_leaf_area) for each in both
    )
    total = np.maximum(both[0].area * low + both[1].area * trees, 1e-3)
    scale = np.where(np.isnan(land.leaf_area.T), 1.0, land.leaf_area.T / total)
    scale = 1.0 + land.leaf_area_share * (scale - 1.0)
    return np.stack([scale * low, scale * trees], axis=2)


def fill_stores(stores: Stores, sites: Array, start: LandState, air: Array, fresh: float) -> None:
    """`air` is the lowest level's temperature, and `fresh` the albedo of new snow."""
    start, is_ice_sheet = start.at(SOIL_DEPTHS), sites["is_ice_sheet"] > 0.0
    wilting, capacity, porosity = (
        sites[name][:, None] for name in ("wilting_point", "field_capacity", "porosity")
    )
    content = wilting + start.wetness * (capacity - wilting)
    content = np.where(is_ice_sheet[:, None], porosity, np.clip(content, 0.02, porosity))
    temperature = start.temperature
    temperature[is_ice_sheet] = np.minimum(temperature[is_ice_sheet], FREEZING - 0.1)
    stores.soil_water[:], stores.soil_temperature[:] = content * soil.FULL, temperature
    stores.soil_ice[:] = soil.frozen_at_start(sites, temperature, stores.soil_water)

    amount = np.where(is_ice_sheet, snow.DEEPEST_SNOW, np.minimum(start.snow, snow.DEEPEST_SNOW))
    cold = np.minimum(temperature[:, :1] - FREEZING, 0.0)
    stores.snow_mass[:] = snow.layer_masses(np.where(amount > 0.01, amount, 0.0))
    stores.snow_enthalpy[:] = stores.snow_mass * (snow.ICE_HEAT_CAPACITY * cold - FUSION)
    stores.snow_density[:] = snow.SETTLED_DENSITY
    stores.snow_albedo[:] = np.where(is_ice_sheet, fresh, fresh - 0.06)

    stores.skin_temperature[:] = air[:, None]
    stores.skin_temperature[:, layout.SNOW] = np.minimum(air, FREEZING)
    stores.skin_temperature[:, layout.SEA_ICE] = np.minimum(air, FREEZING)
    stores.sea_ice_temperature[:] = sea_ice.steady_profile(np.minimum(air, SEA_FREEZING))


def fill_lakes(stores: Stores, sites: Array, start: LandState, sea: Sea) -> None:
    """Lakes start from an earlier run's, or else from the usual state that `sea` gives."""
    stores.is_lake[:] = (sea.uncovered > 0.5) & (sites["land"] < 1.0)
    usual = np.column_stack(lake.first_guess(sea.temperature, sea.ice_fraction))
    first = usual if start.lakes is None else np.where(np.isnan(start.lakes), usual, start.lakes)
    stores.lake_temperature[:], stores.lake_ice[:] = first.T
