"""An analytic atmosphere, and ways of saving it as different centres and models do."""

import cftime
import numpy as np
import xarray as xr

from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT, reported_saturation
from ccam.constants import GRAVITY, R_DRY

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
