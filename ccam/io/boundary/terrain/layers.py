"""Laying a user's terrain and land masks over the bundled ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ccam.io.boundary.terrain.checks import Layer, check_land, read_layer, share_of_globe
from ccam.io.boundary.terrain.files import Tile
from ccam.io.boundary.terrain.land_mask import Mask, bundled_on, merge, read_mask
from ccam.io.boundary.terrain.raster import Patch, Window
from ccam.kernels.arrays import Array

_LOWEST_LAND = -450.0  # beside the Dead Sea
_LOWEST_COAST = -8.0  # a polder
_HIGHEST_LAKE_BED = 500.0  # relief data give the beds of the Great Lakes, the Caspian and Baikal
_LOWEST_ISLAND = 100.0  # that a coarse file may add to the bundled land
_WIDEST_LAKE = 2.0  # degrees from its shore
_SQUARE_DEGREES = 41253.0  # on the globe


class _Earth(NamedTuple):
    """The bundled fields on a patch."""

    height: Array
    land: Array
    lakes: Array


def lay_over_bundled(
    terrain: list[list[Tile]],
    masks: list[list[Tile]],
    windows: Sequence[Window],
    widest_blend: float,
    notes: list[str],
) -> tuple[list[Array], list[Array]]:
    """Return height and land fraction on each window. The first window is the globe."""
    bundled = [bundled_on(windows, name) for name in ("orog", "sftlf", "lakes")]
    layers = [read_layer(tiles, windows, bundled[0][0], notes) for tiles in terrain]
    is_earth = all(layer.is_earth for layer in layers)
    real_land = bundled[1][0] if is_earth else None
    chosen = [read_mask([t.values for t in tiles], windows, real_land, notes) for tiles in masks]

    heights, lands = ([field.copy() for field in fields] for fields in bundled[:2])
    for tiles, layer in zip(terrain, layers, strict=True):
        layer = layer._replace(is_earth=is_earth)
        own = [tile.land for tile in tiles if tile.land]
        stack = [read_mask(own, windows, real_land, notes), *chosen] if own else chosen
        # Another planet's basins are dry only if the settings name a mask.
        may_sink = is_earth or bool(chosen) or layer.lowest > _LOWEST_LAND
        globe = layer.patches[0]
        side = np.sqrt(_SQUARE_DEGREES * share_of_globe(globe.cover, globe.window))
        for number, patch in enumerate(layer.patches):
            if patch.extent.any():
                rows = patch.rows
                earth = _Earth(*(fields[number][rows] for fields in bundled))
                given = [each[number] for each in stack]
                mask = Mask(*(f[rows] for f in merge(given, windows[number]))) if given else None
                new = _surface(layer, patch, earth, mask, may_sink)
                beneath = heights[number][rows], lands[number][rows]
                _blend(beneath, new, patch, mask, earth.lakes, min(widest_blend, 0.15 * side))
        if not stack:
            check_land(layer, lands[0], bundled[1][0], notes)
    for patches in chosen:
        for patch, land in zip(patches, lands, strict=True):
            land[patch.rows] += patch.cover * (patch.means[0] - land[patch.rows])
    return heights, lands


def _surface(
    layer: Layer, patch: Patch, earth: _Earth, mask: Mask | None, may_sink: bool
) -> tuple[Array, Array]:
    """Return height and land fraction: land at its true height, and water at its surface."""
    above, depth, low = patch.means
    land = 1.0 - low if layer.has_sea_floor else earth.land
    dry: Array = np.zeros_like(low)  # the share of the low ground that is land
    coastal, hollow = np.zeros(low.shape, bool), np.zeros_like(low)
    if layer.is_earth:
        hollow = np.minimum(earth.height, 0.0)
        coastal = _is_near(earth.land + earth.lakes < 0.98, layer, patch.window)
        coastal |= (abs(patch.window.lat) > 60.0)[:, None]  # ice rests on ground below sea level
        is_polder = (hollow < 0.0) & (earth.land > 0.5) & (depth < 0.0)
        is_basin = layer.is_fine or _is_near(earth.height <= 0.0, layer, patch.window)
        dry[np.where(coastal, is_polder, is_basin)] = 1.0
        if layer.has_sea_floor or layer.is_fine:
            land = np.minimum(1.0 - low * (1.0 - dry), 1.0 - earth.lakes)
        elif not layer.is_global:
            land = np.where((above > _LOWEST_ISLAND) & (earth.lakes == 0.0), 1.0, land)
    if mask:
        land = land + mask.cover * (mask.land - land)
    if mask and may_sink:
        # Where mask and terrain disagree about a coast, the low ground is the sea's.
        dry += mask.cover * ((1.0 - 2.0 * (1.0 - land) / np.maximum(low, 1e-6)).clip(0, 1) - dry)
        coastal = np.where(mask.cover > 0.5, _is_near(land < 0.5, layer, patch.window), coastal)

    # Ground that lies deeper than land can is the sea floor, misplaced or interpolated.
    is_floor = coastal & (depth < 2.0 * hollow + _LOWEST_COAST)
    is_floor |= layer.is_earth & (depth < _LOWEST_LAND)
    height = above + low * dry * np.where(is_floor, hollow, depth)
    if layer.is_earth:
        is_bed = (height < earth.height) & (earth.height < _HIGHEST_LAKE_BED)
        is_bed = (is_bed & (layer.has_sea_floor or layer.is_fine)) | ((low > 0.5) & (hollow < 0.0))
        lake = np.minimum(earth.lakes, 1.0 - land)
        # A deep bed weighs on every pixel that it touches.
        height += is_bed * np.where(low > 0.0, lake > 0.0, lake) * (earth.height - height)
    return height, land


def _is_near(places: Array, layer: Layer, window: Window) -> Array:
    size = window.pixels_across(max(1.5 * layer.spacing, window.lat_step))
    return ndimage.maximum_filter(places, size, mode=window.edge_modes)


def _blend(
    beneath: tuple[Array, Array],
    new: tuple[Array, Array],
    patch: Patch,
    mask: Mask | None,
    lakes: Array,
    degrees: float,
) -> None:
    """Change the height and land beneath. A layer's weight rises over `degrees` from its edges."""
    height, land = beneath
    gaps = patch.extent - patch.cover
    if mask and gaps.any():
        land += gaps * mask.cover * (mask.land - land)
        # A gap that the mask calls water is at sea level, unless it is a lake with shores.
        size, modes = patch.window.pixels_across(_WIDEST_LAKE), patch.window.edge_modes
        is_sea = (lakes == 0.0) | ~ndimage.maximum_filter(mask.land > 0.5, size, mode=modes)
        height *= 1.0 - gaps * mask.cover * (1.0 - mask.land) * is_sea
    # A gap over the sea is no edge: many files hold only the land.
    weight, lacking = patch.cover, 1.0 - patch.extent + gaps * land
    if lacking.any():
        size = patch.window.pixels_across(degrees)
        nearby = ndimage.uniform_filter(lacking, size, mode=patch.window.edge_modes)
        inside = np.clip(1.0 - 2.0 * nearby, 0.0, 1.0)
        weight = weight * inside**2 * (3.0 - 2.0 * inside)
    height[:] = (1.0 - weight) * height + weight * new[0]
    land += patch.cover * (new[1] - land)
