"""Soil and snow from a host that has ECMWF's four layers, such as ERA5 or ERA5-Land."""

import cftime
import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.atmosphere.land import LandState
from ccam.config import HostFiles
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.land_surface.fields import as_stored, field_names, first_named
from ccam.io.boundary.land_surface.start import Samples
from ccam.io.boundary.terrain.land_mask import bundled_land
from ccam.io.host.catalogue import Host
from ccam.io.host.dates import to_stamp
from ccam.io.host.series import OpenFiles, Series
from ccam.io.host.units import conversion
from ccam.kernels.arrays import Array

_TEMPERATURES = [(f"stl{n}", f"soil_temperature_level_{n}") for n in (1, 2, 3, 4)]
_WATERS = [(f"swvl{n}", f"volumetric_soil_water_layer_{n}") for n in (1, 2, 3, 4)]
_SNOW, _SOIL_TYPE = ("sd", "snow_depth"), ("slt", "soil_type")
_DEPTHS = np.array([0.035, 0.175, 0.64, 1.945])
# By soil type, from Balsamo et al. (2009). Type 0, which is none, has those of medium soil.
_WILTING_POINT = np.array([0.151, 0.059, 0.151, 0.133, 0.279, 0.335, 0.267, 0.151])
_FIELD_CAPACITY = np.array([0.347, 0.244, 0.347, 0.383, 0.448, 0.541, 0.663, 0.347])
_NEAR_ENOUGH = 16 * DAY  # which admits monthly means
_REMEDY = 'Mend the files, or set physics.land.start = "climatology".'


class NoSoilError(InputError):
    """The host lacks something, as against holding something wrong."""


def has_soil(host: Host) -> bool:
    return any(first_named(host.unused, names) for names in (*_TEMPERATURES, *_WATERS))


def read_host_soil(host: Host, date: cftime.datetime, notes: list[str]) -> Samples:
    records = _Records(host, date)
    temperature = np.stack([records.read(names, 180.0, 350.0) for names in _TEMPERATURES], axis=1)
    water = np.stack([records.read(names, -0.05, 0.9) for names in _WATERS], axis=1)
    snow = np.maximum(records.read(_SNOW, -0.1, 1e5), 0.0)
    if first_named(host.unused, _SOIL_TYPE):
        kind = np.rint(np.nan_to_num(records.read(_SOIL_TYPE, -0.1, 7.1))).astype(int)[:, None]
    else:
        kind = np.zeros((len(snow), 1), int)
        notes.append(f"{host} has no soil type (slt), so its soil is taken to be medium.")
    wetness = (water - _WILTING_POINT[kind]) / (_FIELD_CAPACITY - _WILTING_POINT)[kind]

    grid = records.grid
    assert grid is not None
    position = grid.centres(np.arange(grid.size))
    earth_grid, earth = bundled_land()
    lon, lat = grid.lon_lat(np.arange(grid.size))
    rows = np.searchsorted(earth_grid.lat_edges[1:-1], lat)
    columns = np.searchsorted(earth_grid.lon_edges[1:-1], lon % 360.0)
    on_land = earth[rows * len(earth_grid.lon) + columns] > 0.5
    # At sea the soil is missing, or holds no water.
    has_values = np.isfinite(temperature.sum(axis=1) + snow) & (water.sum(axis=1) > 1e-3)
    land = on_land & has_values
    if land.sum() < 0.6 * on_land.sum():
        raise InputError(
            f"{host}: has no soil water on much of the Earth's land, as if its latitudes were "
            f"flipped or its longitudes shifted. {_REMEDY}"
        )
    notes.append(f"Soil and snow start from {host}.")
    height = _terrain(host, grid)
    return Samples(
        position[land],
        None if height is None else height[land],
        float(grid.spacing_near(position[:1])[0]),
        LandState(_DEPTHS, temperature[land], wetness[land], snow[land]),
    )


def _terrain(host: Host, grid: LatLonGrid) -> Array | None:
    for series in host.series.get("orog", []):
        if _is_same(series.grid, grid):
            with OpenFiles() as files:
                return np.nan_to_num(series.read(files, 0))
    return None


def _is_same(grid: object, other: LatLonGrid) -> bool:
    if not isinstance(grid, LatLonGrid) or (grid.size, len(grid.lon)) != (
        other.size,
        len(other.lon),
    ):
        return False
    return np.allclose(np.r_[grid.lon, grid.lat], np.r_[other.lon, other.lat], atol=1e-3)


class _Records:
    """Finds each field's record nearest a date, opening no more files than it must."""

    def __init__(self, host: Host, date: cftime.datetime) -> None:
        self._host, self._date = host, date
        self._names: dict[str, list[str]] = {}
        self.grid: LatLonGrid | None = None

    def read(self, names: tuple[str, ...], lowest: float, highest: float) -> Array:
        series, record = self._nearest(names)
        with OpenFiles() as files:
            values = series.read(files, record)
        if not isinstance(series.grid, LatLonGrid) or not _is_same(
            self.grid or series.grid, series.grid
        ):
            raise InputError(
                f"{series} is not on the soil's one longitude-latitude grid. {_REMEDY}"
            )
        self.grid = series.grid
        if names is _SNOW and not conversion(series.units, "kg m-2"):
            # Copies of ERA5-Land give the name snow_depth to the snow's thickness.
            is_doubtful = series.name.lower() != "sd" or np.nanmax(values) > 10.5
            if "water" not in series.units and is_doubtful:
                raise InputError(f"{series} should be in metres of water, or kg m-2. {_REMEDY}")
            values = 1000.0 * values
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if not lowest <= least <= most <= highest:
            raise InputError(
                f"{series} runs from {least:g} to {most:g}, but should lie between {lowest:g} and "
                f"{highest:g}. {_REMEDY}"
            )
        return values

    def _nearest(self, names: tuple[str, ...]) -> tuple[Series, int]:
        host, best, found = self._host, float(_NEAR_ENOUGH), None
        for path in host.paths:
            if path not in self._names:
                self._names[path] = field_names(path, host.key)
            name = first_named(self._names[path], names)
            like = HostFiles.model_construct(**host.settings.reading())
            for series in as_stored(path, name, host.key, like) if name else ():
                if series.times is None or names is _SOIL_TYPE:
                    return series, 0
                apart = abs(series.times - to_stamp(self._date))
                if apart.min() <= best:
                    best, found = float(apart.min()), (series, int(apart.argmin()))
            if found and best == 0:
                break
        if found is None:
            raise NoSoilError(f"{host}: has no {names[0]} near {format_date(self._date)}")
        return found
