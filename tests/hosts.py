"""An analytic atmosphere, and ways of saving it as different centres and models do."""

import warnings
from types import SimpleNamespace

import cftime
import numpy as np
import xarray as xr

from ccam import data as bundled
from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT, reported_saturation
from ccam.config import HostFiles
from ccam.constants import GRAVITY, KAPPA, R_DRY
from ccam.grid import sphere
from ccam.io.host import coverage
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host

HPA = np.array([30, 50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 775, 850, 925, 1000.0])
START = "2022-01-01"


def sea_level(lon, lat):
    """Return pressure and temperature at sea level."""
    lon, lat = np.radians(lon), np.radians(lat)
    return 101_000 + 900 * np.cos(lat) ** 2 * np.sin(2 * lon), 270 + 28 * np.cos(lat) ** 2


def temperature(lon, lat, pressure):
    base_pressure, base = sea_level(lon, lat)
    return base * (pressure / base_pressure) ** LAPSE_EXPONENT


def height(lon, lat, pressure):
    fall = sea_level(lon, lat)[1] - temperature(lon, lat, pressure)
    return R_DRY / (GRAVITY * LAPSE_EXPONENT) * fall


def pressure_at(lon, lat, metres):
    base_pressure, base = sea_level(lon, lat)
    return base_pressure * (1 - GRAVITY * LAPSE_EXPONENT / R_DRY * metres / base) ** (
        1 / LAPSE_EXPONENT
    )


def wind(lon, lat, pressure, hours=0.0):
    """A rotation about a tilted axis, so that it blows across the poles. It grows in time."""
    lon, lat = np.radians(lon), np.radians(lat)
    speed = (5 - 8 * np.log(pressure / 1e5)) * (1 + hours / 24)
    return speed * (np.cos(lat) + 0.5 * np.sin(lat) * np.cos(lon)), -0.5 * speed * np.sin(
        lon
    ) + 0 * lat


def terrain(lon, lat):
    return 2500 * np.exp(-(((lon % 360 - 200) / 30) ** 2) - ((lat - 10) / 25) ** 2)


def atmosphere(
    hours=(0, 6), calendar="standard", lat=None, spacing=5.0, a=None, b=None, moist=False
):
    """Return CMIP-style data on pressure levels or, given a and b, on hybrid levels."""
    lon = xr.DataArray(np.arange(0, 360, spacing), dims="lon", attrs={"units": "degrees_east"})
    lat = np.arange(-90, 90.1, spacing) if lat is None else lat
    lat = xr.DataArray(lat, dims="lat", attrs={"units": "degrees_north"})
    time = xr.DataArray(np.array(hours, float), dims="time")
    ground = terrain(lon, lat)
    ps = pressure_at(lon, lat, ground) + 0 * time
    if b is None:
        level = xr.DataArray(100 * HPA, dims="plev", attrs={"units": "Pa"})
        pressure = level + 0 * ps
    else:
        level = xr.DataArray(a / 1e5 + b, dims="plev")
        pressure = xr.DataArray(a, dims="plev") + xr.DataArray(b, dims="plev") * ps

    air = temperature(lon, lat, pressure)
    u, v = wind(lon, lat, pressure, time)
    variables = {
        "ua": (u, "eastward_wind", "m s-1"),
        "va": (v, "northward_wind", "m s-1"),
        "ta": (air, "air_temperature", "K"),
        "zg": (height(lon, lat, pressure), "geopotential_height", "m"),
        "ps": (ps, "surface_air_pressure", "Pa"),
        "psl": (sea_level(lon, lat)[0] + 0 * time, "air_pressure_at_mean_sea_level", "Pa"),
        "orog": (ground, "surface_altitude", "m"),
    }
    if moist:
        variables["hus"] = (0.5 * reported_saturation(air, pressure), "specific_humidity", "1")
        variables["hur"] = (50 + 0 * air, "relative_humidity", "%")
    made = xr.Dataset(coords={"lon": lon, "lat": lat, "plev": level, "time": time})
    made.time.attrs = {"units": f"hours since {START}", "calendar": calendar}
    for name, (values, standard_name, units) in variables.items():
        values = values.transpose("time", "plev", "lat", "lon", missing_dims="ignore")
        made[name] = (values.dims, values.values, {"standard_name": standard_name, "units": units})
    return made


