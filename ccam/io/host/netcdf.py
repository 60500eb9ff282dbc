"""Describing and reading the variables of a netCDF file."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.io.formats import FORMAT_VERSION
from ccam.io.host.axes import AxisError, attribute, find_axes, numbers, read_times, unpack
from ccam.io.host.identify import BY_VALUES, CHOSEN, identify
from ccam.io.host.quantities import QUANTITIES, SEA, plain_units
from ccam.io.host.series import Arrangement, Level, OpenFiles, Series
from ccam.io.host.vertical_axis import read_levels
from ccam.kernels.arrays import Array


def open_netcdf(path: str) -> Dataset:
    try:
        file = Dataset(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened as netCDF ({error.strerror or error}). "
            "If it is a download that was cut short, fetch it again."
        ) from None
    if int(attribute(file, "ccam_format_version") or 0) > FORMAT_VERSION:
        file.close()
        raise InputError(
            f"{path}: was written in a newer format than this release reads. Upgrade ccam."
        )
    # The classic format reads the lost end of a file as zeros, without complaint.
    if file.data_model.startswith("NETCDF3"):
        needed = sum(v.size * np.dtype(v.dtype).itemsize for v in file.variables.values())
        if Path(path).stat().st_size < needed:
            file.close()
            raise InputError(f"{path}: is truncated, being shorter than its data. Fetch it again.")
    return file


def native_grid(file: Dataset) -> CubicGrid | None:
    """Return the grid of a file that this model wrote on its conformal-cubic cells."""
    if attribute(file, "grid_type") != "conformal-cubic" or "cell" not in file.dimensions:
        return None
    return _shared_grid(
        int(file.grid_n), *map(float, (file.grid_lon, file.grid_lat, file.grid_stretch))
    )


_shared_grid = functools.cache(CubicGrid)


@dataclass(frozen=True)
class _Reader:
    path: str
    name: str
    roles: tuple[str | int, ...]
    """For each dimension: its axis, "cell", "merge", or the index to take."""
    time_dimensions: tuple[int, ...]
    arrangement: Arrangement | None

    def read(self, files: OpenFiles, time: int, level: int) -> Array:
        variable = files.get(self.path, open_netcdf)[self.name]
        index = [
            role if isinstance(role, int) else level if role == "level" else slice(None)
            for role in self.roles
        ]
        if self.time_dimensions:
            places = np.unravel_index(time, [variable.shape[d] for d in self.time_dimensions])
            for dimension, place in zip(self.time_dimensions, places, strict=True):
                index[dimension] = int(place)
        values = unpack(variable, tuple(index))

        kept = [role for role, at in zip(self.roles, index, strict=True) if at == slice(None)]
        if "merge" in kept:  # ERA5 and its preliminary release, each missing where the other is not
            versions = np.moveaxis(values, kept.index("merge"), 0)
            values = functools.reduce(lambda a, b: np.where(np.isnan(a), b, a), versions)
            kept.remove("merge")
        if self.arrangement is None:
            return values
        return self.arrangement.flatten(values if kept[0] == "lat" else values.T)


def scan_netcdf(
    path: str, settings: HostFiles, table: tuple[Level, ...] | None
) -> tuple[list[Series], list[str]]:
    """Return the file's useful variables, and the names of its other fields."""
    with OpenFiles() as files:
        file = files.get(path, open_netcdf)
        grid = native_grid(file)
        bounds = {attribute(variable, "bounds") for variable in file.variables.values()}
        found: dict[str, list[Series]] = {}
        fields = [
            variable
            for variable in file.variables.values()
            if (variable.ndim >= 2 or (grid and "cell" in variable.dimensions))
            and variable.name not in {"lon", "lat", *bounds}
            and np.dtype(variable.dtype).kind in "iuf"
        ]
        for variable in fields:
            if described := _describe(path, file, variable, grid, settings, table):
                found.setdefault(described.quantity, []).append(described)

        chosen = [series for rivals in found.values() for series in _choose(rivals)]
        for series in chosen:
            series.settle_units(files, settings.units.get(series.quantity))
        used = {series.name for series in chosen}
        return chosen, [variable.name for variable in fields if variable.name not in used]


