"""The kinds of land cover, and the stomata (Jarvis 1976), roots and wet leaves of their plants."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.land import SOIL_THICKNESS
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.surface.layout import (
    LOW_PLANTS,
    SOIL_LAYERS,
    TREES,
    Record,
    Stores,
)
from ccam.physics.surface.soil import liquid_content

LEAF_CAPACITY = 0.2  # kg/m² of leaf
_UNSTRESSED = 0.7  # of the water between the wilting point and field capacity
_TREE_DEFICIT = 3e-4  # per pascal of vapour deficit
_CAUGHT, _CAUGHT_IN_SHOWERS = 0.5, 0.25  # of the rain that falls on dry plants


class Plants(NamedTuple):
    bare_leaf_area: float  # out of season
    full_leaf_area: float
    resistance: float  # s/m, of a leaf with open stomata
    root_depth: float  # m, over which roots thin by a factor e
    roughness: float  # m


class Cover(NamedTuple):
    trees: float  # the fraction of the ground under them
    tree: Plants
    low: Plants


_NEEDLELEAF = Plants(4.0, 4.5, 300.0, 0.45, 1.2)
_RAIN_FOREST = Plants(5.5, 5.5, 220.0, 1.5, 2.0)
_LARCH = Plants(0.3, 3.5, 250.0, 0.4, 1.0)
_BROADLEAF = Plants(0.5, 5.0, 175.0, 0.6, 1.2)
_MIXED = Plants(2.0, 4.8, 230.0, 0.55, 1.2)
_WOODLAND = Plants(2.0, 4.0, 220.0, 0.9, 0.8)
_GRASS = Plants(0.3, 2.2, 110.0, 0.35, 0.04)
_TALL_GRASS = Plants(0.6, 3.0, 110.0, 0.5, 0.1)
_CROPS = Plants(0.3, 3.5, 100.0, 0.4, 0.08)

COVERS = {  # the IGBP's classes 1 to 16
    "evergreen needleleaf forest": Cover(0.85, _NEEDLELEAF, _TALL_GRASS),
    "evergreen broadleaf forest": Cover(0.95, _RAIN_FOREST, _TALL_GRASS),
    "deciduous needleleaf forest": Cover(0.75, _LARCH, _TALL_GRASS),
    "deciduous broadleaf forest": Cover(0.85, _BROADLEAF, _TALL_GRASS),
    "mixed forest": Cover(0.85, _MIXED, _TALL_GRASS),
    "closed shrubland": Cover(0.05, _WOODLAND, Plants(0.7, 2.0, 170.0, 0.7, 0.15)),
    "open shrubland": Cover(0.0, _WOODLAND, Plants(0.2, 1.2, 150.0, 0.6, 0.06)),
    "woody savanna": Cover(0.6, _WOODLAND, _TALL_GRASS),
    "savanna": Cover(0.3, _WOODLAND, _TALL_GRASS),
    "grassland": Cover(0.02, _WOODLAND, _GRASS),
    "wetland": Cover(0.15, _MIXED, _TALL_GRASS),
    "cropland": Cover(0.03, _BROADLEAF, _CROPS),
    "town": Cover(0.2, _BROADLEAF, Plants(0.2, 1.0, 110.0, 0.4, 0.5)),
    "cropland and natural plants": Cover(0.3, _BROADLEAF, _CROPS),
    "ice": Cover(0.0, _WOODLAND, Plants(0.0, 0.0, 150.0, 0.3, 0.002)),
    "barren": Cover(0.0, _WOODLAND, Plants(0.0, 0.1, 150.0, 0.6, 0.005)),
}


class Stand(NamedTuple):
    """The low plants, or the trees, of all the classes in each cell."""

    area: Array
    bare_leaf_area: Array
    full_leaf_area: Array
    resistance: Array
    roughness: Array
    roots: Array


def stands(cover: Array) -> tuple[Stand, Stand]:
    """Return the low plants and the trees, given each class's fraction of the land."""
    trees = np.array([kind.trees for kind in COVERS.values()])
    return (
        _stand(cover * (1.0 - trees), [kind.low for kind in COVERS.values()]),
        _stand(cover * trees, [kind.tree for kind in COVERS.values()]),
    )


def _stand(areas: Array, kinds: list[Plants]) -> Stand:
    weights = areas + 1e-12

    def mean(values: Array) -> Array:
        return (weights * values).sum(axis=1) / weights.sum(axis=1)

    bare, full, resistance, depth, roughness = np.array(kinds).T
    edges = np.r_[0.0, np.cumsum(SOIL_THICKNESS)]
    deeper = np.stack([mean(np.exp(-edge / depth)) for edge in edges], axis=1)
    return Stand(
        area=areas.sum(axis=1),
        bare_leaf_area=mean(bare),
        full_leaf_area=mean(full),
        resistance=1.0 / mean(1.0 / resistance),
        roughness=np.exp(mean(np.log(roughness))),
        roots=-np.diff(deeper) / (1.0 - deeper[:, -1:]),
    )


@inline
def _availability(site: Record, stores: Stores, c: int, k: int) -> float:
    usable = _UNSTRESSED * (site.field_capacity - site.wilting_point)
    return min(max((liquid_content(stores, c, k) - site.wilting_point) / usable, 0.0), 1.0)


@inline
def root_supply(site: Record, stores: Stores, c: int, roots: Array) -> float:
    """From 0 where the plants wilt to 1 where they have all the water that they can use."""
    supply = 0.0
    for k in range(SOIL_LAYERS):
        supply += roots[k] * _availability(site, stores, c, k)
    return supply


@inline
def take_up(site: Record, stores: Stores, c: int, roots: Array, water: float) -> None:
    """Draw water from the layers in proportion to what their roots can get."""
    supply = root_supply(site, stores, c, roots)
    for k in range(SOIL_LAYERS):
        weight = _availability(site, stores, c, k) / supply if supply > 0.0 else 1.0
        stores.soil_water[c, k] -= water * roots[k] * weight


@inline
def stomatal_conductance(site: Record, kind: int, sunlight: float, deficit: float) -> float:
    """In m/s for each m² of well-watered leaf, with the light response of the IFS."""
    light = min((0.004 * sunlight + 0.05) / (0.81 * (0.004 * sunlight + 1.0)), 1.0)
    if kind == TREES:
        return light / (site.tree_resistance * (1.0 + _TREE_DEFICIT * max(deficit, 0.0)))
    return light / site.low_resistance


@inline
def leaf_capacity(site: Record, tiles: Array) -> float:
    """The water that the leaves can hold, in kg for each m² of land."""
    low, trees = tiles[LOW_PLANTS], tiles[TREES]
    leaves = low.fraction * low.leaf_area + trees.fraction * trees.leaf_area
    return LEAF_CAPACITY * leaves / site.land


@inline
def intercept(
    site: Record, tiles: Array, held: float, rain: float, showers: float
) -> tuple[float, float]:
    """Return the water on the leaves after this rain, of which some fell as showers, and the drip.

    Leaves catch less as they fill. A store that has been overdrawn gives a negative drip.
    """
    capacity = leaf_capacity(site, tiles)
    if capacity <= 0.0:
        return 0.0, held + rain
    plants = (tiles[LOW_PLANTS].fraction + tiles[TREES].fraction) / site.land
    caught = plants * (_CAUGHT * (rain - showers) + _CAUGHT_IN_SHOWERS * showers)
    kept = min(max((held + caught) / (1.0 + caught / capacity), 0.0), capacity)
    return kept, held + rain - kept
