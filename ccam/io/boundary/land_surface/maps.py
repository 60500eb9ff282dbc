"""Users' maps of land cover, albedo, soil texture and leaf area, laid over the bundled ones."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ccam.atmosphere.land import Land
from ccam.atmosphere.state import State
from ccam.config.land import LandSettings
from ccam.errors import InputError
from ccam.io.boundary.land_surface.blending import blend, share_of_maps
from ccam.io.boundary.land_surface.cover import CLASSES
from ccam.io.boundary.land_surface.map_files import (
    Points,
    cell_means,
    largest,
    open_maps,
    require_land,
    sample,
    sample_checked,
)
from ccam.io.boundary.terrain.raster import Raster
from ccam.io.host.units import conversion
from ccam.kernels.arrays import Array

# The IGBP class nearest to each of ESA CCI's, with 0 for water or none.
# fmt: off
_FROM_CCI = {
    0: 0, 10: 12, 11: 12, 12: 14, 20: 12, 30: 14, 40: 14, 50: 2, 60: 4, 61: 4, 62: 8, 70: 1, 71: 1,
    72: 8, 80: 3, 81: 3, 82: 8, 90: 5, 100: 8, 110: 9, 120: 6, 121: 6, 122: 6, 130: 10, 140: 7,
    150: 7, 151: 7, 152: 7, 153: 7, 160: 11, 170: 2, 180: 11, 190: 13, 200: 16, 201: 16, 202: 16,
    210: 0, 220: 15, 255: 0,
}
# fmt: on
_FROM_IGBP = {number: number for number in range(CLASSES + 1)} | {17: 0, 255: 0}
_SNOWY_ALBEDO = 0.6

Maps = list[list[Raster]]
"""Each file's records."""


def with_maps(land: Land, settings: LandSettings, state: State, notes: list[str]) -> Land:
    """A cell takes the mean of a map's values in it, and keeps the bundled value if it has none."""

    def opened(name: str, records: int = 1) -> tuple[Maps, Array]:
        maps = list(open_maps(name, getattr(settings, name), records))
        return maps, share_of_maps([rasters[0].grid for rasters in maps], state)

    def laid_over(name: str, read: Callable[[Maps, Array, State, list[str]], Array]) -> Array:
        (maps, share), usual = opened(name), getattr(land, name)
        return blend(read(maps, usual, state, notes), usual, share)

    if settings.cover:
        land = land._replace(cover=laid_over("cover", _cover))
    if settings.albedo:
        land = land._replace(albedo=laid_over("albedo", _albedo))
    if settings.sand and settings.clay:
        sand, clay = (laid_over(name, partial(_texture, name)) for name in ("sand", "clay"))
        excess = np.maximum((sand + clay) / 100.0, 1.0)
        if state.columns.maximum(excess) > 1.3:
            raise InputError("physics.land: sand and clay add up to over 100 %. Check both files.")
        land = land._replace(sand=sand / excess, clay=clay / excess)
    if settings.leaf_area:
        maps, share = opened("leaf_area", 12)
        land = land._replace(leaf_area=_leaf_area(maps, state, notes), leaf_area_share=share)
    return land


def _cover(maps: Maps, usual: Array, state: State, notes: list[str]) -> Array:
    for (raster,) in maps:
        cells, codes = sample(raster, state)
        codes = np.where((codes < 0) & (codes >= -128), codes + 256, codes)  # unsigned bytes
        is_cci = largest(state, codes[codes != 255]) > 17
        table = _FROM_CCI if is_cci else _FROM_IGBP
        numbers = np.rint(np.nan_to_num(codes)).astype(int)
        is_odd = ~np.isin(numbers, list(table)) | (abs(codes - numbers) > 0.01)
        if largest(state, is_odd) > 0:
            raise InputError(
                f"physics.land.cover: {raster.name} holds {largest(state, codes[is_odd]):g}, which "
                "is no class of the IGBP's or of ESA CCI's. Regrid classes by nearest neighbour."
            )
        classes = np.array([table.get(code, 0) for code in range(256)])[numbers]
        require_land(raster, "cover", state, Points(cells, np.where(classes > 0, 1.0, np.nan)))
        notes.append(
            f"{raster.name} gives land cover, as {'ESA CCI' if is_cci else 'IGBP'} classes."
        )
        counts = np.zeros((state.columns.size, CLASSES + 1))
        np.add.at(counts, (cells, classes), 1.0)
        total = counts[:, 1:].sum(axis=1, keepdims=True)
        usual = np.where(total > 0.0, counts[:, 1:] / np.maximum(total, 1.0), usual)
    return usual


def _albedo(maps: Maps, usual: Array, state: State, notes: list[str]) -> Array:
    for (raster,) in maps:
        cells, values = sample_checked(raster, "albedo", state, 100.0)
        values = values / (100.0 if largest(state, values) > 1.01 else 1.0)
        if largest(state, values) > _SNOWY_ALBEDO:
            notes.append(
                f"{raster.name} is left out where it passes {_SNOWY_ALBEDO}, as snow does."
            )
        values[(values > _SNOWY_ALBEDO) | (values <= 0.0)] = np.nan
        usual = cell_means(Points(cells, values), usual)
        notes.append(f"{raster.name} gives the land's albedo.")
    return usual


def _texture(name: str, maps: Maps, usual: Array, state: State, notes: list[str]) -> Array:
    for (raster,) in maps:
        cells, values = sample_checked(raster, name, state, 1000.0)
        peak = largest(state, values)
        units = "g/kg" if peak > 100.0 else "%" if peak > 1.0 else "1"
        if raster.units in ("g/kg", "g kg-1") or (raster.units in ("%", "percent") and peak <= 100):
            units = raster.units
        scale, _ = conversion(units, "1") or (1.0, 0.0)
        values[values == 0.0] = np.nan  # SoilGrids' mark for water and towns
        usual = cell_means(Points(cells, 100.0 * scale * values), usual)
        notes.append(f"{raster.name} gives the soil's {name}, in units of {units}.")
    return usual


def _leaf_area(maps: Maps, state: State, notes: list[str]) -> Array:
    months = [np.full(state.columns.size, np.nan)] * 12
    for rasters in maps:
        points = [
            sample_checked(raster, "leaf_area", state, 12.0, may_be_sparse=True)
            for raster in rasters
        ]
        months = [cell_means(each, usual) for each, usual in zip(points, months, strict=True)]
        in_any_month = np.fmax.reduce([each.values for each in points])
        require_land(rasters[0], "leaf_area", state, Points(points[0].cells, in_any_month))
        notes.append(f"{rasters[0].name} gives leaf area.")
    return np.stack(months, axis=1)
