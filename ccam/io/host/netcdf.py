"""Describing and reading the variables of a netCDF file or a Zarr store."""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid
from ccam.io.formats import FORMAT_VERSIONS
from ccam.io.growing import GrowingFile
from ccam.io.host.axes import (
    AxisError,
    attribute,
    decode_values,
    find_axes,
    number_levels,
    numbers,
    stored_values,
    surface_index,
    time_dimension,
    unpack,
)
from ccam.io.host.chunks import DeflatedFile, Index, fetch_chunks
from ccam.io.host.horizontal_axes import Layout, Mesh, find_layout, read_meshes
from ccam.io.host.identify import BY_WORDS, CHOSEN, identify
from ccam.io.host.points import Arrangement, Points
from ccam.io.host.quantities import QUANTITIES, SEA, STATIC
from ccam.io.host.series import OpenFiles, Series, Timing
from ccam.io.host.time_axis import read_bare_timing, read_timing
from ccam.io.host.units import plain_units
from ccam.io.host.vertical_axis import Levels, midpoints, read_levels
from ccam.io.host.zarr_store import ZarrStore
from ccam.kernels.arrays import Array

_VALUES_AT_ONCE = 8e6
_SMALLEST_INFLATED = 30_000  # values in a level, from which reading chunks directly is quicker


def open_netcdf(path: str) -> Dataset:
    try:
        file = Dataset(path)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened as netCDF ({error.strerror or error}). "
            "If it is a download that was cut short, fetch it again."
        ) from None
    newest = FORMAT_VERSIONS.get(attribute(file, "ccam_format"), 1)
    if int(attribute(file, "ccam_format_version") or 0) > newest:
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


def open_dataset(path: str) -> Dataset:
    return cast(Dataset, ZarrStore(path)) if Path(path).is_dir() else open_netcdf(path)


def _opened(files: OpenFiles, path: str) -> GrowingFile:
    """The host may be the history of a run that is still going."""
    return files.get(path, lambda name: GrowingFile(name, open_dataset))


def native_grid(file: Dataset) -> CubicGrid | None:
    """Return the grid of a file that this model wrote on its conformal-cubic cells."""
    if attribute(file, "grid_type") != "conformal-cubic" or "cell" not in file.dimensions:
        return None
    n, *focus = (float(file.getncattr(f"grid_{key}")) for key in ("n", "lon", "lat", "stretch"))
    grid = _shared_grid(int(n), *focus)
    if len(file.dimensions["cell"]) != grid.size:
        return None
    if {"lon", "lat"} <= set(file.variables):  # CDO keeps the attributes when it remaps
        cells = np.linspace(0, grid.size - 1, 7).astype(int)
        given = sphere.to_vector(numbers(file["lon"])[cells], numbers(file["lat"])[cells])
        return grid if np.allclose(given, grid.centres(cells), atol=2e-5) else None
    return grid


_shared_grid = functools.cache(CubicGrid)


@dataclass(frozen=True)
class _Reader:
    path: str
    name: str
    roles: tuple[str | int, ...]
    """For each dimension: its axis, "cell", "merge", or the index to take."""
    time_dimensions: tuple[int, ...]
    order: Arrangement | Points | None
    is_deflated: bool

    def read(self, files: OpenFiles, time: int, level: int) -> Array:
        values = self._read(files, time, {"level": level})
        return values if self.order is None else self.order.flatten(values)

    def read_block(
        self, files: OpenFiles, time: int, level: int, rows: slice, columns: slice
    ) -> Array:
        assert isinstance(self.order, Arrangement)
        j, i = self.order.rows[rows], self.order.columns[columns]
        block = np.empty((len(j), len(i)))
        span = slice(i.min(), i.max() + 1)
        # A thinned block spans far more than it holds, so it is read a band of rows at a time.
        band = max(1, int(_VALUES_AT_ONCE * len(j) / (np.ptp(j) + 1) / (np.ptp(i) + 1)))
        for start in range(0, len(j), band):
            part = j[start : start + band]
            places: dict[str, int | slice] = {
                "level": level,
                "lat": slice(part.min(), part.max() + 1),
                "lon": span,
            }
            values = self._read(files, time, places)
            block[start : start + band] = values[np.ix_(part - part.min(), i - i.min())]
        return block

    def fetch_ahead(self, files: OpenFiles, time: int, level: int) -> None:
        if self.is_deflated:
            with suppress(InputError, OSError, IndexError, ValueError):
                shape = _opened(files, self.path).read(lambda dataset: dataset[self.name].shape)
                fetch_chunks(self.path, self.name, self._index(shape, time, {"level": level}))

    def _index(self, shape: tuple[int, ...], time: int, places: dict[str, int | slice]) -> Index:
        index = [
            role if isinstance(role, int) else places.get(role, slice(None)) for role in self.roles
        ]
        if self.time_dimensions:
            steps = np.unravel_index(time, [shape[d] for d in self.time_dimensions])
            for dimension, step in zip(self.time_dimensions, steps, strict=True):
                index[dimension] = int(step)
        return tuple(index)

    def _read(self, files: OpenFiles, time: int, places: dict[str, int | slice]) -> Array:
        """Return values in the file's order, but with latitude before longitude."""
        file = _opened(files, self.path)
        return file.read(lambda dataset: self._values(dataset[self.name], files, time, places))

    def _values(
        self, variable: Variable, files: OpenFiles, time: int, places: dict[str, int | slice]
    ) -> Array:
        index, stored = self._index(variable.shape, time, places), None
        if self.is_deflated and "lat" not in places:
            chunks = files.get(f"chunks of {self.path}", lambda _: DeflatedFile(self.path))
            level_axis = self.roles.index("level") if "level" in self.roles else None
            stored = chunks.read(self.name, index, level_axis)
        if stored is None:
            stored = stored_values(variable, index)
        values = decode_values(variable, stored)

        kept = [role for role, at in zip(self.roles, index, strict=True) if isinstance(at, slice)]
        if "merge" in kept:  # ERA5 and its preliminary release, each missing where the other is not
            versions = np.moveaxis(values, kept.index("merge"), 0)
            values = functools.reduce(lambda a, b: np.where(np.isnan(a), b, a), versions)
            kept.remove("merge")
        return values.T if kept[0] == "lon" else values


