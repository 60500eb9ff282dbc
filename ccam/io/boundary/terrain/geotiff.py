"""Reading a GeoTIFF in longitude and latitude, a few strips or tiles at a time."""

import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.terrain.raster import BLOCK, VOIDS, Block, Raster
from ccam.io.host.units import conversion
from ccam.kernels.arrays import Array

# Codes of the GeoTIFF standard and of the EPSG register.
_GEOGRAPHIC, _PIXEL_IS_POINT, _GREENWICH, _DEGREES = 2, 2, 8901, (9102, 9122)
_LENGTHS = {9001: "m", 9002: "ft", 9003: "ft"}
_HEIGHTS_IN_FEET = (5702, 6360, 8228)
_DAMAGE = (ValueError, RuntimeError, OSError, LookupError, struct.error, ElementTree.ParseError)

WARP = "Convert it, as with: gdalwarp -t_srs EPSG:4326 -r average -dstnodata -9999 IN OUT.tif"


def is_tiff(path: str) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
    except OSError:
        return False  # a folder, or a fault that the other readers will name


def open_geotiff(path: str, is_height: bool) -> Raster:
    with _first_image(path) as page:
        if page.samplesperpixel != 1:
            raise InputError(
                f"{path}: has {page.samplesperpixel} bands, as a picture does. Give the one band "
                "of values, as from: gdal_translate -b 1 IN OUT.tif"
            )
        keys = page.geotiff_tags or {}
        lon, lat = _pixel_centres(path, page, keys)
        about = _band_metadata(page)
        scale, offset = float(about.get("scale", 1.0)), float(about.get("offset", 0.0))
        nodata = float(str(page.tags.valueof("GDAL_NODATA") or "nan").replace(",", "."))

    units = about.get("unittype") or about.get("units") or _vertical_units(keys)
    if is_height and units:
        to_metres = conversion(re.sub(r"(?i)us.?(survey)?|international|_?us$", "", units), "m")
        if to_metres is None:
            raise InputError(f'{path}: has units "{units}", which do not fit terrain height.')
        scale, offset = scale * to_metres[0], offset * to_metres[0]

    def blocks() -> Iterator[Block]:
        for top, left, stored in _stored_blocks(path):
            values = _narrowed(stored)
            values[~(abs(values) < 1e19)] = np.nan
            for mark in _narrowed(np.array([nodata, *VOIDS])):
                values[values == mark] = np.nan
            rows, down = _ascending(lat, top, len(values))
            columns, across = _ascending(lon, left, values.shape[1])
            yield rows, columns, values[::down, ::across] * scale + offset

    return Raster(path, LatLonGrid(np.sort(lon), np.sort(lat).clip(-90, 90)), units, blocks)


def _narrowed(values: Array) -> Array:
    with np.errstate(over="ignore"):  # the largest double is a usual mark
        return values.astype(np.float32)


def _ascending(axis: Array, start: int, count: int) -> tuple[slice, int]:
    """Return where some of a file's pixels lie on the sorted axis, and their direction."""
    if axis[0] < axis[-1]:
        return slice(start, start + count), 1
    return slice(len(axis) - start - count, len(axis) - start), -1


