"""Reading this model's history back, whichever core and grid wrote it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere import vertical_interpolation
from ccam.atmosphere.clock import format_date
from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.axes import attribute, numbers, read_times, unpack
from ccam.io.host.netcdf import native_grid
from ccam.io.host.series import from_stamp
from ccam.kernels.arrays import Array

if TYPE_CHECKING:
    import xarray


class History:
    def __init__(self, file: Dataset, kinds: tuple[str, ...] = ("history",)) -> None:
        self.file, self.path = file, file.filepath()
        if attribute(file, "ccam_format") not in kinds:
            raise InputError(f"{self.path}: is not history that this model wrote.")
        self.grid: Grid = native_grid(file) or LatLonGrid(
            numbers(file["lon"]), numbers(file["lat"])
        )
        self.is_global = not isinstance(self.grid, LatLonGrid) or self.grid.is_global
        self.settings: dict[str, Any] = json.loads(attribute(file, "ccam_settings") or "{}")
        dated = read_times(file, file["time"], False) if "time" in file.variables else None
        self.stamps, self.calendar = dated or (np.zeros(0, np.int64), "standard")
        self.fields = [
            name for name, field in file.variables.items() if attribute(field, "cell_measures")
        ]
        self.variables = [name for name in self.fields if "time" in file[name].dimensions]
        """The fields that change in time."""

    @property
    def is_over_the_earth(self) -> bool:
        """Whether coastlines mean anything to this run."""
        case = self.settings.get("initial", {}).get("case", "real-weather")
        return case in ("real-weather", "rest") or "orography" in self.settings.get("grid", {})

    @property
    def pressures(self) -> Array | None:
        """The file's pressure levels, if it is on any."""
        return numbers(self.file["plev"]) if "plev" in self.file.dimensions else None

    @property
    def level_pressures(self) -> Array:
        """Those, or the model levels' over the sea."""
        return P0 * numbers(self.file["lev"]) if self.pressures is None else self.pressures

    def has_levels(self, name: str) -> bool:
        return bool({"lev", "plev"} & set(self.file[name].dimensions))

    def date(self, record: int) -> cftime.datetime:
        return from_stamp(self.stamps[record], self.calendar)

    def record_at(self, time: str) -> int:
        """Take the start of a date as the pictures show it, or a record's number."""
        dates = [format_date(self.date(record)) for record in range(len(self.stamps))]
        if re.fullmatch(r"-?\d+", time) and -len(dates) <= int(time) < len(dates):
            return int(time) % len(dates)
        wanted = [int(number) for number in re.findall(r"\d+", time)[:5]]
        for record, date in enumerate(dates):
            if wanted and list(map(int, re.findall(r"\d+", date)))[: len(wanted)] == wanted:
                return record
        raise InputError(
            f"{self.path}: has no time {time}. Its {len(dates)} run from {dates[0]} to {dates[-1]}."
        )

    def period(self, name: str, first: int, last: int) -> str:
        """Say what time a variable stands for, over these records."""
        if name not in self.variables:
            return ""
        ends = self.date(first), self.date(last)
        if "time: point" not in attribute(self.file[name], "cell_methods"):
            bounds = numbers(self.file["time_bnds"])[[first, last], [0, 1]]
            ends = cftime.num2date(bounds, self.file["time"].units, self.calendar)
        return " to ".join(dict.fromkeys(map(format_date, ends)))

    def values(self, name: str, record: int) -> Array:
        """Return a field shaped (cell, level)."""
        return (
            unpack(self.file[name], (record,) if name in self.variables else ())
            .reshape(-1, self.grid.size)
            .T
        )

    def level(self, name: str, record: int, pressure: float | None = None) -> Array:
        """Return a field by cell. A pressure below the ground gives NaN on model levels."""
        if pressure is None:
            return self.values(name, record)[:, 0]
        if self.pressures is not None:
            return unpack(
                self.file[name], (record, int(np.flatnonzero(self.pressures == pressure)[0]))
            ).ravel()
        levels = numbers(self.file["ap"]) + numbers(self.file["b"]) * self.values("ps", record)
        values = vertical_interpolation.interpolate(
            levels, self.values(name, record), np.full((len(levels), 1), pressure)
        )
        return np.where(pressure < levels[:, -1], values[:, 0], np.nan)

    def read(self, name: str, stamp: int, pressure: float | None = None) -> Array:
        return self.level(name, int(np.flatnonzero(self.stamps == stamp)[0]), pressure)

    def area_mean(self, values: Array, where: Array | bool = True) -> float:
        known, areas = np.isfinite(values) & where, numbers(self.file["areacella"]).ravel()
        return float(np.average(values[known], weights=areas[known])) if known.any() else np.nan


def load_history(paths: Sequence[Path]) -> "xarray.Dataset":
    """Load the files of one stream as one dataset, and close them."""
    import xarray

    if not paths:
        raise InputError("That stream has written nothing yet. Run to the end of its first window.")
    parts = [
        xarray.load_dataset(path, decode_coords="all", decode_timedelta=False) for path in paths
    ]
    if len(parts) == 1:
        return parts[0]
    by_name: dict[tuple[str, ...], list[xarray.Dataset]] = {}
    for part in parts:  # CORDEX files each have one variable, and their own level
        scalars = [name for name, values in part.coords.items() if not values.ndim]
        by_name.setdefault(tuple(map(str, part.data_vars)), []).append(part.drop_vars(scalars))
    same: dict[str, Any] = {"compat": "override", "combine_attrs": "override", "join": "outer"}
    joined = [
        xarray.concat(each, "time", data_vars="minimal", coords="minimal", **same)
        if len(each) > 1
        else each[0]
        for each in by_name.values()
    ]
    return xarray.merge(joined, **same)
