"""Laying a user's terrain and land masks over the bundled ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ccam.constants import GRAVITY
from ccam.errors import InputError
from ccam.io.boundary.land import GLOBE, Surface, read_bundled, read_mask
from ccam.io.boundary.raster import Patch, Window, mosaic, resample
from ccam.io.boundary.terrain_files import Tile
from ccam.io.host.quantities import QUANTITIES, guess_units
from ccam.kernels.arrays import Array

_SEA_FLOOR = -1000.0  # a file that goes deeper than this holds bathymetry
_LOWEST_LAND = -450.0  # beside the Dead Sea
_LOWEST_COAST = -8.0  # a polder
_HIGHEST_LAKE_BED = 500.0  # relief data give the beds of the Great Lakes, the Caspian and Baikal
_UNITS = {"feet": 0.3048, "geopotential": 1.0 / GRAVITY, "decametres": 10.0, "kilometres": 1e3}

Mask = tuple[Array, Array]
"""A land fraction, and the share of each pixel for which it is given."""


class Layer(NamedTuple):
    """The tiles of one data set, on each window."""

    patches: list[Patch]
    """Their means are the height above sea level, the depth below it, and the share not above."""
    spacing: float
    lowest: float
    is_global: bool
    is_earth: bool


def lay_over_bundled(
    terrain: list[list[Tile]],
    masks: list[list[Tile]],
    windows: Sequence[Window],
    widest_blend: float,
    notes: list[str],
) -> list[tuple[Array, Array]]:
    """Return height and land fraction on each window. The first window is the globe."""
    globe = Surface(*map(read_bundled, ("orog", "sftlf", "lakes")))
    earth = [globe] + [
        Surface(*(resample(field, GLOBE, window) for field in globe)) for window in windows[1:]
    ]
    layers = [_read_layer(tiles, windows, globe, notes) for tiles in terrain]
    if not all(layer.is_earth for layer in layers):
        layers = [layer._replace(is_earth=False) for layer in layers]
    truth = globe.land if all(layer.is_earth for layer in layers) else None
    chosen = [read_mask([tile.values for tile in tiles], windows, truth, notes) for tiles in masks]

    results = [(surface.height.copy(), surface.land.copy()) for surface in earth]
    for tiles, layer in zip(terrain, layers, strict=True):
        own = [tile.land for tile in tiles if tile.land]
        stack = [read_mask(own, windows, truth, notes), *chosen] if own else chosen
        area = (layer.patches[0].cover * layer.patches[0].window.cosines).sum()
        blend = min(widest_blend, 0.1 * GLOBE.lat_step * float(np.sqrt(area)))
        for number, (patch, result) in enumerate(zip(layer.patches, results, strict=True)):
            if not patch.extent.any():
                continue
            height, land = (field[patch.rows] for field in result)
            mask = _merged([each[number] for each in stack], windows[number], patch.rows)
            bundled = earth[number].band(patch.rows)
            new_height, new_land = _surface(layer, patch, bundled, mask, bool(chosen))
            height += _weight(patch, land, blend) * (new_height - height)
            land += patch.cover * (new_land - land)
    for patches in chosen:
        for patch, (_, land) in zip(patches, results, strict=True):
            land[patch.rows] += patch.cover * (patch.means[0] - land[patch.rows])
    return results


def _read_layer(
    tiles: list[Tile], windows: Sequence[Window], earth: Surface, notes: list[str]
) -> Layer:
    rasters = [tile.values for tile in tiles]
    name = rasters[0].name + f" (with {len(tiles) - 1} more)" * (len(tiles) > 1)
    parts = (lambda h: np.maximum(h, 0), lambda h: np.minimum(h, 0), lambda h: h <= 0)
    patches, lowest, highest = mosaic(rasters, windows, parts)
    if lowest > highest:
        raise InputError(f"{name} holds only missing values. Fetch it again.")

    globe = patches[0]
    sphere = GLOBE.cosines.sum() * len(GLOBE.lon)
    extent, cover = ((share * globe.window.cosines).sum() / sphere for share in globe[2:4])
    likeness, ratio = _compare(globe, earth.height[globe.rows])
    is_earth = extent < 0.99 or cover < 0.1 or likeness > 0.6
    if not is_earth:
        notes.append(f"{name} is not like the Earth's terrain, so nothing bundled is blended in.")

    scale = 1.0
    fits = [unit for unit, size in _UNITS.items() if abs(size * ratio - 1.0) < 0.15]
    if fits and likeness > 0.7 and rasters[0].units:
        notes.append(
            f"Warning: {name} is {ratio:.3g} times as high as the Earth's terrain, as if it held "
            f'{fits[0]}. It is read as it is labelled, in "{rasters[0].units}".'
        )
    elif fits and likeness > 0.7:
        scale = _UNITS[fits[0]]
        notes.append(f"Warning: {name} has no units. Beside the Earth's, it is in {fits[0]}.")
    elif not rasters[0].units:
        units = (None if is_earth else guess_units("orog", np.array([highest]), 0.0)) or "m"
        scale = (QUANTITIES["orog"].conversion(units) or (1.0, 0.0))[0]
        notes.append(f"{name} has no units, and is taken to be in {units}.")
    _check_range(name, scale * lowest, scale * highest)

    for patch in patches:
        above, below, low = patch.means
        above *= scale
        below *= scale / np.maximum(low, 1e-6)
        if not is_earth:  # its gaps are its seas
            above *= patch.cover
            low += (1.0 - patch.cover) * (1.0 - low)
            patch.cover[:] = patch.extent
    return Layer(patches, rasters[0].spacing, scale * lowest, extent >= 0.99, is_earth)


def _compare(patch: Patch, earth: Array) -> tuple[float, float]:
    """Return the correlation of a layer's heights with the Earth's, and the ratio of the means."""
    every = (slice(None, None, 1 + len(earth) // 500),) * 2
    known = patch.cover[every] > 0.5
    weights = np.broadcast_to(patch.window.cosines[every], known.shape)[known] + 1e-6
    pair = np.stack([patch.means[0][every][known], np.maximum(earth[every][known], 0.0)])
    if len(weights) < 9 or not np.ptp(pair, axis=1).all():
        return 0.0, 1.0
    spread, means = np.cov(pair, aweights=weights), np.average(pair, 1, weights)
    return float(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])), float(means[0] / means[1])


def _check_range(name: str, lowest: float, highest: float) -> None:
    least, most = QUANTITIES["orog"].lowest, QUANTITIES["orog"].highest
    if lowest < least or highest > most:
        raise InputError(
            f"{name} holds impossible values, such as {lowest if lowest < least else highest:.6g} "
            f"m; terrain height lies from {least:g} to {most:g}. Check its units, its packing "
            "and its missing-value mark."
        )


def _merged(patches: list[Patch], window: Window, rows: slice) -> Mask | None:
    """Return the masks on some rows, with the later laid over the earlier."""
    if not patches:
        return None
    land, cover = np.zeros((2, *window.shape), np.float32)
    for patch in patches:
        land[patch.rows] += patch.cover * (patch.means[0] - land[patch.rows])
        cover[patch.rows] += patch.cover * (1.0 - cover[patch.rows])
    return land[rows] / np.maximum(cover[rows], 1e-12), cover[rows]


def _surface(
    layer: Layer, patch: Patch, earth: Surface, mask: Mask | None, is_chosen: bool
) -> tuple[Array, Array]:
    """Decide what is land, and put the rest at the surface of its water.

    `is_chosen` says that the settings name a mask.
    """
    above, depth, low = patch.means
    window, has_sea_floor = patch.window, layer.lowest < _SEA_FLOOR

    def is_near(water: Array) -> Array:
        size = window.pixels_across(max(1.5 * layer.spacing, window.lat_step))
        return ndimage.maximum_filter(water, size, mode=window.edge_modes)

    land = 1.0 - low if has_sea_floor else earth.land
    dry: Array = np.zeros_like(low)  # the share of the low ground that is land
    coastal, hollow = np.zeros(low.shape, bool), np.zeros_like(low)
    if layer.is_earth:
        hollow = np.minimum(earth.height, 0.0)
        # Ice sheets rest on ground below sea level.
        coastal = is_near(earth.land + earth.lakes < 0.98) | (abs(window.lat) > 60.0)[:, None]
        is_fine = layer.spacing < 0.8 * GLOBE.lat_step
        dry[(hollow < 0.0) & (earth.land > 0.5) & (depth < 0.0) | (is_fine & ~coastal)] = 1.0
        if has_sea_floor or is_fine:
            land = (1.0 - low * (1.0 - dry)) * (1.0 - earth.lakes)
        elif not layer.is_global:  # too coarse for coasts, but it may hold an island of its own
            land = np.where((above > 100.0) & (earth.lakes == 0.0), 1.0, land)
    if mask:
        fraction, cover = mask
        land = land + cover * (fraction - land)
        if is_chosen or layer.is_earth or layer.lowest > _LOWEST_LAND:
            # Where mask and terrain disagree about a coast, the low ground is the sea's.
            dry += cover * (np.clip(1.0 - 2.0 * (1.0 - land) / np.maximum(low, 1e-6), 0, 1) - dry)
            coastal = np.where(cover > 0.5, is_near(land < 0.5), coastal)

    floor = np.where(coastal, 2.0 * hollow + _LOWEST_COAST, -np.inf)
    floor = np.maximum(floor, _LOWEST_LAND) if layer.is_earth else floor
    height = above + low * dry * np.where(depth < floor, hollow, depth)
    if layer.is_earth:
        is_bed = has_sea_floor or layer.spacing < GLOBE.lat_step
        is_bed &= (height < earth.height) & (earth.height < _HIGHEST_LAKE_BED)
        is_bed |= (low > 0.5) & (hollow < 0.0)
        height += is_bed * np.minimum(earth.lakes, 1.0 - land) * (earth.height - height)
    return height, land


def _weight(patch: Patch, land_beneath: Array, blend: float) -> Array:
    """Return a layer's weight, which rises over `blend` degrees from its edges and its gaps.

    A gap over the sea is no edge: many files hold only the land.
    """
    lacking = 1.0 - patch.extent + (patch.extent - patch.cover) * land_beneath
    if not lacking.any():
        return patch.cover
    size = patch.window.pixels_across(blend)
    nearby = ndimage.uniform_filter(lacking, size, mode=patch.window.edge_modes)
    inside = np.clip(1.0 - 2.0 * nearby, 0.0, 1.0)
    return patch.cover * inside**2 * (3.0 - 2.0 * inside)