@contextmanager
def _first_image(path: str) -> Iterator[Any]:
    """Later images are overviews or masks."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            yield file.pages.first
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot be read as a GeoTIFF ({error}). "
            "If it is a download that was cut short, fetch it again."
        ) from None


def _pixel_centres(path: str, page: Any, keys: dict[str, Any]) -> tuple[Array, Array]:
    if keys.get("GTModelTypeGeoKey", _GEOGRAPHIC) != _GEOGRAPHIC:
        system = keys.get("GTCitationGeoKey") or keys.get("ProjectedCSTypeGeoKey", "unnamed")
        raise InputError(
            f"{path}: is in a map projection ({getattr(system, 'name', system)}), and not in "
            f"longitude and latitude. {WARP}"
        )
    matrix, tie, size = (
        page.tags.valueof(f"Model{name}Tag")
        for name in ("Transformation", "Tiepoint", "PixelScale")
    )
    if matrix is not None:
        dx, shear_x, _, west, shear_y, dy, _, north = np.ravel(matrix)[:8]
    elif tie is not None and size is not None:
        dx, dy, shear_x, shear_y = size[0], -size[1], 0.0, 0.0
        west, north = tie[3] - tie[0] * dx, tie[4] - tie[1] * dy
    else:
        raise InputError(
            f"{path}: is a TIFF that does not say where its pixels lie. Export it as a GeoTIFF."
        )
    centre = 0.0 if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT else 0.5
    lon = west + dx * (np.arange(page.imagewidth) + centre)
    lat = north + dy * (np.arange(page.imagelength) + centre)
    if min(len(lon), len(lat)) < 2:
        raise InputError(f"{path}: has a single row or column, and so covers no area.")
    if (
        shear_x
        or shear_y
        or not (dx and dy and abs(lat).max() < 90.0 + abs(dy) and abs(lon).max() <= 720.0)
        or keys.get("GeogAngularUnitsGeoKey", _DEGREES[0]) not in _DEGREES
        or keys.get("GeogPrimeMeridianGeoKey", _GREENWICH) != _GREENWICH
    ):
        raise InputError(
            f"{path}: is rotated or projected: its rows and columns are not degrees of latitude "
            f"and of longitude from Greenwich. {WARP}"
        )
    return lon, lat


def _band_metadata(page: Any) -> dict[str, str]:
    """Return the scale, offset and units that GDAL keeps in a tag of its own."""
    items = ElementTree.fromstring(page.tags.valueof("GDAL_METADATA") or "<none/>")
    return {item.get("name", "").lower(): item.text.strip() for item in items if item.text}


def _vertical_units(keys: dict[str, Any]) -> str:
    if keys.get("VerticalCSTypeGeoKey") in _HEIGHTS_IN_FEET:
        return "ft"
    return _LENGTHS.get(keys.get("VerticalUnitsGeoKey", 0), "")


def _stored_blocks(path: str) -> Iterator[tuple[int, int, Array]]:
    """Yield the first row and column of each block, and its values as they are stored."""
    with _first_image(path) as page:
        rows, columns = page.shape
        handle = page.parent.filehandle
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > handle.size:
            raise ValueError("it is shorter than its data")
        mask = next((p for p in page.parent.pages if p.is_mask and p.shape == page.shape), None)
        if mask is not None and mask.chunks != page.chunks:
            raise ValueError("its mask is not cut up as its values are")
        if page.is_final and mask is None:  # plain rows, perhaps all in one strip
            step = max(BLOCK // columns, 1)
            stored_as = page.dtype.newbyteorder(page.parent.byteorder)
            for top in range(0, rows, step):
                handle.seek(page.dataoffsets[0] + top * columns * page.dtype.itemsize)
                count = min(step, rows - top) * columns
                yield top, 0, handle.read_array(stored_as, count).reshape(-1, columns)
            return

        # Join the strips or tiles into blocks of a useful size.
        height, width = page.chunks
        per_row = -(-columns // width)
        across = min(max(BLOCK // (height * width), 1), per_row)
        down = max(BLOCK // (height * width * across), 1)
        for top in range(0, rows, down * height):
            for left in range(0, columns, across * width):
                block = np.block(
                    [
                        [
                            _segment(page, mask, j // height * per_row + i // width)
                            for i in range(left, min(left + across * width, columns), width)
                        ]
                        for j in range(top, min(top + down * height, rows), height)
                    ]
                )[: rows - top, : columns - left]
                step = max(2 * BLOCK // block.shape[1], 1)
                for start in range(0, len(block), step):
                    yield top + start, left, block[start : start + step]


def _segment(page: Any, mask: Any, index: int) -> Array:
    """Return one strip or tile. A sparse file leaves out those that hold no data."""
    if not page.databytecounts[index]:
        return np.full(page.chunks, np.nan if "GDAL_NODATA" in page.tags else 0.0, np.float32)
    page.parent.filehandle.seek(page.dataoffsets[index])
    data = page.parent.filehandle.read(page.databytecounts[index])
    values = page.decode(data, index)[0][0, :, :, 0]
    return values if mask is None else np.where(_segment(mask, None, index), values, np.nan)
