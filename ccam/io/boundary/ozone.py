"""A user's ozone on pressure levels: a series or twelve months, as maps or as zonal means."""

from functools import lru_cache
from typing import NamedTuple

import cftime
import numpy as np
from netCDF4 import Variable

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.composition import decimal_year
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.gas_records import KEY, fault, require_coverage, to_mole_fraction, years_of
from ccam.io.host.axes import attribute, numbers, unpack
from ccam.io.host.netcdf import open_netcdf
from ccam.io.host.units import conversion
from ccam.kernels.arrays import Array

_DOBSON_UNITS = 7891.0  # in a pascal of pure ozone
_PLAUSIBLE = (50.0, 1000.0)  # for the global mean column, in Dobson units
_SHAPE = "should have the axes (time, pressure, lat, lon) or (time, pressure, lat)."


class OzoneRecord(NamedTuple):
    year: float
    path: str
    name: str
    place: int


def ozone_records(variable: Variable) -> list[OzoneRecord]:
    path = variable.group().filepath()
    return [OzoneRecord(year, path, variable.name, i) for i, year in enumerate(years_of(variable))]


def _axes(variable: Variable) -> tuple[Array, Array, Array]:
    """Return pressure in pascals, latitude and longitude, in the file's order."""
    file = variable.group()
    if variable.ndim not in (3, 4) or not set(variable.dimensions) <= set(file.variables):
        raise fault(variable, _SHAPE)
    level, lat, *rest = (file[name] for name in variable.dimensions[1:])
    to_pascals = conversion(attribute(level, "units"), "Pa")
    is_latitude = "lat" in lat.name.lower() or "north" in attribute(lat, "units").lower()
    if not (to_pascals and is_latitude):
        raise fault(variable, f"{_SHAPE} Its levels need units of pressure.")
    pressure, lon = to_pascals[0] * numbers(level), numbers(rest[0]) if rest else np.zeros(1)
    if pressure.min() > 1e3 or not 5e4 <= pressure.max() <= 1.2e5:
        span = f"{pressure.max() / 100:g} to {pressure.min() / 100:g} hPa"
        raise fault(variable, f"spans {span}, but must span 500 to 10. Check the levels' units.")
    turn = np.sort(lon % 360.0)
    widest = np.diff(turn, append=turn[0] + 360.0).max() if len(lon) > 1 else 0.0
    if numbers(lat).min() > -75.0 or numbers(lat).max() < 75.0 or widest > 45.0:
        raise fault(variable, "covers only part of the globe. Give a global field.")
    return pressure, numbers(lat), lon


def _read(record: OzoneRecord) -> tuple[Array, LatLonGrid, Array]:
    """Return rising pressures, the grid, and mole fractions shaped (cell, level)."""
    with open_netcdf(record.path) as file:
        variable = file[record.name]
        pressure, lat, lon = _axes(variable)
        values = to_mole_fraction(variable) * unpack(variable, (record.place,))
        values = values.reshape(len(pressure), len(lat), len(lon))
        if len(lon) == 1:
            lon, values = np.arange(0.0, 360.0, 90.0), values.repeat(4, axis=2)
        (pressure, k), (lat, j), (lon, i) = (
            np.unique(axis, return_index=True) for axis in (pressure, lat, lon % 360.0)
        )
        values = values[np.ix_(k, j, i)]
        for level in np.flatnonzero(pressure > 4e4):  # models mask what is under the ground
            values[level] = np.where(np.isnan(values[level]), values[level - 1], values[level])

        when = f"in record {record.place + 1}"
        if not (values >= 0.0).all():
            raise fault(variable, f"has missing or negative values {when}. Fill them.")
        profile = np.average(values.mean(axis=2), axis=1, weights=np.cos(np.radians(lat)))
        column = _DOBSON_UNITS * (0.5 * (profile[1:] + profile[:-1]) @ np.diff(pressure))
        if not _PLAUSIBLE[0] < column < _PLAUSIBLE[1] or pressure[profile.argmax()] > 1e4:
            raise fault(
                variable,
                f"makes {column:.3g} Dobson units {when}, and peaks at "
                f"{pressure[profile.argmax()] / 100:g} hPa. The Earth's makes 300, and peaks near "
                "10 hPa. Check its units and the order of its levels.",
            )
    return pressure, LatLonGrid(lon, lat), values.reshape(len(pressure), -1).T


class OzoneFiles:
    """Linear in time between records, of which two are kept in memory."""

    def __init__(self, records: list[OzoneRecord], position: Array, clock: Clock) -> None:
        self._records, self._position = sorted(records), position
        self._years = np.array([record.year for record in self._records])
        self.is_climatology = len(records) == 12 and np.ptp(self._years) < 1.0
        if not self.is_climatology:
            require_coverage("ozone", self._years, clock)
        self.pressure = _read(self._records[0])[0]
        for record in {record.path: record for record in records}.values():
            if not np.array_equal(_read(record)[0], self.pressure):
                raise InputError(
                    f"{KEY}: {record.path} has other levels than {self._records[0].path}. "
                    "Put them on the same levels."
                )
        self._on_columns = lru_cache(maxsize=2)(self._interpolated)

    def _interpolated(self, number: int) -> Array:
        _, grid, values = _read(self._records[number])
        return np.ascontiguousarray(grid.interpolation(self._position) @ values, np.float32)

    def at(self, date: cftime.datetime) -> Array:
        year, years = decimal_year(date), self._years
        if self.is_climatology:
            year, years = years[0] + (year - years[0]) % 1.0, np.r_[years, years[0] + 1.0]
        number, weight = divmod(float(np.interp(year, years, np.arange(len(years)))), 1.0)
        before = self._on_columns(int(number) % len(self._records))
        if not weight:
            return before
        return before + weight * (self._on_columns((int(number) + 1) % len(self._records)) - before)
