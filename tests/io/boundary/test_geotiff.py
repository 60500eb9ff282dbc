"""GeoTIFFs as GDAL writes them, in every layout, give the same pixels in the same places."""

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from ccam.errors import InputError
from ccam.io.boundary.terrain import geotiff
from ccam.io.boundary.terrain.geotiff import open_geotiff

STEP = 0.01
HEIGHT = np.random.default_rng(1).integers(1, 3000, (70, 90)).astype(float)  # north first
LON, LAT = 179.6 + STEP * (np.arange(90) + 0.5), -16.7 + STEP * (np.arange(70) + 0.5)
NORTH_UP = Affine(STEP, 0, 179.6, 0, -STEP, -16.0)
TILED = {"tiled": True, "blockxsize": 16, "blockysize": 32}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(geotiff, "BLOCK", 1500)


def write(path, values=HEIGHT, change=lambda file: None, **options):
    options = {"dtype": "int16", "crs": "EPSG:4326", "transform": NORTH_UP, "count": 1} | options
    with rasterio.open(path, "w", "GTiff", *values.shape[::-1], **options) as file:
        file.write(values.astype(options["dtype"]), 1)
        change(file)
    return str(path)


def read(path):
    raster = open_geotiff(path, is_height=True)
    values = np.full((len(raster.grid.lat), len(raster.grid.lon)), np.inf)
    for rows, columns, block in raster.blocks():
        values[rows, columns] = block
    assert raster.grid.lon == pytest.approx(LON, abs=1e-9)
    assert raster.grid.lat == pytest.approx(LAT, abs=1e-9)
    return values[::-1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"blockysize": 70},
        {"blockysize": 70, "compress": "deflate"},
        {"blockysize": 3, "compress": "lzw", "predictor": 2},
        {"endianness": "big"},
        {"bigtiff": "yes", "compress": "packbits", "dtype": "uint16"},
        TILED,
        TILED | {"compress": "deflate", "predictor": 3, "dtype": "float32"},
        TILED | {"compress": "zstd", "dtype": "float64"},
        TILED | {"compress": "lerc", "dtype": "float32"},
        {"change": lambda file: file.update_tags(AREA_OR_POINT="Point")},
        {"change": lambda file: file.build_overviews([2, 4])},
        {"values": HEIGHT[::-1], "transform": Affine(STEP, 0, 179.6, 0, STEP, -16.7)},
        {"values": HEIGHT[:, ::-1], "transform": Affine(-STEP, 0, 180.5, 0, -STEP, -16.0)},
    ],
)
def test_layouts(tmp_path, options):
    assert np.array_equal(read(write(tmp_path / "a.tif", **options)), HEIGHT)


@pytest.mark.parametrize(
    ("dtype", "mark", "declared"),
    [
        ("int16", -32768, False),
        ("int16", 0, True),
        ("uint16", 65535, True),
        ("float32", -9999, False),
        ("float32", -88.8, True),
        ("float32", np.nan, True),
        ("float32", float(np.finfo("f4").min), True),
        ("float64", np.finfo("f8").min, True),
    ],
)
def test_gaps_of_any_kind(tmp_path, dtype, mark, declared):
    gaps = np.zeros(HEIGHT.shape, bool)
    gaps[:40, :40] = True  # whole tiles, which a sparse file leaves out
    options = TILED | {"dtype": dtype, "nodata": mark if declared else None, "sparse_ok": True}
    path = write(tmp_path / "a.tif", np.where(gaps, mark, HEIGHT), **options)
    assert np.array_equal(read(path), np.where(gaps, np.nan, HEIGHT), equal_nan=True)


@pytest.mark.parametrize("options", [{}, TILED])
def test_gaps_in_a_mask_band(tmp_path, options):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
        path = write(tmp_path / "a.tif", change=lambda f: f.write_mask(HEIGHT > 500), **options)
    assert np.array_equal(read(path), np.where(HEIGHT > 500, HEIGHT, np.nan), equal_nan=True)


@pytest.mark.parametrize(
    ("options", "scale", "offset"),
    [
        ({"change": lambda file: file.set_band_unit(1, "ft")}, 0.3048, 0),
        ({"change": lambda file: file.set_band_unit(1, "US survey foot")}, 0.3048, 0),
        ({"crs": "EPSG:4269+6360"}, 0.3048, 0),
        ({"crs": "EPSG:4326+3855"}, 1, 0),
        ({"change": lambda f: (setattr(f, "scales", [0.5]), setattr(f, "offsets", [9]))}, 0.5, 9),
    ],
)
def test_units_and_packing(tmp_path, options, scale, offset):
    assert read(write(tmp_path / "a.tif", **options)) == pytest.approx(HEIGHT * scale + offset)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crs": "EPSG:32755"}, "map projection .*55S.*gdalwarp"),
        ({"crs": None, "transform": Affine(30, 0, 5e5, 0, -30, 6e6)}, "projected"),
        ({"transform": NORTH_UP @ Affine.rotation(5)}, "rotated"),
        ({"count": 3}, "3 bands"),
        ({"change": lambda file: file.set_band_unit(1, "K")}, 'units "K"'),
    ],
)
def test_refusals(tmp_path, options, cause):
    with pytest.raises(InputError, match=f"a.tif.*{cause}"):
        read(write(tmp_path / "a.tif", **options))


@pytest.mark.parametrize("kept", [6, 100, 3000])
def test_a_file_cut_short_is_refused(tmp_path, kept):
    path = tmp_path / "a.tif"
    write(path, compress="deflate")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"a\.tif"):
        read(str(path))
