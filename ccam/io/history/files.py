"""A stream's netCDF files. Only the root rank comes here."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netCDF4 import Dataset

from ccam.arrays import Array
from ccam.grid import Grid
from ccam.grid.levels import Levels
from ccam.io import cf
from ccam.io.history.schedule import Schedule, Window
from ccam.io.output_folder import reporting_failure
from ccam.variables import Variable


@dataclass(frozen=True)
class Field:
    """One variable of a file."""

    key: str
    """Its name in the variable table."""
    variable: Variable
    method: str
    """In time: "fixed", "point", "mean", "minimum" or "maximum"."""


@dataclass(frozen=True)
class Layout:
    """What all the files of a stream have in common."""

    grid: Grid
    levels: Levels
    pressures: Array | None
    fields: dict[str, Field]
    precision: str
    attributes: dict[str, Any]


class Files:
    """Writes NAME.nc, or NAME_YYYY.nc or NAME_YYYY-MM.nc where the stream is split."""

    single_level = False

    def __init__(self, folder: Path, name: str, layout: Layout, schedule: Schedule) -> None:
        self.folder, self.name, self.layout, self.schedule = folder, name, layout, schedule
        self.written: list[Path] = []
        self._file: Dataset | None = None
        self._part: str | None = None
        self._record = 0

    def existing(self) -> list[Path]:
        """Return the files that an earlier run of this stream left, however it was split."""
        year = "_" + "[0-9]" * 4
        endings = ("", year, year + "-[0-9][0-9]")
        return sorted(path for end in endings for path in self.folder.glob(f"{self.name}{end}.nc"))

    def begin_record(self, window: Window) -> bool:
        """Add a time. Return whether it opened a file, which then needs its fixed fields."""
        is_new = self.schedule.part(window) != self._part
        if is_new:
            self.close()
            self._part, self._record = self.schedule.part(window), -1
            self.written.append(self._path(window))
        self._record += 1
        with reporting_failure(self.written[-1]):
            file = self._file = self._file or self._create(self.written[-1])
            if "time" in file.variables:
                file["time"][self._record] = self._time(self.schedule.stamp(window))
            if "time_bnds" in file.variables:
                file["time_bnds"][self._record] = [self._time(seconds) for seconds in window]
        return is_new

    def write(self, name: str, level: int, values: Array) -> None:
        assert self._file is not None
        dimensions = self._file[name].dimensions
        index = (self._record,) * ("time" in dimensions) + (level,) * bool(
            {"lev", "plev"} & {*dimensions}
        )
        with reporting_failure(self.written[-1]):
            cf.write_level(self._file, name, index, values)

    def end_record(self) -> None:
        assert self._file is not None
        with reporting_failure(self.written[-1]):
            self._file.sync()

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with reporting_failure(self.written[-1]):
                file.close()

    def _path(self, window: Window) -> Path:
        return self.folder / f"{self.name}{'_' + self._part if self._part else ''}.nc"

    def _time_units(self) -> str:
        return f"seconds since {self.schedule.clock.start.isoformat(' ')}"

    def _time(self, seconds: float) -> float:
        return seconds

    def _attributes(self) -> dict[str, Any]:
        return self.layout.attributes

    def _create(self, path: Path) -> Dataset:
        layout = self.layout
        path.parent.mkdir(parents=True, exist_ok=True)
        file = cf.create(path, "history", layout.grid, self._attributes())
        methods = {field.method for field in layout.fields.values()} - {"fixed"}
        if methods or not self.single_level:
            self._add_time(file, bounded=self.schedule.centred or bool(methods - {"point"}))
        if any(field.variable.on_levels for field in layout.fields.values()):
            if layout.pressures is None:
                cf.add_model_levels(file, layout.levels)
            else:
                cf.add_pressure_levels(file, layout.pressures, self.single_level)
        for name, field in layout.fields.items():
            self._add_field(file, name, field)
        return file

    def _add_time(self, file: Dataset, bounded: bool) -> None:
        file.createDimension("time", None)
        time = file.createVariable("time", "f8", ("time",))
        time.setncatts({"standard_name": "time", "long_name": "Time", "axis": "T"})
        time.units, time.calendar = self._time_units(), self.schedule.clock.start.calendar
        if time.calendar in ("standard", "julian"):
            time.units_metadata = "leap_seconds: none"
        if bounded:
            time.bounds = "time_bnds"
            file.createVariable("time_bnds", "f8", ("time", "bnds"))

    def _add_field(self, file: Dataset, name: str, field: Field) -> None:
        leading = ["time"] * (field.method != "fixed")
        scalars: list[str] = []
        if field.variable.on_levels:
            axis = "lev" if self.layout.pressures is None else "plev"
            (scalars if self.single_level else leading).append(axis)
        if height := field.variable.height:
            scalars.append("height" if self.single_level else f"height{height:g}m")
            if scalars[-1] not in file.variables:
                about = {"standard_name": "height", "long_name": "Height", "positive": "up"}
                cf.add_values(file, scalars[-1], (), height, units="m", **about)
        made = cf.add_field(
            file, name, field.variable, tuple(leading), self.layout.precision, tuple(scalars)
        )
        in_time = {"fixed": "area: mean", "mean": "area: time: mean"}
        made.cell_methods = in_time.get(field.method, f"area: mean time: {field.method}")