def on_hybrid_heights(staggered=True, spacing=5.0):
    """Return the Unified Model's fields: winds on rho levels and a C grid, the rest on theta."""
    theta = 20 + 21_000 * np.linspace(0, 1, 30) ** 1.7
    rho = 0.5 * (theta + np.r_[0, theta[:-1]]) if staggered else theta
    lon, lat = np.arange(spacing / 2, 360, spacing), np.arange(spacing / 2 - 90, 90, spacing)
    edges = lon - spacing / 2 * staggered, np.arange(-90, 90.1, spacing) if staggered else lat

    def field(name, a, lon, lat):
        b = np.maximum(1 - a / 17_000, 0) ** 2
        x, y = np.meshgrid(lon, lat)
        p = pressure_at(x, y, a[:, None, None] + b[:, None, None] * terrain(x, y))
        air, (u, v) = temperature(x, y, p), wind(x, y, p)
        values, standard_name, units = {
            "ua": (u, "eastward_wind", "m s-1"),
            "va": (v, "northward_wind", "m s-1"),
            "ta": (air, "air_temperature", "K"),
            "theta": (air * (1e5 / p) ** KAPPA, "air_potential_temperature", "K"),
            "pfull": (p, "air_pressure", "Pa"),
        }[name]
        labels = {"standard_name": standard_name, "units": units, "coordinates": "b orog"}
        level = {"standard_name": "atmosphere_hybrid_height_coordinate", "units": "m"}
        return xr.Dataset(
            {
                name: (("time", "lev", "lat", "lon"), values[None], labels),
                "b": ("lev", b),
                "orog": (("lat", "lon"), terrain(x, y), {"units": "m"}),
            },
            {
                "time": ("time", [0.0], {"units": f"hours since {START}"}),
                "lev": ("lev", a, level | {"formula_terms": "a: lev b: b orog: orog"}),
                "lat": ("lat", lat, {"units": "degrees_north"}),
                "lon": ("lon", lon, {"units": "degrees_east"}),
            },
        )

    fields = {name: field(name, theta, lon, lat) for name in ("ta", "theta", "pfull")}
    fields |= {"ua": field("ua", rho, edges[0], lat), "va": field("va", rho, lon, edges[1])}
    fields["ps"] = atmosphere([0], lat=lat, spacing=spacing / 2)[["ps"]].sel(lon=lon)
    return fields


def real_weather():
    """Return the bundled atmosphere at five degrees, with all its fields on the same levels."""
    full = xr.load_dataset(bundled.ATMOSPHERE, decode_times=False).drop_encoding()
    humidity = full.hur.rename(plev_humidity="plev")
    made = full.drop_dims("plev_humidity").sel(plev=humidity.plev).assign(hur=humidity)
    return made.isel(lon=slice(None, None, 2), lat=slice(None, None, 2))


def catalogue(files, **settings):
    return Host(HostFiles(files=files, **settings), "initial")


def read_state(files, wanted=coverage.STARTING, **settings):
    """Read a host on to 600 columns at 300 m, without the cost of building a model."""
    points = sphere.unit(np.random.default_rng(0).normal(size=(600, 3)))
    columns = SimpleNamespace(position=points, width_on_earth=np.full(600, 3e5), world=None)
    levels = SimpleNamespace(pressure=lambda ps: ps[:, None] * np.linspace(0.1, 0.99, 8))
    host = catalogue(files, **settings)
    coverage.require(host, wanted)
    start = host.date(host.times("ta")[0])
    source = HostAtmosphere(host, wanted, (start, start), columns, levels, np.full(600, 300.0))
    return source.at(start)


def relabel(dataset, units=None, **names):
    """Rename variables and axes, and strip them to their units."""
    dataset = dataset.copy(deep=True)
    for name, variable in dataset.data_vars.items():
        variable.attrs = {"units": (units or {}).get(name, variable.attrs["units"])}
    return dataset.rename(names)


def scaled(dataset, name, factor, units, offset=0.0):
    changed = (
        dataset[name].copy(data=dataset[name].values * factor + offset).assign_attrs(units=units)
    )
    return (
        dataset.assign_coords({name: changed})
        if name in dataset.coords
        else dataset.assign({name: changed})
    )


def save(dataset, path, packed=False, **options):
    encoding = {}
    for name, variable in dataset.data_vars.items() if packed else ():
        low, high = float(variable.min()), float(variable.max())
        scale = max(high - low, 1e-9) / 65_000
        encoding[name] = {
            "dtype": "int16",
            "scale_factor": scale,
            "add_offset": 0.5 * (low + high),
            "_FillValue": -32767,
        }
    if path.suffix == ".zarr":
        with warnings.catch_warnings(action="ignore"):  # that format 3 has no consolidation yet
            dataset.to_zarr(path, encoding=encoding, **options)
    else:
        dataset.to_netcdf(path, encoding=encoding, **options)
    return path


def save_grib(dataset, path, edition):
    import eccodes

    names = {"ua": "u", "va": "v", "ta": "t", "zg": "gh", "ps": "sp", "orog": "orog"}
    dataset = dataset.sortby("lat", ascending=False)
    step = float(dataset.lon[1])
    with path.open("wb") as file:
        for index, date in enumerate(cftime.num2date(dataset.time.values, dataset.time.units)):
            for name, short_name in names.items():
                field = dataset[name].isel(time=index, missing_dims="ignore")
                for level in field.plev.values if "plev" in field.dims else [None]:
                    kind = "pl" if level else "sfc"
                    message = eccodes.codes_grib_new_from_samples(
                        f"regular_ll_{kind}_grib{edition}"
                    )
                    keys = {
                        "dataDate": int(date.strftime("%Y%m%d")),
                        "dataTime": 100 * date.hour,
                        "Ni": dataset.sizes["lon"],
                        "Nj": dataset.sizes["lat"],
                        "latitudeOfFirstGridPointInDegrees": 90.0,
                        "latitudeOfLastGridPointInDegrees": -90.0,
                        "longitudeOfFirstGridPointInDegrees": 0.0,
                        "longitudeOfLastGridPointInDegrees": 360.0 - step,
                        "iDirectionIncrementInDegrees": step,
                        "jDirectionIncrementInDegrees": step,
                        "shortName": short_name,
                        "level": int((level or 0) / 100),
                        "bitsPerValue": 16,
                    }
                    for key, value in keys.items():
                        eccodes.codes_set(message, key, value)
                    eccodes.codes_set_values(
                        message, (field.sel(plev=level) if level else field).values.ravel()
                    )
                    eccodes.codes_write(message, file)
                    eccodes.codes_release(message)
    return path
