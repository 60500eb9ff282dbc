"""Finding terrain and land masks in a user's files, and sorting their tiles into layers."""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.terrain.geotiff import WARP, is_tiff, open_geotiff
from ccam.io.boundary.terrain.raster import BLOCK, VOIDS, Block, Raster
from ccam.io.formats import file_format
from ccam.io.host.catalogue import Host
from ccam.io.host.netcdf import open_netcdf
from ccam.io.host.quantities import QUANTITIES
from ccam.io.host.series import OpenFiles, Series
from ccam.io.host.units import conversion, plain_units

# A file that is named as terrain or as a mask needs less labelling than a host does.
_LIKELY_NAMES = {
    "orog": r"elev|height|hgt|hsurf|alti|topo|relief|bathy|^d[est]m$|^band",
    "sftlf": r"mask|land|ocean|sftof|^band",
}
_NAMES_OF_WATER = r"^(?!.*land).*(sea|ocean|water|sftof)"
_NO_UNITS = ("", "1", "-", "~", "none", "unknown")


class Tile(NamedTuple):
    values: Raster
    land: Raster | None = None
    """The land fraction that a terrain file holds beside its heights."""


def find_field(path: str, key: str, quantity: str, required: bool = True) -> Series | None:
    """Return a file's terrain in metres, if it has units, or its mask as it is stored."""
    host = Host(HostFiles(files=[path]), key)
    if quantity in host:
        found = host.series[quantity][0]
    elif not required:
        return None
    else:
        likely = [name for name in host.unused if re.search(_LIKELY_NAMES[quantity], name.lower())]
        if len(names := likely or ([] if host.series else list(host.unused))) != 1:
            raise InputError(
                f"{key}: {path} holds no {QUANTITIES[quantity].title} that could be recognised, "
                f"among {', '.join(host.unused) or 'no fields'}. Name the field {quantity}."
            )
        found = Host(HostFiles(files=[path], names={quantity: names[0]}), key).series[quantity][0]

    label = "" if plain_units(found.units) in _NO_UNITS else found.units
    if quantity == "sftlf" or not label:  # these are judged by the Earth's, once they are read
        units = {quantity: QUANTITIES[quantity].si_units}
        chosen = HostFiles(files=[path], names={quantity: found.name}, units=units)
        found = Host(chosen, key).series[quantity][0]
    elif not (conversion(label, "m") or conversion(label, "m2 s-2")):
        raise InputError(f'{found} has units "{label}", which do not fit terrain height.')
    if found.grid is None:
        raise InputError(
            f"{found} is projected, or on no longitude-latitude grid that could be recognised. "
            + WARP
        )
    if found.fault:
        raise InputError(f"{found} {found.fault}")
    found.units = label
    return found


def _open_tile(path: str, key: str, quantity: str) -> Tile:
    if is_tiff(path):
        return Tile(open_geotiff(path, is_height=quantity == "orog"))
    if file_format(path) == "other":
        raise InputError(
            f"{key}: {path} is not netCDF, GeoTIFF, Zarr or GRIB. If it is a download, fetch it "
            "again. Convert other formats, as with: gdal_translate IN OUT.tif"
        )
    values = find_field(path, key, quantity)
    land = find_field(path, key, "sftlf", required=False) if quantity == "orog" else None
    assert values is not None
    return Tile(_raster(values), _raster(land) if land else None)


def open_layers(paths: list[str], key: str, quantity: str) -> list[list[Tile]]:
    """Join tiles that have one spacing and lie side by side. Return the layers, coarsest first."""
    tiles = [_open_tile(path, key, quantity) for path in paths]
    joined: list[list[Tile]] = []
    for tile in sorted(tiles, key=lambda tile: -float(f"{tile.values.spacing:.3g}")):
        if joined and all(_fit_together(tile.values, other.values) for other in joined[-1]):
            joined[-1].append(tile)
        else:
            joined.append([tile])
    return joined


def _fit_together(a: Raster, b: Raster) -> bool:
    """Tiles often share a few rows and columns."""
    if abs(a.spacing / b.spacing - 1.0) > 0.01 or bool(a.units) != bool(b.units):
        return False

    def overlap(first: np.ndarray, second: np.ndarray) -> bool:
        (a0, a1), (b0, b1) = first[[0, -1]], second[[0, -1]]
        apart = abs((0.5 * (a0 + a1 - b0 - b1) + 180.0) % 360.0 - 180.0)
        return bool(0.5 * (a1 - a0 + b1 - b0) - apart > 0.05 * min(a1 - a0, b1 - b0))

    return not (overlap(a.grid.lon, b.grid.lon) and overlap(a.grid.lat, b.grid.lat))


def _raster(series: Series) -> Raster:
    grid = series.grid
    if isinstance(grid, CubicGrid):
        raise InputError(
            f"{series} is on a conformal-cubic grid, so it can only be the one file of "
            "grid.orography. Give `ccam grid` the files from which it was made, with the new ones."
        )
    assert isinstance(grid, LatLonGrid)
    if min(len(grid.lon), len(grid.lat)) < 2:
        raise InputError(f"{series} has a single row or column, and so covers no area.")
    is_water = series.quantity == "sftlf" and re.search(_NAMES_OF_WATER, series.name.lower())
    whole = 100.0 if conversion(series.units or "1", "1") == (0.01, 0.0) else 1.0

    def blocks() -> Iterator[Block]:
        shape = len(grid.lat), len(grid.lon)
        height, width = _block_shape(series, *shape)
        with OpenFiles() as files:
            # Going along a column of chunks, the one in use stays in netCDF's cache.
            for left, top in product(range(0, shape[1], width), range(0, shape[0], height)):
                rows = slice(top, min(top + height, shape[0]))
                columns = slice(left, min(left + width, shape[1]))
                values = series.read_block(files, rows, columns).astype(np.float32)
                for mark in VOIDS:
                    values[values == np.float32(series.to_si(mark))] = np.nan
                yield rows, columns, whole - values if is_water else values

    return Raster(str(series), grid, series.units, blocks)


def _block_shape(series: Series, rows: int, columns: int) -> tuple[int, int]:
    """Follow the file's chunks, or each would be unpacked again for many blocks."""
    height, width = 1, columns
    if rows * columns > BLOCK and file_format(series.path) == "netcdf":
        with open_netcdf(series.path) as file:
            chunks, shape = file[series.name].chunking(), file[series.name].shape
        if isinstance(chunks, list):
            height, width = chunks[-2:] if shape[-2] == rows else chunks[:-3:-1]
    width = min(width * max(BLOCK // (height * width), 1), columns)
    height *= max(BLOCK // (height * width), 1)
    return min(height, max(BLOCK // width, 1)), width
