"""A stream's netCDF files. Only the root rank comes here."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netCDF4 import Dataset

from ccam.atmosphere.variables import Variable
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.levels import Levels
from ccam.io import cf
from ccam.io.history.records import editing, read_times
from ccam.io.history.schedule import Schedule, Window
from ccam.io.output_folder import replacing, reporting_failure
from ccam.kernels.arrays import Array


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
        self.records = 0
        """In the last file written."""
        self._first = Window(0, 0)  # that file's
        self._is_put_away = False  # that file was complete at the checkpoint, and has been moved

    def existing(self) -> list[Path]:
        """Return the files that an earlier run of this stream left, however it was split."""
        year = "_" + "[0-9]" * 4
        endings = ("", year, year + "-[0-9][0-9]")
        return sorted(path for end in endings for path in self.folder.glob(f"{self.name}{end}.nc"))

    def later(self) -> list[Path]:
        """Return the files that this stream wrote after its checkpoint, and none of the user's."""
        last = self.written[-1].name if self.written else ""
        length = len(self._path(self._first).name)
        return [path for path in self.existing() if len(path.name) == length and path.name > last]

    def starts_file(self, window: Window) -> bool:
        return not self.written or self.schedule.part(window) != self.schedule.part(self._first)

    @contextmanager
    def adding(self, window: Window) -> Iterator[Callable[[str, int, Array], None]]:
        """Add a record, through a function that takes a variable's name, a level and its values."""
        with ExitStack() as stack:
            is_new, path = self.starts_file(window), self._path(window)
            if is_new:
                record, target = 0, stack.enter_context(replacing(path))
                self._create(target).close()
            else:
                record, target = self.records, self.written[-1]
            edit = stack.enter_context(editing(target, named=path if is_new else target))
            edit.resize(record + 1)
            if "time" in edit:
                edit.write("time", (record,), self._time(self.schedule.stamp(window)))
            if "time_bnds" in edit:
                edit.write("time_bnds", (record,), [self._time(seconds) for seconds in window])

            def write(name: str, level: int, values: Array) -> None:
                field = self.layout.fields[name]
                has_levels = field.variable.on_levels and not self.single_level
                edit.write(
                    name, (record,) * (field.method != "fixed") + (level,) * has_levels, values
                )

            yield write
        if is_new:
            self.written.append(path)
            self._first = window
        self.records = record + 1

    def progress(self) -> dict[str, Any]:
        names = [path.name for path in self.written]
        return {"files": names, "records": self.records, "first": self._first}

    def restore(self, progress: dict[str, Any], due: Window) -> None:
        self.written = [self.folder / name for name in progress["files"]]
        self.records, self._first = progress["records"], Window(*progress["first"])
        if self.written and self.starts_file(due):
            self._is_put_away = not self._last_file().exists()

    def require_records(self) -> None:
        """Check that the file which a resumed run will add to still holds what it did."""
        if not self.written or self._is_put_away:
            return
        path, first = self._last_file(), self._time(self.schedule.stamp(self._first))
        advice = "Put it back, or start again with --overwrite or another --output."
        if not path.exists():
            raise InputError(f"{path} is missing, and the checkpoint continues it. {advice}")
        try:
            times = read_times(path)
            is_whole = times is None or (len(times) >= self.records and times[0] == first)
        except (OSError, RuntimeError, KeyError):
            is_whole = False
        if not is_whole:
            raise InputError(
                f"{path} no longer holds the records that the checkpoint counts on. {advice}"
            )

    def mend(self) -> None:
        """Drop the records that were written after the checkpoint."""
        if self.written and not self._is_put_away:
            with editing(self._last_file()) as edit:
                edit.resize(self.records)
                edit.set_text("ccam_settings", self.layout.attributes["ccam_settings"])
            with reporting_failure(self.written[-1]):
                self.written[-1] = self._last_file().replace(self._path(self._first))

    def _last_file(self) -> Path:
        return self.written[-1]

    def _path(self, window: Window) -> Path:
        part = self.schedule.part(window)
        return self.folder / f"{self.name}{'_' + part if part else ''}.nc"

    def _time_units(self) -> str:
        return f"seconds since {self.schedule.clock.start.isoformat(' ')}"

    def _time(self, seconds: float) -> float:
        return seconds

    def _attributes(self) -> dict[str, Any]:
        return self.layout.attributes

    def _create(self, path: Path) -> Dataset:
        layout = self.layout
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
