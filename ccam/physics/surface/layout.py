"""The tiles and layers of the surface, and the arrays that hold them."""

from typing import Any, NamedTuple

import numpy as np

from ccam.atmosphere.land import SOIL_THICKNESS
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline

LOW_PLANTS, TREES, BARE, SNOW, SEA_ICE, WATER = range(6)
TILES = 6

SOIL_LAYERS, SNOW_LAYERS, ICE_LAYERS = len(SOIL_THICKNESS), 3, 5

Record = Any
"""One element of a structured array, whose fields are its attributes."""


def _record(*names: str) -> np.dtype:
    return np.dtype((np.record, [(name, float) for name in names]))


SITE = _record(
    "land",  # the fraction of the cell
    "is_ice_sheet",
    "trees",  # the fraction of the land
    "albedo",  # without snow
    "open_roughness",  # m, of the land without trees
    "tree_roughness",
    "low_resistance",  # s/m, of a leaf with open stomata
    "tree_resistance",
    "porosity",
    "field_capacity",
    "wilting_point",
    "pore_exponent",  # Clapp and Hornberger's b
    "saturated_suction",  # m
    "saturated_conductivity",  # m/s
    "ice_thickness",  # m, of sea ice
    "leads",  # the least share of open water in it
    "lake_depth",  # m
    "unresolved_wind",  # m/s
    "most_stable",  # z/L
)

TILE = _record(
    "fraction",  # of the cell
    "leaf_area",  # for each m² of the tile
    "albedo",  # for diffuse light
    "direct_albedo",
    "albedo_contrast",  # half of infrared less visible
    "emissivity",
    "smoothness",  # ln(1 + z/z0), at the lowest level
    "sunlight",  # W/m² absorbed
    "transfer",  # air density times the transfer velocity of heat, kg/m²/s
    "screen_share",  # of the difference from the skin to the lowest level, at 2 m
    "mast_share",  # of the lowest wind, at 10 m
    "intercepted_share",  # of the evaporation, which comes from wet leaves
    "snow_conductance",  # W/m²/K, from the trees to the snow below them
    "snow_temperature",
    "emission",  # W/m², at `skin`
    "emission_by_skin",
    # Into unchanged air, and then their derivatives by its static energy and its water.
    *("skin", "skin_by_energy", "skin_by_water"),
    *("heat", "heat_by_energy", "heat_by_water"),
    *("vapour", "vapour_by_energy", "vapour_by_water"),
    "ground_flux",  # W/m², down
)

LAYER = _record(
    "temperature",
    "capacity",  # J/m²/K
    "resistance",  # K m²/W, of half the layer
    # What elimination from below leaves, for heat and then for soil water.
    *("unforced", "response", "temperature_below", "resistance_below"),
    *("drainage", "wetting"),
)


@inline
def possible_tiles(site: Record) -> range:
    """Most cells are all land or all sea, and reading the other tiles would only fill the cache."""
    return range(0 if site.land > 0.0 else SEA_ICE, TILES if site.land < 1.0 else SEA_ICE)


class Stores(NamedTuple):
    """What the surface carries from step to step. Amounts are for each m² of land."""

    skin_temperature: Array  # (column, tile)
    surface_layer: Array  # (column, tile, z/L or w*), as first guesses
    soil_temperature: Array  # (column, layer)
    soil_water: Array  # kg/m², ice included
    soil_ice: Array
    leaf_water: Array
    snow_mass: Array  # kg/m², liquid included
    snow_enthalpy: Array  # J/m², from that of liquid at 0 °C
    snow_density: Array
    snow_albedo: Array
    sea_ice_temperature: Array
    is_lake: Array  # 1 where the cell's water is a lake that no file describes
    lake_temperature: Array
    lake_ice: Array  # m, over the whole lake


class Surface(NamedTuple):
    """What is fixed, and what the exchange works out in each step and leaves for the ground."""

    sites: Array  # SITE (column,)
    roots: Array  # (column, low plants or trees, layer), adding up to one
    leaf_area: Array  # (column, low plants or trees), today's
    tos: Array  # of the sea or the lake
    siconc: Array  # in percent
    tiles: Array  # TILE (column, tile)
    soil: Array  # LAYER (column, layer)
    snow: Array
    sea_ice: Array
