"""What radiation and the output see of the surface."""

import math
from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import over_water
from ccam.physics.surface.layout import SOIL_LAYERS, Record, Stores, Surface, possible_tiles
from ccam.physics.surface.similarity import SCREEN_HEIGHT
from ccam.physics.surface.snow import snow_amount, snow_cover, snow_depth


class Optics(NamedTuple):
    ts: Array
    emissivity: Array
    albedo_visible: Array
    albedo_infrared: Array
    albedo_visible_direct: Array
    albedo_infrared_direct: Array


class Screen(NamedTuple):
    tas: Array
    huss: Array
    uas: Array
    vas: Array
    z0: Array


class Amounts(NamedTuple):
    mrso: Array
    mrsos: Array
    mrfso: Array
    snw: Array
    snc: Array
    snd: Array


@threaded
def report(
    part: Part,
    air: Air,
    surface: Surface,
    stores: Stores,
    optics: Optics,
    screen: Screen,
    amounts: Amounts,
) -> None:
    for c in share(part, len(surface.sites)):
        site, tiles, skins = surface.sites[c], surface.tiles[c], stores.skin_temperature[c]
        _report_optics(site, tiles, skins, optics, c)
        _report_screen(air, site, tiles, skins, screen, c)
        if site.land > 0.0:
            _report_amounts(stores, site.land, amounts, c)


@inline
def _report_optics(site: Record, tiles: Array, skins: Array, out: Optics, c: int) -> None:
    """The temperature is the one that emits what the tiles do together."""
    emissivity = emission = diffuse = direct = contrast = 0.0
    for t in possible_tiles(site):
        tile = tiles[t]
        emissivity += tile.fraction * tile.emissivity
        emission += tile.fraction * tile.emissivity * skins[t] ** 4
        diffuse += tile.fraction * tile.albedo
        direct += tile.fraction * tile.direct_albedo
        contrast += tile.fraction * tile.albedo_contrast
    out.ts[c], out.emissivity[c] = math.sqrt(math.sqrt(emission / emissivity)), emissivity
    out.albedo_visible[c], out.albedo_infrared[c] = diffuse - contrast, diffuse + contrast
    out.albedo_visible_direct[c] = direct - contrast
    out.albedo_infrared_direct[c] = direct + contrast


@inline
def _report_screen(air: Air, site: Record, tiles: Array, skins: Array, out: Screen, c: int) -> None:
    """Follow each tile's own profiles, and take the mean."""
    lapse = air.gravity / CP_DRY
    aloft = air.temperature[c, -1] + lapse * air.height[c, -1]
    temperature = moistening = wind = smoothness = 0.0
    for t in possible_tiles(site):
        tile = tiles[t]
        if tile.fraction > 0.0:
            temperature += tile.fraction * (skins[t] + tile.screen_share * (aloft - skins[t]))
            moistening += tile.fraction * (1.0 - tile.screen_share) * tile.vapour / tile.transfer
            wind += tile.fraction * tile.mast_share
            smoothness += tile.fraction * tile.smoothness
    out.tas[c] = temperature - lapse * SCREEN_HEIGHT
    saturated, _ = over_water(out.tas[c], air.interface_pressure[c, -1])
    out.huss[c] = min(max(air.humidity[c, -1] + moistening, 0.0), saturated)
    out.uas[c], out.vas[c] = wind * air.u[c, -1], wind * air.v[c, -1]
    out.z0[c] = air.height[c, -1] / (exp(smoothness) - 1.0)


@inline
def _report_amounts(stores: Stores, land: float, out: Amounts, c: int) -> None:
    water = ice = 0.0
    for k in range(SOIL_LAYERS):
        water += stores.soil_water[c, k]
        ice += stores.soil_ice[c, k]
    out.mrso[c], out.mrfso[c] = land * water, land * ice
    out.mrsos[c] = land * (stores.soil_water[c, 0] + stores.soil_water[c, 1])
    out.snw[c], out.snd[c] = land * snow_amount(stores, c), land * snow_depth(stores, c)
    out.snc[c] = 100.0 * land * snow_cover(stores, c)
