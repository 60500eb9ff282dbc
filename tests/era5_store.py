"""A stand-in for `cdsapi`. It serves the bundled weather at any date, in the store's layout."""

import itertools
import runpy
import sys
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from ccam import data
from ccam.atmosphere.thermodynamics import reported_saturation
from ccam.constants import GRAVITY
from ccam.grid import sphere
from ccam.io.boundary.terrain.land_mask import bundled_land

KEYS = {"product_type", "variable", "year", "month", "day", "time", "grid"}
KEYS |= {"data_format", "download_format"}
LEVELS = {1, 2, 3, 5, 7, 10, 20, 30, 50, 70, *range(100, 250, 25), *range(250, 750, 50)}
LEVELS |= set(range(750, 1001, 25))
SOIL_WATER = 0.2

# The name in a request: that in a file, and its long name, standard name and units.
ON_LEVELS = {
    "u_component_of_wind": ("u", "U component of wind", "eastward_wind", "m s**-1"),
    "v_component_of_wind": ("v", "V component of wind", "northward_wind", "m s**-1"),
    "temperature": ("t", "Temperature", "air_temperature", "K"),
    "specific_humidity": ("q", "Specific humidity", "specific_humidity", "kg kg**-1"),
}
SINGLE = {
    "surface_pressure": ("sp", "Surface pressure", "surface_air_pressure", "Pa"),
    "geopotential": ("z", "Geopotential", "geopotential", "m**2 s**-2"),
    "sea_surface_temperature": ("sst", "Sea surface temperature", "unknown", "K"),
    "sea_ice_cover": ("siconc", "Sea ice area fraction", "sea_ice_area_fraction", "(0 - 1)"),
    "soil_type": ("slt", "Soil type", "unknown", "~"),
    "snow_depth": (
        "sd",
        "Snow depth",
        "lwe_thickness_of_surface_snow_amount",
        "m of water equivalent",
    ),
}
for n in "1234":
    about = f"Soil temperature level {n}", "surface_temperature" if n == "1" else "unknown", "K"
    SINGLE[f"soil_temperature_level_{n}"] = (f"stl{n}", *about)
    about = f"Volumetric soil water layer {n}", "unknown", "m**3 m**-3"
    SINGLE[f"volumetric_soil_water_layer_{n}"] = (f"swvl{n}", *about)


@cache
def weather():
    air = xr.load_dataset(data.ATMOSPHERE).isel(time=0, drop=True).sortby("lat", ascending=False)
    grid, fraction = bundled_land()
    points = sphere.to_vector(air.lon.values, air.lat.values[:, None]).reshape(-1, 3)
    land = air.ps.copy(data=(grid.interpolation(points) @ fraction > 0.5).reshape(air.ps.shape))
    relative = air.hur.rename(plev_humidity="plev").reindex(plev=air.plev, method="nearest")
    lowest = air.ta.sel(plev=1e5, drop=True)
    fields = {"u": air.ua, "v": air.va, "t": air.ta, "sp": air.ps, "z": GRAVITY * air.orog}
    fields["q"] = relative * reported_saturation(air.ta, air.plev)
    fields |= {
        "sst": lowest.clip(271.46).where(~land),
        "siconc": (1.0 * (lowest < 262)).where(~land),
    }
    fields |= {"slt": 2.0 * land, "sd": 0.05 * land * (lowest < 265)}
    for n in "1234":
        fields |= {f"stl{n}": lowest, f"swvl{n}": SOIL_WATER * land}
    return xr.Dataset(fields).drop_attrs().astype("f4")


class Client:
    def __init__(self):
        self.requests = []

    def retrieve(self, dataset, request, target):
        self.requests.append(request)
        has_levels = dataset == "reanalysis-era5-pressure-levels"
        assert has_levels or dataset == "reanalysis-era5-single-levels"
        assert set(request) == KEYS | ({"pressure_level"} if has_levels else set())
        table = ON_LEVELS if has_levels else SINGLE
        about = {name: rest for name, *rest in map(table.__getitem__, request["variable"])}
        made = weather()[list(about)].rename(lat="latitude", lon="longitude")
        if request["grid"][0] > 0.25:  # two grids, as asked for, but both coarser
            made = made.thin(latitude=2, longitude=2)
        if has_levels:
            levels = np.sort(np.array(request["pressure_level"], float))[::-1]
            assert set(levels) <= LEVELS
            made = made.interp(plev=np.maximum(100 * levels, 1000)).assign_coords(plev=levels)
            made = made.rename(plev="pressure_level")
            made.pressure_level.attrs = {"standard_name": "air_pressure", "units": "hPa"}
        made = made.expand_dims(valid_time=times_of(request)).astype("f4")
        made = made.assign_coords(number=0, expver=("valid_time", ["0001"] * len(made.valid_time)))
        made.valid_time.attrs = {"standard_name": "time", "long_name": "time"}
        made.valid_time.encoding = {"units": "seconds since 1970-01-01", "dtype": "i8"}
        for name, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
            made[name].attrs = {"standard_name": name, "units": units}
        for name, words in about.items():
            made[name].attrs = dict(
                zip(("long_name", "standard_name", "units"), words, strict=True)
            )
        made.drop_encoding().to_netcdf(target, encoding={"valid_time": made.valid_time.encoding})


def times_of(request):
    parts = itertools.product(*(request[key] for key in ("year", "month", "day", "time")))
    return np.array(["{}-{}-{}T{}".format(*part) for part in parts], "M8[ns]")


def run_script(path, client=None):
    """Run a script of `ccam new`. Return its requests."""
    client = client or Client()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "cdsapi", SimpleNamespace(Client=lambda: client))
        runpy.run_path(str(path), run_name="__main__")
    return client.requests
