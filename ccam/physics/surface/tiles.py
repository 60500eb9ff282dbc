"""How much of a cell each tile covers, and how it takes up radiation."""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, power
from ccam.physics.surface.lake import lake_ice_albedo
from ccam.physics.surface.layout import (
    BARE,
    LOW_PLANTS,
    SEA_ICE,
    SNOW,
    TREES,
    WATER,
    Record,
    Stores,
    Surface,
    possible_tiles,
)
from ccam.physics.surface.sea_ice import ice_albedo
from ccam.physics.surface.snow import snow_cover, snow_depth

_SHADING = 0.6  # leaves hide 1 - exp(-0.6 LAI) of the ground
_HEIGHT_BY_ROUGHNESS = 10.0
_WATER_ALBEDO = 0.06
_SNOWY_FOREST_ALBEDO, _SNOWY_BRANCHES_ALBEDO = 0.22, 0.36
_SNOW_CONTRAST = -0.14
_SNOW_ON_SEA_ICE = 0.03  # how much darker than fresh snow it is
_LOW_SUN = 0.15  # Briegleb's (1992) d, by which land is brighter under a low sun


@inline
def _set_optics(tile: Record, albedo: float, direct: float, contrast: float, black: float) -> None:
    tile.albedo, tile.direct_albedo = albedo, direct
    tile.albedo_contrast, tile.emissivity = contrast, black


@inline
def lay_tiles(surface: Surface, stores: Stores, c: int, sun: float, fresh_snow: float) -> None:
    """`sun` is the cosine of the zenith angle, and `fresh_snow` an albedo."""
    site, tiles = surface.sites[c], surface.tiles[c]
    if site.land < 1.0:
        cover = min(0.01 * surface.siconc[c], 1.0 if stores.is_lake[c] else 1.0 - site.leads)
        tiles[SEA_ICE].fraction = (1.0 - site.land) * cover
        tiles[WATER].fraction = (1.0 - site.land) * (1.0 - cover)
        glint = 0.037 / (
            1.1 * (power(sun, 1.4) if sun > 0.0 else 0.0) + 0.15
        )  # Taylor et al. (1996)
        _set_optics(tiles[WATER], _WATER_ALBEDO, glint, 0.0, 0.98)
        if stores.is_lake[c]:
            ice = lake_ice_albedo(stores.skin_temperature[c, SEA_ICE])
        else:
            ice = ice_albedo(stores.sea_ice_temperature[c, 0], fresh_snow - _SNOW_ON_SEA_ICE)
        _set_optics(tiles[SEA_ICE], ice, ice, _SNOW_CONTRAST, 0.98)
    if site.land > 0.0:
        _lay_land(site, tiles, surface.leaf_area[c], snow_cover(stores, c), sun)
        stems = _standing_out(site, surface.leaf_area[c, LOW_PLANTS], snow_depth(stores, c))
        white = stores.snow_albedo[c] + stems * (site.albedo - stores.snow_albedo[c])
        contrast = max(_SNOW_CONTRAST, white - 0.98)
        _set_optics(tiles[SNOW], white, white, contrast, 0.98)


@inline
def _standing_out(site: Record, leaf_area: float, depth: float) -> float:
    """Return the share of open snow that shrubs and stubble hide (after Dickinson et al. 1993)."""
    height = _HEIGHT_BY_ROUGHNESS * site.open_roughness
    return (1.0 - exp(-_SHADING * leaf_area)) * height / (height + depth)


@inline
def _lay_land(site: Record, tiles: Array, leaf_area: Array, snow: float, sun: float) -> None:
    """Snow buries low plants, and lies under trees."""
    green = 1.0 - exp(-_SHADING * leaf_area[LOW_PLANTS])
    open_ground = site.land * (1.0 - site.trees)
    tiles[TREES].fraction = site.land * site.trees
    tiles[SNOW].fraction = open_ground * snow
    tiles[LOW_PLANTS].fraction = open_ground * (1.0 - snow) * green
    tiles[BARE].fraction = open_ground * (1.0 - snow) * (1.0 - green)
    tiles[LOW_PLANTS].leaf_area = leaf_area[LOW_PLANTS] / max(green, 1e-9)
    tiles[TREES].leaf_area = leaf_area[TREES]

    albedo = site.albedo
    direct = albedo * (1.0 + _LOW_SUN) / (1.0 + 2.0 * _LOW_SUN * sun)
    _set_optics(tiles[BARE], albedo, direct, 0.3 * albedo, 0.95)
    _set_optics(tiles[LOW_PLANTS], albedo, direct, 0.6 * albedo, 0.98)
    leafless = max(1.0 - leaf_area[TREES] / 4.0, 0.0)
    snowy = _SNOWY_FOREST_ALBEDO + leafless * (_SNOWY_BRANCHES_ALBEDO - _SNOWY_FOREST_ALBEDO)
    gain = snow * max(snowy - albedo, 0.0)
    _set_optics(tiles[TREES], albedo + gain, direct + gain, 0.6 * albedo * (1.0 - snow), 0.98)


@inline
def share_sunlight(site: Record, tiles: Array, absorbed: float, direct_share: float) -> None:
    """Divide what the cell absorbs among its tiles, by how dark they are."""
    total = 0.0
    for t in possible_tiles(site):
        tile = tiles[t]
        tile.sunlight = 1.0 - tile.albedo - direct_share * (tile.direct_albedo - tile.albedo)
        total += tile.fraction * tile.sunlight
    for t in possible_tiles(site):
        tiles[t].sunlight *= absorbed / total
