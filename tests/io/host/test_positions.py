"""Ocean models' fields come with the right position for each value."""

import numpy as np
import pytest
import xarray as xr
from hosts import atmosphere, catalogue, read_state, save

from ccam.errors import InputError
from ccam.io.host.series import OpenFiles

ROW, COLUMN = np.mgrid[:9, :12]
LON, LAT = 30.0 * COLUMN + ROW - 280, 15.0 * ROW - 60 + np.sin(COLUMN)
EAST, NORTH, CELSIUS = {"units": "degrees_east"}, {"units": "degrees_north"}, {"units": "degC"}


def sea(lon, lat):
    return 15 + 0.1 * lat + np.cos(np.radians(lon))


def nemo():
    lost = (ROW > 6) & (COLUMN < 3)
    return {
        "sosstsst": (("y", "x"), np.where(lost, 0, sea(LON, LAT)), CELSIUS),
        "nav_lon": (("y", "x"), np.where(lost, -1, LON)),
        "nav_lat": (("y", "x"), np.where(lost, -1, LAT)),
    }, {}


def pop():
    deep = np.stack([sea(LON, LAT), 0 * LON])
    return {
        "TEMP": (("z_t", "nlat", "nlon"), deep, CELSIUS | {"coordinates": "TLONG TLAT z_t"}),
        "z_t": ("z_t", [500.0, 1500.0], {"units": "centimeters", "positive": "down"}),
        "ULONG": (("nlat", "nlon"), LON + 15, EAST),
        "ULAT": (("nlat", "nlon"), LAT + 7, NORTH),
        "TLONG": (("nlat", "nlon"), LON, EAST),
        "TLAT": (("nlat", "nlon"), LAT, NORTH),
    }, {}


def mom_6():
    nominal = {"xh": ("xh", LON[0], EAST), "yh": ("yh", LAT[:, 0], NORTH)}
    static = {"geolon": (("yh", "xh"), LON, EAST), "geolat": (("yh", "xh"), LAT, NORTH)}
    return {"tos": (("yh", "xh"), sea(LON, LAT), CELSIUS), **nominal}, static | nominal


def icon():
    return {
        "sst": ("ncells", sea(LON, LAT).ravel(), CELSIUS | {"coordinates": "clat clon"}),
        "clon": ("ncells", np.radians(LON).ravel(), {"units": "radian"}),
        "clat": ("ncells", np.radians(LAT).ravel(), {"units": "radian"}),
    }, {}


def fesom():
    mesh = {"lon": ("nod_n", LON.ravel(), EAST), "lat": ("nod_n", LAT.ravel(), NORTH)}
    return {"sst": (("time", "nod2"), sea(LON, LAT).reshape(1, -1), {"units": "C"})}, mesh


def mpas():
    mesh = {"lonCell": LON % 360, "latCell": LAT}
    mesh = {name: ("nCells", np.radians(values).ravel()) for name, values in mesh.items()}
    return {"sst": (("Time", "nCells"), sea(LON, LAT).reshape(1, -1), CELSIUS)}, mesh


@pytest.mark.parametrize("model", [nemo, pop, mom_6, icon, fesom, mpas])
def test_each_value_keeps_its_position(tmp_path, model):
    for name, variables in zip(("sea.nc", "mesh.nc"), model(), strict=True):
        save(xr.Dataset(variables), tmp_path / name)
    (series,) = catalogue(tmp_path / "*.nc").series["tos"]
    with OpenFiles() as files:
        values = series.read(files, 0)
    assert len(values) > 100
    assert values == pytest.approx(273.15 + sea(series.points.lon, series.points.lat))


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_fine_region_across_greenwich_is_read_in_blocks(tmp_path, suffix):
    lon, lat = np.arange(-20, 20) / 3600, 51 - np.arange(30) / 3600
    coordinates = {"lon": ("lon", lon, EAST), "lat": ("lat", lat, NORTH)}
    heights = ("lon", "lat"), 1e4 * lon[:, None] + lat, {"units": "m"}
    path = save(xr.Dataset({"orog": heights}, coordinates), tmp_path / f"a{suffix}")
    (series,) = catalogue(path).series["orog"]
    assert series.grid.lon == pytest.approx(lon, abs=1e-8)
    with OpenFiles() as files:
        block = series.read_block(files, slice(2, None, 5), slice(10, 30))
    assert block == pytest.approx(1e4 * lon[10:30] + lat[::-1][2::5, None])


def test_an_atmosphere_needs_rows_and_columns_however_they_are_written(tmp_path):
    data = atmosphere([0])
    plain = read_state(save(data, tmp_path / "plain.nc"))
    lon, lat = np.meshgrid(data.lon, data.lat)
    data = data.drop_vars(["lon", "lat"]).rename(lon="i", lat="j")
    data = data.assign_coords(lon=(("j", "i"), lon, EAST), lat=(("j", "i"), lat, NORTH))
    assert np.array_equal(read_state(save(data, tmp_path / "a.nc"))["ua"], plain["ua"])
    data.lon.values += lat / 10
    with pytest.raises(InputError, match=r"scattered points.*Regrid"):
        read_state(save(data, tmp_path / "b.nc"))