def _choose(rivals: list[Series]) -> list[Series]:
    """Keep the surest variables. Equally sure ones must hold different levels."""
    least = min(series.doubt for series in rivals)
    best = [series for series in rivals if series.doubt == least]
    levels = [level for series in best for level in series.levels or [None]]
    if len(best) == 1 or len(set(levels)) == len(levels):
        return best
    if least == BY_VALUES:
        return []
    key, others = best[0].quantity, " and ".join(series.name for series in best[1:])
    best[0].fault = (
        f"and {others} could each be the {QUANTITIES[key].title}. "
        f'Choose in the settings, as in names.{key} = "{best[0].name}".'
    )
    return best[:1]


def _describe(
    path: str,
    file: Dataset,
    variable: Variable,
    native: CubicGrid | None,
    settings: HostFiles,
    table: tuple[Level, ...] | None,
) -> Series | None:
    notes: list[str] = []
    axes = find_axes(file, variable, settings.names, notes)
    identity = identify(variable, "level" in axes, settings.names, notes)
    if identity is None:
        return None
    quantity, doubt = identity
    if quantity == "zg" and doubt != CHOSEN and _is_on_first_level_only(variable, axes):
        quantity = "orog"

    grid: Grid | None = native
    arrangement, fault = None, None
    if native is None:
        lon, lat = axes.get("lon"), axes.get("lat")
        if lon is not None and lat is not None and _separate(lon, lat):
            arrangement = Arrangement.of(numbers(lon), numbers(lat))
            grid = arrangement.grid
        else:
            fault = (
                "is not on a longitude-latitude grid that could be recognised. Regrid it, or name "
                'its axes in the settings, as in names.lon = "x".'
            )

    levels: tuple[Level, ...] = ()
    dated = None
    try:
        if QUANTITIES[quantity].on_levels and "level" in axes:
            levels = read_levels(file, axes["level"], table, notes)
        # Monthly means of the sea are stamped at either end of their month, or its middle.
        centred = quantity in SEA and "time: point" not in attribute(variable, "cell_methods")
        dated = read_times(file, axes["time"], centred) if "time" in axes else None
        roles = _roles(variable, axes, native is not None, settings.select)
    except AxisError as error:
        fault, roles = fault or str(error), ()

    when = axes["time"].dimensions if "time" in axes else ()
    reader = _Reader(
        path, variable.name, roles, tuple(map(variable.dimensions.index, when)), arrangement
    )
    records = axes["time"].size if "time" in axes else 1
    times, calendar = dated or (None, None)
    units = attribute(variable, "units")
    series = Series(
        path, variable.name, quantity, units, grid, levels, times, records, calendar, reader
    )
    series.notes, series.fault = notes, fault or (None if records else "holds no times.")
    series.doubt = doubt
    return series


def _is_on_first_level_only(variable: Variable, axes: dict[str, Variable]) -> bool:
    """ECMWF files the ground's geopotential under model level 1, and leaves the rest missing."""
    axis = axes.get("level")
    if (
        axis is None
        or variable.name != "z"
        or plain_units(attribute(axis, "units")) not in ("", "1")
    ):
        return False
    return bool(
        numbers(axis).flat[0] == 1 and (axis.size == 1 or "lnsp" in variable.group().variables)
    )


def _separate(lon: Variable, lat: Variable) -> bool:
    return (
        lon.ndim == lat.ndim == 1 and lon.dimensions != lat.dimensions and lon.size * lat.size > 0
    )


def _roles(
    variable: Variable, axes: dict[str, Variable], native: bool, select: dict[str, int]
) -> tuple[str | int, ...]:
    known = {name: role for role, axis in axes.items() for name in axis.dimensions}
    if native:
        known["cell"] = "cell"
    roles: list[str | int] = []
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        if name in known:
            roles.append(known[name])
        elif name in select and select[name] >= size:
            raise AxisError(f"has {size} entries along {name}, so select.{name} is too large.")
        elif name in select or size == 1:
            roles.append(select.get(name, 0))
        elif name == "expver":
            roles.append("merge")
        else:
            raise AxisError(
                f'has {size} entries along "{name}", which is no known axis. If they are ensemble '
                f"members, choose one in the settings, as in select.{name} = 0."
            )
    return tuple(roles)
