"""The Earth's land and lakes as bundled, and users' land masks, which are tested against them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from netCDF4 import Dataset

from ccam import data
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.terrain.raster import Patch, Raster, Window, mosaic, resample
from ccam.kernels.arrays import Array

GLOBE = Window(np.arange(4320) / 12, np.arange(2161) / 12 - 90, 1 / 12, 1 / 12)
"""The pixels of the bundled data."""

SEA_FLOOR = -1000.0
"""Terrain that goes deeper than this holds bathymetry, and so says what is land."""


class Mask(NamedTuple):
    land: Array
    cover: Array
    """The share of each pixel for which the land fraction is given."""


def read_bundled(name: str) -> Array:
    """Return `orog` in metres, or the fraction `sftlf` or `lakes`."""
    with Dataset(data.TERRAIN) as file:
        file.set_auto_mask(False)
        return np.divide(file[name][:], 1 if name == "orog" else 100, dtype=np.float32)


def bundled_on(windows: Sequence[Window], name: str) -> list[Array]:
    """Return the same on each window, of which the first is the globe."""
    field = read_bundled(name)
    return [field, *(resample(field, GLOBE, window) for window in windows[1:])]


@functools.cache
def bundled_land() -> tuple[LatLonGrid, Array]:
    """Return the land fraction at 20′, which is enough to draw coasts or to mask a host."""
    window = Window.over(0.0, 360.0, -90.0, 90.0, 1 / 3)
    return window.grid, resample(read_bundled("sftlf"), GLOBE, window).astype(float).ravel()


def read_mask(
    rasters: Sequence[Raster], windows: Sequence[Window], earth: Array | None, notes: list[str]
) -> list[Patch]:
    """Return a layer's land fraction on each window, of which the first is the globe.

    `earth` is the bundled land fraction there, or None if the terrain is another world's.
    """
    name = rasters[0].name
    patches, lowest, highest = mosaic(rasters, windows, [lambda values: values])
    if lowest > highest:
        raise InputError(f"{name} holds only missing values. Fetch it again.")
    is_percent = highest > 1.01
    labelled = rasters[0].units.lower().startswith(("%", "percent"))
    if lowest < -0.01 * highest or highest > 101.0 or (1.01 < highest < 50.0 and not labelled):
        raise InputError(
            f"{name} runs from {lowest:g} to {highest:g}, so it is no land fraction. Turn its "
            "classes or flags into 1 for land and 0 for water, or into percentages."
        )
    if is_percent != labelled and highest > 0.0:
        notes.append(f"{name} is taken for a {'percentage' if is_percent else 'fraction'}.")
    for patch in patches:
        np.clip(patch.means[0] / (100.0 if is_percent else 1.0), 0.0, 1.0, out=patch.means[0])

    # A mask that holds no water marks it by gaps, unless those hide much of the Earth's land.
    gaps_are_water = True
    if earth is not None:
        globe, truth = patches[0], earth[patches[0].rows]
        if is_inverted(globe.means[0] * globe.cover, globe, truth):
            raise InputError(
                f"{name} is inverted: it has land where the Earth has sea, and sea where it has "
                "land. Give 1 for land and 0 for water, or name a netCDF field of water sea_mask."
            )
        gaps = (globe.extent - globe.cover) * globe.window.cosines
        gaps_are_water = lowest > 0.0 and (gaps * truth).sum() < 0.15 * gaps.sum()
    if gaps_are_water:
        for patch in patches:
            patch.means[0] *= patch.cover / np.maximum(patch.extent, 1e-12)
            patch.cover[:] = patch.extent
    return patches


def merge(patches: Sequence[Patch], window: Window) -> Mask:
    """Return masks on the whole of their window, with the later laid over the earlier."""
    land, cover = np.zeros((2, *window.shape), np.float32)
    for patch in patches:
        land[patch.rows] += patch.cover * (patch.means[0] - land[patch.rows])
        cover[patch.rows] += patch.cover * (1.0 - cover[patch.rows])
    return Mask(np.divide(land, cover, out=land, where=cover > 0.0), cover)


def is_inverted(land: Array, patch: Patch, earth: Array) -> bool:
    """Return whether land and sea have changed places, on a patch of the globe."""
    area, land = patch.extent * patch.window.cosines, land * patch.window.cosines
    on_land, at_sea = (area * earth).sum(), (area * (1.0 - earth)).sum()
    if min(on_land, at_sea) < max(0.02 * area.sum(), 2.0):  # too little coast to judge by
        return False
    kept, added = (land * earth).sum(), (land * (1.0 - earth)).sum()
    return bool(kept < 0.25 * on_land and added > 0.75 * at_sea)
