"""Where a netCDF variable's values lie: on a grid of any kind, or at stations."""

import functools
import re
from typing import NamedTuple

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.errors import InputError
from ccam.io.host.axes import attribute, find_axes, numbers
from ccam.io.host.horizontal_axes import find_layout, read_meshes
from ccam.io.host.netcdf import native_grid
from ccam.io.host.points import Arrangement
from ccam.io.host.quantities import QUANTITIES
from ccam.io.observed.series import Sites
from ccam.io.tables.places import PLACES
from ccam.kernels.arrays import Array, Indices

_CELLS = r"n?cells?|ncol|values|rgrid|grid_?(size|points?)"
# The model's stations have temperatures for their own heights, and its terrain beside them.
_HEIGHTS = ("station_height", "orog|z|hgt|topo(graphy)?|dem", *PLACES["height"].split())


class Placed(NamedTuple):
    sites: Sites
    dimensions: tuple[str, ...]
    places: Indices
    """Of each site, in those dimensions flattened."""


def find_sites(file: Dataset, variable: Variable) -> Placed | None:
    meshes, axes = read_meshes(file, {}), find_axes(file, variable, {}, [])
    layout = find_layout(variable, axes, meshes, lambda: meshes, [])
    if layout is None:
        return _lone_station(file) or _projected(file, variable)
    dimensions = tuple(sorted(layout.roles, key=lambda name: layout.roles[name]))
    if isinstance(order := layout.order, Arrangement):
        width = len(file.dimensions[dimensions[1]])
        places = _places(order.rows.tobytes(), order.columns.tobytes(), width)
        lon, lat = order.grid.lon_lat(np.arange(order.grid.size))
        if min(len(order.rows), len(order.columns)) > 1:
            return Placed(Sites(lon, lat, grid=order.grid), dimensions, places)
        return Placed(Sites(lon, lat, _by_position(lon, lat)), dimensions, places)
    sites = Sites(order.lon, order.lat, grid=native_grid(file))
    is_stations = attribute(file, "featureType") or not re.fullmatch(_CELLS, dimensions[0].lower())
    if len(dimensions) == 1 and is_stations:
        names = _names(file, dimensions)
        sites.names = (
            [names[n] for n in order.places] if names else _by_position(order.lon, order.lat)
        )
    return Placed(sites, dimensions, order.places)


@functools.cache
def _places(rows: bytes, columns: bytes, width: int) -> Indices:
    """A file for each day would otherwise keep thousands of copies."""
    return (np.frombuffer(rows, int)[:, None] * width + np.frombuffer(columns, int)).ravel()


def add_surface(file: Dataset, placed: Placed, origin: str, notes: list[str]) -> None:
    """Give the sites the heights and the land fraction that the file has for them."""
    fixed = [v for v in file.variables.values() if _is_fixed(file, v, placed)]
    heights = [v for pattern in _HEIGHTS for v in fixed if re.fullmatch(pattern, v.name.lower())]
    heights += [v for v in fixed if attribute(v, "standard_name") == "surface_altitude"]
    for variable in heights[:1]:
        units = attribute(variable, "units")
        to_metres = QUANTITIES["orog"].conversion(units or "m")
        if to_metres is None:
            raise InputError(f'{origin}: {variable.name} is in "{units}". Give heights in m.')
        if not units:
            notes.append(f"{origin}: {variable.name} is taken to be in metres.")
        height = to_metres[0] * _at_sites(variable, placed)
        placed.sites.height = np.where((height > -450.0) & (height < 8900.0), height, np.nan)
    for variable in fixed:
        if variable.name in ("sftlf", "lsm"):
            land = np.nan_to_num(_at_sites(variable, placed))
            placed.sites.land = land / (100.0 if land.max() > 1.5 else 1.0)


def _is_fixed(file: Dataset, variable: Variable, placed: Placed) -> bool:
    """A lone `height` of 2 m is the thermometer's, and not the ground's."""
    is_above_ground = attribute(variable, "standard_name") == "height" and not variable.ndim
    if is_above_ground or np.dtype(variable.dtype).kind not in "iuf":
        return False
    others = set(variable.dimensions) - set(placed.dimensions)
    is_placed = set(placed.dimensions) <= set(variable.dimensions)
    return is_placed and all(len(file.dimensions[name]) == 1 for name in others)


def _at_sites(variable: Variable, placed: Placed) -> Array:
    axes = [variable.dimensions.index(name) for name in placed.dimensions]
    return np.moveaxis(numbers(variable), axes, range(len(axes))).ravel()[placed.places]


def _names(file: Dataset, dimensions: tuple[str, ...]) -> list[str]:
    def rank(variable: Variable) -> tuple[bool, bool]:
        return "name" not in variable.name.lower(), not attribute(variable, "cf_role")

    for variable in sorted(file.variables.values(), key=rank):
        is_letters = np.dtype(variable.dtype) == "S1"
        is_label = not all(rank(variable)) or (variable.name,) == dimensions
        if is_label and variable.dimensions[: variable.ndim - is_letters] == dimensions:
            variable.set_auto_chartostring(False)
            values = np.asarray(variable[...])
            if is_letters:
                rows = values.reshape(-1, values.shape[-1])
                return [row.tobytes().decode(errors="replace").strip("\0 ") for row in rows]
            return [str(value).strip() for value in values.ravel()]
    return []


def _by_position(lon: Array, lat: Array) -> list[str]:
    east = (lon + 180.0) % 360.0 - 180.0
    pairs = zip(east, lat, strict=True)
    return [f"{abs(y):.2f}°{'NS'[int(y < 0)]} {abs(x):.2f}°{'EW'[int(x < 0)]}" for x, y in pairs]


def _lone_station(file: Dataset) -> Placed | None:
    lone = [v for v in file.variables.values() if v.size == 1]
    found = [
        [v for v in lone if re.fullmatch(PLACES[kind].split()[0], v.name.lower())]
        for kind in ("lon", "lat")
    ]
    if not all(found):
        return None
    lon, lat = (numbers(each[0]).ravel() for each in found)
    dimensions = found[0][0].dimensions
    names = _names(file, dimensions) or _by_position(lon, lat)
    return Placed(Sites(lon, lat, names), dimensions, np.zeros(1, int))


def _projected(file: Dataset, variable: Variable) -> Placed | None:
    """Take a rotated pole or a map projection that comes without latitudes."""
    mapping, dimensions = attribute(variable, "grid_mapping"), variable.dimensions[-2:]
    if len(dimensions) < 2 or not {mapping, *dimensions} <= set(file.variables):
        return None
    import pyproj

    try:
        projection = pyproj.CRS.from_cf(file[mapping].__dict__)
    except (pyproj.exceptions.CRSError, LookupError):
        return None
    y, x = (file[name] for name in dimensions)
    if re.match("projection_y|grid_lat", attribute(x, "standard_name")) or x.name in ("y", "rlat"):
        x, y = y, x
    scale = 1000.0 if attribute(x, "units") == "km" else 1.0
    earth = projection.source_crs if projection.is_derived else projection.geodetic_crs
    to_earth = pyproj.Transformer.from_crs(projection, earth, always_xy=True)
    lon, lat = to_earth.transform(*np.meshgrid(scale * numbers(x), scale * numbers(y)))
    return Placed(Sites(lon.ravel(), lat.ravel()), (y.name, x.name), np.arange(lon.size))
