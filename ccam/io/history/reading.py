"""Reading this model's history back, whichever core and grid wrote it."""

import json
import re
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere import vertical_interpolation
from ccam.atmosphere.clock import format_date
from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.growing import GrowingFile
from ccam.io.history.archive import CELL_AREAS, ZERO_CELSIUS
from ccam.io.history.horizontal import read_horizontal
from ccam.io.host.axes import AxisError, attribute, numbers, read_times, unpack
from ccam.io.host.netcdf import open_dataset
from ccam.io.host.series import from_stamp
from ccam.kernels.arrays import Array

if TYPE_CHECKING:
    import xarray

_LEVELS = ("lev", "ap", "b", "ap_bnds", "b_bnds")


class History:
    """The records that a file held when it was opened. A run may go on adding to it."""

    def __init__(self, path: Path, kinds: tuple[str, ...] = ("history",)) -> None:
        self.path = str(path)
        self._file = GrowingFile(self.path, open_dataset)
        try:
            self._file.read(lambda file: self._describe(file, kinds))
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _describe(self, file: Dataset, kinds: tuple[str, ...]) -> None:
        if attribute(file, "ccam_format") == "points":
            raise InputError(f"{self.path}: holds series at points. Name a file on a grid.")
        if attribute(file, "ccam_format") not in kinds:
            raise InputError(f"{self.path}: is not history that this model wrote.")
        self.settings: dict[str, Any] = json.loads(attribute(file, "ccam_settings") or "{}")
        self._horizontal = read_horizontal(file)
        self.grid = self._horizontal.grid
        self.is_global = not isinstance(self.grid, LatLonGrid) or self.grid.is_global
        try:
            dated = read_times(file, file["time"], False) if "time" in file.variables else None
        except AxisError as error:
            raise InputError(f"{self.path}: {error}") from None
        self.stamps, self.calendar = dated or (np.zeros(0, np.int64), "standard")

        self._attributes = {
            name: {key: each.getncattr(key) for key in each.ncattrs()}
            for name, each in file.variables.items()
        }
        self._dimensions = {name: each.dimensions for name, each in file.variables.items()}
        self.fields = [name for name in file.variables if self._is_field(name)]
        self.variables = [name for name in self.fields if "time" in self._dimensions[name]]
        """The fields that change in time."""
        self.model_levels = {
            name: numbers(file[name]) for name in _LEVELS if name in file.variables
        }
        """The coefficients, by their names in the file."""
        if (np.diff(self.model_levels.get("lev", [])) < 0.0).any():
            raise InputError(f"{self.path}: has its levels upside down. Try cdo invertlev.")
        self.pressures = numbers(file["plev"]) if "plev" in file.dimensions else None
        """The file's pressure levels, if it is on any."""
        self._bounds = numbers(file["time_bnds"]) if "time_bnds" in file.variables else None
        self._areas = self.grid.areas(np.arange(self.grid.size))
        self.is_native = not isinstance(self.grid, LatLonGrid)
        if "areacella" in file.variables and not attribute(file, "CDO"):
            self._areas = numbers(file["areacella"]).ravel()  # with any Gaussian weights
            self.is_native = attribute(file, "grid_type") != "longitude-latitude"

    def _is_field(self, name: str) -> bool:
        dimensions, last = self._dimensions[name], self._horizontal.dimensions
        kind = self.attribute(name, "standard_name")
        is_of_grid = kind in ("longitude", "latitude", "cell_area")
        is_asked_for = name in CELL_AREAS and bool(self.attribute(name, "cell_methods"))
        return (
            dimensions[-len(last) :] == last
            and set(dimensions[: -len(last)]) <= {"time", "lev", "plev"}
            and (is_asked_for or not is_of_grid)
        )

    def attribute(self, name: str, key: str) -> str:
        """Return an attribute of a variable. Temperatures are always read in kelvin."""
        text = str(self._attributes[name].get(key, ""))
        return "K" if (key, text) == ("units", "degC") else text

    @property
    def is_over_the_earth(self) -> bool:
        """Whether coastlines mean anything to this run."""
        case = self.settings.get("initial", {}).get("case", "real-weather")
        return case in ("real-weather", "rest") or "orography" in self.settings.get("grid", {})

    @property
    def level_pressures(self) -> Array:
        """The file's pressure levels, or the model levels' over the sea."""
        return P0 * self.model_levels["lev"] if self.pressures is None else self.pressures

    def has_levels(self, name: str) -> bool:
        return bool({"lev", "plev"} & set(self._dimensions[name]))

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
        is_point = "time: point" in self.attribute(name, "cell_methods")
        if self._bounds is not None and not is_point and "since" in self.attribute("time", "units"):
            bounds = self._bounds[[first, last], [0, 1]]
            ends = cftime.num2date(bounds, self.attribute("time", "units"), self.calendar)
        return " to ".join(dict.fromkeys(map(format_date, ends)))

    def values(self, name: str, record: int) -> Array:
        """Return a field shaped (cell, level)."""
        return self._read(name, (record,) if name in self.variables else ()).T

    def level(self, name: str, record: int, pressure: float | None = None) -> Array:
        """Return a field by cell. A pressure below the ground gives NaN on model levels."""
        if pressure is None:
            return self.values(name, record)[:, 0]
        if self.pressures is not None:
            return self._read(name, (record, int(np.flatnonzero(self.pressures == pressure)[0])))[0]
        if not ("ps" in self.fields and {"ap", "b"} <= set(self.model_levels)):
            raise InputError(f"{self.path}: has lost the ps, ap or b that place its levels.")
        levels = self.model_levels["ap"] + self.model_levels["b"] * self.values("ps", record)
        values = vertical_interpolation.interpolate(
            levels, self.values(name, record), np.full((len(levels), 1), pressure)
        )
        return np.where(pressure < levels[:, -1], values[:, 0], np.nan)

    def read(self, name: str, stamp: int, pressure: float | None = None) -> Array:
        return self.level(name, int(np.flatnonzero(self.stamps == stamp)[0]), pressure)

    def area_mean(self, values: Array, where: Array | bool = True) -> float:
        known, areas = np.isfinite(values) & where, self._areas
        return float(np.average(values[known], weights=areas[known])) if known.any() else np.nan

    def _read(self, name: str, index: tuple[int, ...]) -> Array:
        values = self._file.read(lambda file: unpack(file[name], index))
        is_celsius = self._attributes[name].get("units") == "degC"
        return self._horizontal.arrange(values + ZERO_CELSIUS if is_celsius else values)


