"""One sea, ways of saving it as different centres do, and a quick way of reading it."""

import functools
from types import SimpleNamespace

import cftime
import numpy as np
import pytest
import xarray as xr

from ccam.config import SeaSettings
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid
from ccam.io.boundary.sea.geography import Climate, Places
from ccam.io.boundary.sea.source import open_sea
from ccam.parallel.columns import Columns

FREEZING = 271.35
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}


def is_land(lon, lat):
    return Places(lon, lat, 0.0 * lon).inland() > 0.0


def temperature(lon, lat, month=0):
    """The climatology, with a warmer tropical wave that tells it from the default."""
    usual = Climate(sphere.to_vector(lon, lat).reshape(-1, 3)).sea_temperature(month)
    wave = np.maximum(np.cos(np.radians(2 * lat)), 0) * (2 + np.sin(np.radians(3 * lon)))
    return usual.reshape(lon.shape) + 0.5 * wave


def sea(spacing=3.0, months=(0,), lon=None, lat=None, masked=True):
    """Return CMIP-style temperature and ice, in the middle of months from January 2011."""
    lon = np.arange(0.0, 360.0, spacing) + 0.1 if lon is None else lon
    lat = np.arange(-90 + spacing / 2, 90, spacing) if lat is None else lat
    x, y = np.meshgrid(lon, lat)
    tos = np.array([temperature(x, y, month % 12) for month in months])
    ice = np.round(np.clip((FREEZING + 1.5 - tos) / 1.3, 0, 1), 2)
    tos = np.where(ice > 0.9, FREEZING, np.round(tos, 2) + 0.004)
    land, dims = np.where(masked & is_land(x, y), np.nan, 0.0), ("time", "lat", "lon")
    days = 365 / 12 * (np.array(months) + 0.5)
    return xr.Dataset(
        {
            "tos": (dims, tos + land, {"units": "K"}),
            "siconc": (dims, ice + land, {"units": "1"}),
        },
        {
            "time": ("time", days, {"units": "days since 2011-01-01"}),
            "lat": ("lat", lat, NORTH),
            "lon": ("lon", lon, EAST),
        },
    )


def changed(data, name, values, **attributes):
    """Return a copy in which a variable has other values and, if any are given, attributes."""
    values = values.transpose(*data[name].dims).values
    return data.assign({name: (data[name].dims, values, attributes or data[name].attrs)})


def celsius(data, units="degC"):
    return changed(data, "tos", data.tos - 273.15, units=units)


def scattered(lon, lat, dims, **fields):
    """Return fields on two-dimensional or unstructured coordinates."""
    units = {"tos": "K", "siconc": "1"}
    return xr.Dataset(
        {name: (dims, values, {"units": units[name]}) for name, values in fields.items()},
        {"longitude": (dims, lon, EAST), "latitude": (dims, lat, NORTH)},
    )


def save(folder, *datasets):
    paths = [str(folder / f"sea{len(list(folder.iterdir())) + n}.nc") for n in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path)
    return paths


@functools.cache
def columns(n=16, lon=0.0, lat=90.0, stretch=1.0):
    return Columns.whole(CubicGrid(n, lon, lat, stretch))


def read(
    files=(), on=None, date=(2011, 1, 16), calendar="standard", ground=None, change=None, **settings
):
    """Return the sea on some columns, with `wet` marking those that hold water.

    `ground` gives their land fraction and height, in place of the Earth's coasts.
    """
    on = on or columns()
    land, height = ground or (1.0 * is_land(on.lon, on.lat), np.zeros(on.size))
    state = SimpleNamespace(columns=on, land_fraction=land, surface_height=height)
    now, notes = cftime.datetime(*date, calendar=calendar), []
    clock = SimpleNamespace(now=now, duration=0, date=lambda _: now)
    chosen = {"files": list(files)} if files else {"source": "climatology"}
    source = open_sea(SeaSettings(**chosen | settings), state, clock, [], notes, change)
    tos, ice, _ = source.at(now)
    return SimpleNamespace(tos=tos, ice=ice, wet=land < 1, notes=" ".join(notes), source=source)


def assert_same(one, other, kelvin=0.02, cover=0.02):
    assert one.tos[one.wet] == pytest.approx(other.tos[one.wet], abs=kelvin)
    assert one.ice[one.wet] == pytest.approx(other.ice[one.wet], abs=cover)