def scan_netcdf(
    path: str,
    settings: HostFiles,
    table: Levels | None,
    meshes: Callable[[], list[Mesh]] = list,
) -> tuple[list[Series], list[str]]:
    """Return the file's useful variables, and the names of its other fields.

    `meshes` gives the positions that other files hold, for variables that have none.
    """
    with OpenFiles() as files:
        chosen, unused = _opened(files, path).read(
            lambda file: _Scan(path, file, settings, table, meshes).results()
        )
        for series in chosen:
            series.settle_units(files, settings.units.get(series.quantity))
        return chosen, unused


def _choose(rivals: list[Series]) -> list[Series]:
    """Keep the surest variables. Equally sure ones must hold different levels."""
    least = min(series.doubt for series in rivals)
    best = [series for series in rivals if series.doubt == least]
    levels = [level for series in best for level in series.levels or [None]]
    if len(best) == 1 or len(set(levels)) == len(levels):
        return best
    if least >= BY_WORDS:
        return []
    key, others = best[0].quantity, " and ".join(series.name for series in best[1:])
    best[0].fault = (
        f"and {others} could each be the {QUANTITIES[key].title}. "
        f'Choose in the settings, as in names.{key} = "{best[0].name}".'
    )
    return best[:1]


class _Scan:
    """One open file, whose variables are to be described."""

    def __init__(
        self,
        path: str,
        file: Dataset,
        settings: HostFiles,
        table: Levels | None,
        meshes: Callable[[], list[Mesh]],
    ) -> None:
        self._path, self._file, self._settings, self._table = path, file, settings, table
        if attribute(file, "ccam_format") == "points":
            raise InputError(
                f"{path}: holds series at points, and a run can read only fields on a grid. "
                "`ccam plot` draws them."
            )
        self._native = native_grid(file)
        self._own_meshes = [] if self._native else read_meshes(file, settings.names)
        self._other_meshes = meshes

    def results(self) -> tuple[list[Series], list[str]]:
        fields = self._fields()
        found: dict[str, list[Series]] = {}
        for variable in fields:
            if described := self._describe(variable):
                found.setdefault(described.quantity, []).append(described)
        chosen = [series for rivals in found.values() for series in _choose(rivals)]
        used = {series.name for series in chosen}
        return chosen, [variable.name for variable in fields if variable.name not in used]

    def _fields(self) -> list[Variable]:
        variables = self._file.variables.values()
        others = {attribute(variable, "bounds") for variable in variables} | {"lon", "lat"}
        others |= {name for mesh in self._own_meshes for name in mesh.names}
        return [
            variable
            for variable in variables
            if variable.name not in others
            and np.dtype(variable.dtype).kind in "iuf"
            and (variable.ndim >= 2 or self._is_list_of_cells(variable))
        ]

    def _is_list_of_cells(self, variable: Variable) -> bool:
        if self._native:
            return "cell" in variable.dimensions
        return variable.ndim == 1 and any(
            mesh.dimensions == variable.dimensions for mesh in self._own_meshes
        )

    def _describe(self, variable: Variable) -> Series | None:
        notes: list[str] = []
        axes = find_axes(self._file, variable, self._settings.names, notes)
        counted = number_levels(self._file, variable, self._settings.select)
        if counted is not None:
            axes.setdefault("level", counted)
        if "level" in axes and axes["level"].size == 1:  # the sea's surface may count as a level
            at_surface = identify(variable, False, self._settings.names, [])
            if at_surface and at_surface[0] in SEA and at_surface[1] < BY_WORDS:
                del axes["level"]
        identity = identify(variable, "level" in axes, self._settings.names, notes)
        if identity is None:
            return None
        quantity, doubt = identity
        if quantity == "zg" and doubt != CHOSEN and _is_on_first_level_only(variable, axes):
            quantity = "orog"

        layout, fault = None, None
        levels: tuple[Levels, Levels] = (), ()
        roles: tuple[str | int, ...] = ()
        timing = Timing(records=axes["time"].size if "time" in axes else 1)
        bare = None if "time" in axes else time_dimension(variable)
        bare = None if bare in self._settings.select else bare
        when = axes["time"].dimensions if "time" in axes else (bare,) if bare else ()
        try:
            layout = None if self._native else self._layout(variable, axes, notes)
            if QUANTITIES[quantity].on_levels and "level" in axes:
                table = self._table or _table_from_grib(variable)
                levels = read_levels(self._file, axes["level"], table, notes)
            if "time" in axes and quantity not in STATIC:
                units = self._settings.units.get("time")
                timing = read_timing(self._file, variable, axes["time"], units, notes)
            elif bare and quantity not in STATIC:
                timing = read_bare_timing(self._file, bare)
            roles = self._roles(variable, axes, when, layout, quantity)
        except AxisError as error:
            fault = str(error)

        order = layout.order if layout else None
        return Series(
            self._path,
            variable.name,
            quantity,
            attribute(variable, "units"),
            order.grid if isinstance(order, Arrangement) else self._native,
            levels[0],
            timing,
            _Reader(
                self._path,
                variable.name,
                roles,
                tuple(map(variable.dimensions.index, when)),
                order,
                self._is_worth_inflating(variable),
            ),
            points=order if isinstance(order, Points) else None,
            level_axis="".join(axes["level"].dimensions) if "level" in axes else "",
            levels_in_chunk=_levels_in_chunk(variable, roles),
            levels_from_ground=levels[1],
            notes=notes,
            doubt=doubt,
            fault=fault or (None if timing.records else "holds no times."),
        )

    def _is_worth_inflating(self, variable: Variable) -> bool:
        """This model's own files may be growing, which only the usual reading allows for."""
        if not isinstance(variable, Variable) or attribute(self._file, "ccam_format"):
            return False
        is_large = np.prod(sorted(variable.shape)[-2:]) >= _SMALLEST_INFLATED
        return bool(is_large and (variable.filters() or {}).get("zlib"))

    def _layout(self, variable: Variable, axes: dict[str, Variable], notes: list[str]) -> Layout:
        if layout := find_layout(variable, axes, self._own_meshes, self._other_meshes, notes):
            return layout
        raise AxisError(
            "has no longitudes and latitudes that could be recognised. Add the file that holds "
            'them, or name its axes in the settings, as in names.lon = "x".'
        )

    def _roles(
        self,
        variable: Variable,
        axes: dict[str, Variable],
        when: tuple[str, ...],
        layout: Layout | None,
        quantity: str,
    ) -> tuple[str | int, ...]:
        known = dict.fromkeys(when, "time")
        known |= dict.fromkeys(axes["level"].dimensions if "level" in axes else (), "level")
        known |= layout.roles if layout else {"cell": "cell"}
        select = self._settings.select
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
            elif quantity in SEA and (top := surface_index(self._file, name)) is not None:
                roles.append(top)
            else:
                raise AxisError(
                    f'has {size} entries along "{name}", which is no known axis. If they are '
                    f"ensemble members, choose one in the settings, as in select.{name} = 0."
                )
        return tuple(roles)


def _levels_in_chunk(variable: Variable, roles: tuple[str | int, ...]) -> int:
    chunks = variable.chunking()
    return chunks[roles.index("level")] if isinstance(chunks, list) and "level" in roles else 1


def _table_from_grib(variable: Variable) -> Levels | None:
    """A variable that cfgrib converted may keep its message's A and B."""
    if "GRIB_pv" not in variable.ncattrs():
        return None
    return midpoints(np.reshape(variable.getncattr("GRIB_pv"), (2, -1)))


def _is_on_first_level_only(variable: Variable, axes: dict[str, Variable]) -> bool:
    """ECMWF files the ground's geopotential under model level 1, and leaves the rest missing."""
    axis = axes.get("level")
    if (
        axis is None
        or variable.name != "z"
        or plain_units(attribute(axis, "units")) not in ("", "1")
    ):
        return False
    if numbers(axis).flat[0] != 1 or axis.size == 1:
        return bool(numbers(axis).flat[0] == 1)
    second = tuple(int(name in axis.dimensions) for name in variable.dimensions)
    return bool(np.isnan(unpack(variable, second)))
