"""Laying out netCDF files by the CF conventions. docs/formats.md describes the formats."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere.land import SOIL_DEPTHS, SOIL_THICKNESS
from ccam.atmosphere.variables import Variable
from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.version import __version__

MISSING = 1e20
STATION = "station"
"""The dimension of a file of points."""

_VALUES_IN_SERIES_CHUNK = 4096

LON = {"standard_name": "longitude", "long_name": "Longitude", "units": "degrees_east"}
LAT = {"standard_name": "latitude", "long_name": "Latitude", "units": "degrees_north"}


def begin(path: Path, kind: str, attributes: Mapping[str, Any]) -> Dataset:
    """Start a file of one of the model's formats.

    The format's version is the lowest that describes the file: 1, unless `attributes` raise it.
    """
    file = Dataset(path, "w", format="NETCDF4_CLASSIC")
    program = f"ccam {__version__}"
    file.setncatts(
        {
            "Conventions": "CF-1.11",
            "source": program,
            "history": f"Written by {program}",
            "ccam_format": kind,
            "ccam_format_version": 1,
            **attributes,
        }
    )
    file.createDimension("bnds", 2)
    return file


def create(
    path: Path, kind: str, grid: Grid, attributes: Mapping[str, Any], areas: bool = True
) -> Dataset:
    """Start one that holds a horizontal grid."""
    file = begin(path, kind, {**grid.attributes, **attributes})
    cells = np.arange(grid.size)
    if isinstance(grid, LatLonGrid):
        add_axis(file, "lat", grid.lat, _pairs(grid.lat_edges), axis="Y", **LAT)
        add_axis(file, "lon", grid.lon, _pairs(grid.lon_edges), axis="X", **LON)
    else:
        file.createDimension("cell", grid.size)
        file.createDimension("vertices", 4)
        lon, lat = grid.lon_lat(cells)
        corner_lon, corner_lat = sphere.to_lon_lat(grid.corners(cells))
        # Keep each cell in one piece on a map.
        corner_lon = (corner_lon - lon[:, None] + 180.0) % 360.0 - 180.0 + lon[:, None]
        for name, centres, corners, about in (
            ("lon", lon, corner_lon, LON),
            ("lat", lat, corner_lat, LAT),
        ):
            add_values(file, name, ("cell",), centres, bounds=f"{name}_bnds", **about)
            add_values(file, f"{name}_bnds", ("cell", "vertices"), corners)
    if areas:
        area = Variable("cell_area", "Cell area, under which mass is conserved", "m2")
        add_field(file, "areacella", area, (), "float64", measured=False)
        write_level(file, "areacella", (), grid.areas(cells))
    return file


def add_values(
    file: Dataset, name: str, dimensions: tuple[str, ...], values: Any, **about: str
) -> None:
    variable = file.createVariable(name, "f8", dimensions)
    variable.setncatts(about)
    variable[...] = values


def add_axis(file: Dataset, name: str, values: Array, bounds: Array | None, **about: str) -> None:
    file.createDimension(name, len(values))
    add_values(file, name, (name,), values, **about)
    if bounds is not None:
        file[name].bounds = f"{name}_bnds"
        add_values(file, f"{name}_bnds", (name, "bnds"), bounds)


def add_model_levels(file: Dataset, levels: Levels) -> None:
    about = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate", "units": "1"}
    bounds = _pairs(levels.eta_half)
    add_axis(file, "lev", levels.eta, bounds, **about)
    file["lev"].setncatts({"long_name": "Model level", "axis": "Z", "positive": "down"})
    file["lev"].computed_standard_name = "air_pressure"
    file["lev"].formula_terms = "ap: ap b: b ps: ps"
    file["lev_bnds"].formula_terms = "ap: ap_bnds b: b_bnds ps: ps"
    for name, full, half, units in (
        ("ap", levels.a_full, levels.a_half, "Pa"),
        ("b", levels.b_full, levels.b_half, "1"),
    ):
        title = f"Coefficient {name} in p = ap + b ps"
        add_values(file, name, ("lev",), full, long_name=title, units=units)
        add_values(
            file, f"{name}_bnds", ("lev", "bnds"), _pairs(half), long_name=title, units=units
        )


def add_soil_layers(file: Dataset) -> None:
    bounds = _pairs(np.r_[0.0, np.cumsum(SOIL_THICKNESS)])
    about = {"standard_name": "depth", "long_name": "depth", "units": "m"}
    add_axis(file, "depth", SOIL_DEPTHS, bounds, axis="Z", positive="down", **about)


def add_pressure_levels(file: Dataset, pressures: Array, scalar: bool) -> None:
    about = {"standard_name": "air_pressure", "long_name": "Pressure", "units": "Pa"}
    if scalar:
        add_values(file, "plev", (), pressures[0], axis="Z", positive="down", **about)
    else:
        add_axis(file, "plev", pressures, None, axis="Z", positive="down", **about)


def add_field(
    file: Dataset,
    name: str,
    variable: Variable,
    leading: tuple[str, ...],
    precision: str,
    scalars: tuple[str, ...] = (),
    measured: bool = True,
) -> Any:
    """Define a field over the horizontal grid. `scalars` names its one-valued coordinates."""
    horizontal = tuple(axis for axis in ("cell", STATION, "lat", "lon") if axis in file.dimensions)
    # One level to a chunk, which is how it is written and, mostly, read.
    chunk = [1] * len(leading) + [len(file.dimensions[axis]) for axis in horizontal]
    placed_by = ["lon", "lat"] * (len(horizontal) == 1)
    if is_series := horizontal == (STATION,):
        # A series grows within its chunks. Were they compressed, they would have to move.
        chunk = [len(file.dimensions[axis]) or 1 for axis in leading + horizontal]
        if leading[:1] == ("time",):
            chunk[0] = max(1, _VALUES_IN_SERIES_CHUNK // math.prod(chunk))
        placed_by += ["station_height", "station_name"]
    field = file.createVariable(
        name,
        precision,
        leading + horizontal,
        None if is_series else "zlib",
        complevel=1,
        chunksizes=chunk,
        fill_value=MISSING,
    )
    field.set_var_chunk_cache(size=0)
    about = {
        "standard_name": variable.standard_name,
        "long_name": variable.long_name,
        "units": variable.units,
        "units_metadata": "temperature: on_scale" if variable.units in ("K", "degC") else None,
        "missing_value": np.array(MISSING, precision),
        "cell_measures": "area: areacella" if measured else None,
        "coordinates": " ".join([*placed_by, *scalars]) or None,
    }
    field.setncatts({key: value for key, value in about.items() if value is not None})
    return field


def write_level(file: Dataset, name: str, index: tuple[int, ...], values: Array) -> None:
    field = file[name]
    values = np.where(np.isnan(values), MISSING, values)
    field[(*index, ...)] = values.reshape(field.shape[len(index) :])


def _pairs(edges: Array) -> Array:
    return np.stack([edges[:-1], edges[1:]], axis=1)