def load_history(paths: Sequence[Path]) -> "xarray.Dataset":
    """Load the files of one stream as one dataset, and close them."""
    import xarray

    if any(path.is_dir() for path in paths) and not find_spec("zarr"):
        raise InputError("Reading Zarr needs zarr. Run: pip install zarr")
    if not paths:
        raise InputError("That stream has written nothing yet. Run to the end of its first window.")
    with warnings.catch_warnings():  # CORDEX keeps the cells' areas in a file of their own
        warnings.filterwarnings("ignore", r"Variable\(s\) referenced in cell_measures")
        parts = [
            xarray.load_dataset(path, decode_coords="all", decode_timedelta=False) for path in paths
        ]
    parts.sort(key=lambda part: "time" not in part.dims)
    if len(parts) == 1:
        return parts[0]
    by_name: dict[tuple[str, ...], list[xarray.Dataset]] = {}
    for part in parts:  # CORDEX files each have one variable, and their own level
        scalars = [
            name for name, values in part.coords.items() if not values.ndim and name != "crs"
        ]
        by_name.setdefault(tuple(map(str, part.data_vars)), []).append(part.drop_vars(scalars))
    same: dict[str, Any] = {"compat": "override", "combine_attrs": "override", "join": "outer"}
    joined = [
        xarray.concat(each, "time", data_vars="minimal", coords="minimal", **same)
        if len(each) > 1
        else each[0]
        for each in by_name.values()
    ]
    whole: xarray.Dataset = xarray.merge(joined, **same)
    return whole.set_coords([name for name in CELL_AREAS if name in whole])
