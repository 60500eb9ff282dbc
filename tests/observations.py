"""Made-up runs and observations whose errors are known."""

import numpy as np
import xarray as xr

from ccam.analysis.evaluation.comparison import Choices, Comparison
from ccam.analysis.evaluation.findings import find
from ccam.io.observed.quantities import Hints
from ccam.io.observed.sources import open_observations, open_run

LON, LAT = np.arange(10.25, 16, 0.5), np.arange(44.25, 48, 0.5)
STATIONS = {"Aosta": (11.1, 45.2, 580.0), "Bozen": (12.9, 46.4, 1260.0), "Chur": (14.6, 47.1, 90.0)}


def terrain(lon, lat):
    return 100.0 * (lon - 10) + 50.0 * (lat - 44)


def temperature(lon, lat, month, height):
    """In °C, and linear in space, so that interpolation is exact."""
    return 12 + 0.5 * (lon - 10) - (lat - 44) - 8 * np.cos(np.pi * month / 6) - 0.0065 * height


def rain(lon, lat, month):
    """In mm/day."""
    return 2 + 0.25 * (lon - 10) + 0.5 * (lat - 44) + month / 6


def dates(start="2011-01-01", count=365, step="D", calendar="standard"):
    return xr.date_range(start, periods=count, freq=step, calendar=calendar, use_cftime=True)


def gridded(times=None, lon=LON, lat=LAT, warmer=0.0, wetter=1.0, relief=1.0):
    """A model's file: the truth, with known errors, over terrain of its own."""
    times = dates() if times is None else times
    x, y = np.meshgrid(lon, lat)
    month, orog = np.array(times.month)[:, None, None], relief * terrain(x, y)
    tas = 273.15 + temperature(x, y, month, orog) + warmer
    dimensions = ("time", "lat", "lon")
    return xr.Dataset(
        {
            "pr": (dimensions, wetter * rain(x, y, month) / 86400, {"units": "kg m-2 s-1"}),
            "tas": (dimensions, tas, {"units": "K"}),
            "orog": (dimensions[1:], orog, {"units": "m"}),
        },
        {
            "time": times,
            "lat": ("lat", lat, {"units": "degrees_north"}),
            "lon": ("lon", lon, {"units": "degrees_east"}),
        },
    )


def station_rows(times=None):
    """Yield name, lon, lat, height, date, rain in mm/day and temperature in °C."""
    for name, (lon, lat, height) in STATIONS.items():
        for time in dates() if times is None else times:
            values = rain(lon, lat, time.month), temperature(lon, lat, time.month, height)
            yield name, lon, lat, height, time, *(round(float(value), 4) for value in values)


def long_table(times=None):
    lines = ["station,lon,lat,height (m),date,rain (mm),temperature (degC)"]
    for name, lon, lat, height, time, pr, tas in station_rows(times):
        lines.append(f"{name},{lon},{lat},{height:g},{time.strftime('%Y-%m-%d')},{pr},{tas}")
    return "\n".join(lines) + "\n"


def save(folder, name, content):
    path = folder / name
    if isinstance(content, xr.Dataset):
        content.to_netcdf(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def evaluate(run, *observed, host=None, hints=None, **choices):
    (source,) = open_observations(list(observed), hints or Hints())
    run, host = open_run([run], "run"), host and open_run([host], "host")
    return find(Comparison(source, run, host, Choices(**choices)))
