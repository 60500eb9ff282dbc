"""Reading series at points back. A run may go on adding to the file."""

from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere import vertical_interpolation
from ccam.atmosphere.clock import format_date
from ccam.config.loading import nearest
from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.cf import STATION
from ccam.io.growing import GrowingFile
from ccam.io.history.points.sampler import MODEL_PRESSURE
from ccam.io.host.axes import attribute, numbers, read_times, unpack
from ccam.io.host.netcdf import open_netcdf
from ccam.io.host.series import from_stamp
from ccam.kernels.arrays import Array

_USUAL_HECTOPASCALS = 500.0


def holds_points(path: Path) -> bool:
    if path.is_dir():
        return False
    with GrowingFile(str(path), open_netcdf) as file:
        return file.read(lambda opened: attribute(opened, "ccam_format") == "points")


class PointSeries:
    def __init__(self, path: Path) -> None:
        self.path = str(path)
        with GrowingFile(self.path, open_netcdf) as file:
            file.read(self._describe)

    def _describe(self, file: Dataset) -> None:
        dated = read_times(file, file["time"], False) if "time" in file.variables else None
        if not dated or "station_name" not in file.variables:
            raise InputError(f"{self.path}: has lost its times, or the names of its points.")
        stamps, calendar = dated
        self.days = (stamps - stamps[0]) / DAY
        self.origin = format_date(from_stamp(stamps[0], calendar))
        self.names: list[str] = file["station_name"][:].tolist()
        shapes = (("time", STATION), ("time", "lev", STATION), ("time", "plev", STATION))
        self.variables = [
            name for name, each in file.variables.items() if each.dimensions in shapes
        ]

    def read(
        self, name: str, points: list[str], hectopascals: float | None
    ) -> tuple[str, str, Array]:
        """Return a variable's title and units, and its values shaped (point, time)."""
        if unknown := next((point for point in points if point not in self.names), None):
            hint = nearest(unknown, self.names) or f" The first is {self.names[0]}."
            raise InputError(f"{self.path}: has no point {unknown}.{hint}")
        columns = [self.names.index(point) for point in points]
        with GrowingFile(self.path, open_netcdf) as file:
            return file.read(lambda opened: self._read(opened, name, columns, hectopascals))

    def _read(
        self, file: Dataset, name: str, columns: list[int], hectopascals: float | None
    ) -> tuple[str, str, Array]:
        def series(key: str) -> Array:
            index = (slice(len(self.days)), slice(None))[: file[key].ndim - 1]
            return np.stack([unpack(file[key], (*index, column)) for column in columns])

        title, units = (attribute(file[name], key) for key in ("long_name", "units"))
        values = series(name)
        if values.ndim == 2:
            if hectopascals is not None:
                raise InputError(f"--level: {name} has only one level.")
            return title, units, values
        pressure = 100.0 * (_USUAL_HECTOPASCALS if hectopascals is None else hectopascals)
        if "plev" in file[name].dimensions:
            levels = numbers(file["plev"])
            level = abs(levels - pressure).argmin()
            if hectopascals is not None and not abs(levels[level] - pressure) < 1e-4:
                held = ", ".join(f"{each / 100:g}" for each in levels)
                raise InputError(f"--level {hectopascals:g}: {self.path} holds {held} hPa.")
            return f"{title} at {levels[level] / 100:g} hPa", units, values[..., level]
        levels = numbers(file["ap"]) + numbers(file["b"]) * series(MODEL_PRESSURE).reshape(-1, 1)
        if not levels.min() <= pressure <= 110_000.0:
            raise InputError(f"--level {hectopascals:g}: give a pressure in hPa, such as 850.")
        wanted = np.full((len(levels), 1), pressure)
        found = vertical_interpolation.interpolate(levels, values.reshape(levels.shape), wanted)
        found = np.where(pressure < levels[:, -1], found[:, 0], np.nan)
        return f"{title} at {pressure / 100:g} hPa", units, found.reshape(len(columns), -1)
