"""The weather at a land site, under ALMA's names, as flux towers' files have it."""

from typing import NamedTuple

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere.thermodynamics import EPSILON, saturation_over_water
from ccam.errors import InputError
from ccam.io.column.variables import Bounds, calendar_of, read_stamps, read_values
from ccam.io.host.dates import from_stamp
from ccam.kernels.arrays import Array

_FREEZING, _STEFAN_BOLTZMANN = 273.15, 5.67e-8
_LONGEST_INTERVAL = 3 * 3600
_WEATHER: dict[str, Bounds] = {
    "SWdown": ("W m-2", -30.0, 1500.0),
    "LWdown": ("W m-2", 30.0, 750.0),
    "Tair": ("K", 180.0, 340.0),
    "Qair": ("kg kg-1", 0.0, 0.06),
    "RH": ("%", 0.0, 120.0),
    "VapourPressure": ("Pa", 0.0, 1e4),
    "Psurf": ("Pa", 4e4, 1.1e5),
    "Wind": ("m s-1", 0.0, 100.0),
    **dict.fromkeys(("Precip", "Rainf", "Snowf"), ("kg m-2 s-1", 0.0, 0.1)),
}
_NEEDED = ("SWdown", "Tair", "Qair RH VapourPressure", "Psurf", "Wind", "Precip Rainf")
_PLACE = {"lon": "longitude", "lat": "latitude", "altitude": "elevation"}
_PLACE |= {"height": "reference_height"}


class SiteWeather(NamedTuple):
    """Each record is the mean over the interval that ends at its time."""

    start: cftime.datetime
    interval: int
    records: dict[str, Array]
    """With `Qair`, `LWdown`, `Snowf`, and `Precip` as the sum of rain and snow."""
    place: dict[str, float]
    """What the file says of it, under the keys of the `site` settings."""
    growing_season: Array | None


def is_site(file: Dataset) -> bool:
    return "Tair" in file.variables or "SWdown" in file.variables


def read_site(file: Dataset, notes: list[str]) -> SiteWeather:
    path = file.filepath()
    for names in map(str.split, _NEEDED):
        if not any(name in file.variables for name in names):
            raise InputError(f"{path}: a land site needs {' or '.join(names)}.")
    stamps = read_stamps(file, "time")
    intervals = np.diff(stamps)
    if not len(intervals) or np.ptp(intervals) or intervals[0] > _LONGEST_INTERVAL:
        raise InputError(
            f"{path}: needs evenly spaced times, at most 3 hours apart. Fill any gaps."
        )
    records = {}
    for name in (name for name in _WEATHER if name in file.variables):
        records[name] = np.maximum(read_values(file, name, _WEATHER[name]).ravel(), 0.0)
        if len(records[name]) != len(stamps):
            raise InputError(f"{path}: {name} should have one value at each time.")
    if "RH" in records and records["RH"].max() <= 1.2:
        raise InputError(f'{path}: RH seems to be a fraction. Give it the units "1".')
    _complete(records, notes)
    start = from_stamp(int(stamps[0] - intervals[0]), calendar_of(file, "time"))
    return SiteWeather(start, int(intervals[0]), records, _place(file), _season(file))


def _complete(records: dict[str, Array], notes: list[str]) -> None:
    air, pressure = records["Tair"], records["Psurf"]
    if "Qair" in records:
        vapour = records["Qair"] * pressure / (EPSILON + (1.0 - EPSILON) * records["Qair"])
    elif "RH" in records:
        vapour = np.minimum(records["RH"] / 100.0, 1.0) * saturation_over_water(air)
    else:
        vapour = records["VapourPressure"]
    records["Qair"] = EPSILON * vapour / (pressure - (1.0 - EPSILON) * vapour)
    if "LWdown" not in records:
        notes.append("There is no LWdown, so that of a clear sky is taken (Brutsaert 1975).")
        records["LWdown"] = 1.24 * (vapour / 100.0 / air) ** (1 / 7) * _STEFAN_BOLTZMANN * air**4
    if "Precip" not in records:
        records["Precip"] = records["Rainf"] + records.get("Snowf", 0.0)
    if "Snowf" not in records:
        notes.append("There is no Snowf, so precipitation is snow below 0 °C.")
        records["Snowf"] = np.where(air < _FREEZING, records["Precip"], 0.0)


def _place(file: Dataset) -> dict[str, float]:
    place = {}
    for key, name in _PLACE.items():
        if name in file.variables:
            place[key] = float(read_values(file, name, ("", -500.0, 9000.0)).flat[0])
        elif isinstance(value := getattr(file, name, None), np.number):
            place[key] = float(value)
    return place


def _season(file: Dataset) -> Array | None:
    if (season := getattr(file, "monthly_green_fraction", None)) is None:
        return None
    if np.shape(season) != (12,) or not 0.0 <= season.min() <= season.max() <= 1.0:
        raise InputError(f"{file.filepath()}: monthly_green_fraction should be twelve fractions.")
    return season.astype(float)
