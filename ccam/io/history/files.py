"""A stream's netCDF files. One rank writes them, and the others only keep count."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from netCDF4 import Dataset

from ccam.errors import InputError
from ccam.io import cf
from ccam.io.background import in_background
from ccam.io.history.chunks import compressed
from ccam.io.history.layout import Layout, add_fields, add_time
from ccam.io.history.records import Edit, as_stored, editing, read_times
from ccam.io.history.schedule import Schedule, Window
from ccam.io.output_folder import replacing, reporting_failure
from ccam.kernels.arrays import Array

_MOST_HELD_VALUES = 8_000_000


class _Level(NamedTuple):
    name: str
    level: int
    values: Array
    chunk: Future[bytes]


def names_of(stream: str, split: str | None, suffix: str = ".nc") -> re.Pattern[str]:
    """Return the names that an ordinary stream's files can have."""
    date = {None: "", "year": r"_\d{4}", "month": r"_\d{4}-\d\d"}[split]
    return re.compile(rf"{re.escape(stream)}{date}{re.escape(suffix)}")


class Files:
    """Writes NAME.nc, or NAME_YYYY.nc or NAME_YYYY-MM.nc where the stream is split."""

    single_level, suffix = False, ".nc"

    def __init__(self, folder: Path, name: str, layout: Layout, schedule: Schedule) -> None:
        self.folder, self.name, self.layout, self.schedule = folder, name, layout, schedule
        self.written: list[Path] = []
        self.records = 0
        """In the last file written."""
        self._first = Window(0, 0)  # that file's
        self._was_moved = False  # that file was complete at the checkpoint, and has been moved
        self._compressing: tuple[Window, list[_Level]] | None = None
        self._committing: Future[None] | None = None

    @property
    def values_in_level(self) -> int:
        return self.layout.grid.size

    def existing(self) -> list[Path]:
        """Return the files that have names which this stream could write."""
        names = names_of(self.name, self.schedule.split, self.suffix)
        return sorted(path for path in self.folder.glob("*") if names.fullmatch(path.name))

    def later(self) -> list[Path]:
        """Return those of them that come after the last one written."""
        last = self.written[-1].name if self.written else ""
        return [path for path in self.existing() if path.name > last]

    def starts_file(self, window: Window) -> bool:
        return not self.written or self.schedule.part(window) != self.schedule.part(self._first)

    @contextmanager
    def adding(self, window: Window) -> Iterator[Callable[[str, int, Array], None]]:
        """Add a record, through a function that takes a variable's name, a level and its values.

        A small record is held while it is compressed. A large one is written as it comes.
        Call `flush` first.
        """
        is_held = self.layout.values_in_column * self.values_in_level <= _MOST_HELD_VALUES
        levels: list[_Level] = []
        with nullcontext() if is_held else self._appending([window]) as opened:

            def write(name: str, level: int, values: Array) -> None:
                values = as_stored(values, self.layout.precision)
                chunk = in_background("output", compressed, values)
                levels.append(_Level(name, level, values, chunk))
                if opened and len(levels) > 1:
                    self._write(*opened, [levels.pop(0)])

            yield write
            if opened:
                self._write(*opened, levels)
        self._compressing = (window, levels) if is_held else None

    def keep_up(self) -> None:
        """Go on with the last record, if that means no waiting. Raise any failure to write it."""
        if self._committing and self._committing.done():
            self.flush()
        if self._compressing and all(level.chunk.done() for level in self._compressing[1]):
            self._hand_over()

    def flush(self) -> None:
        """Return once every record is on the disk."""
        self._hand_over()
        committing, self._committing = self._committing, None
        if committing:
            committing.result()

    def _hand_over(self) -> None:
        compressing, self._compressing = self._compressing, None
        if compressing:
            window, levels = compressing
            with self._appending([window]) as (edit, record):
                self._write(edit, record, levels)

    def _write(self, edit: Edit, record: int, levels: list[_Level]) -> None:
        for name, level, values, chunk in levels:
            field = self.layout.fields[name]
            has_levels = field.variable.on_levels and not self.single_level
            has_levels |= field.variable.in_soil
            index = (record,) * (field.method != "fixed") + (level,) * has_levels
            edit.write_level(name, index, values, chunk.result())

    @contextmanager
    def _appending(self, windows: list[Window]) -> Iterator[tuple[Edit, int]]:
        """Lengthen one file by these records. Yield it, and the number of the first."""
        with ExitStack() as stack:
            is_new = self.starts_file(windows[0])
            path = self._path(windows[0]) if is_new else self.written[-1]
            if is_new:
                first, target = 0, stack.enter_context(replacing(path))
                self._create(target).close()
            else:
                first, target = self.records, path
            edit = stack.enter_context(editing(target, named=path))
            edit.resize(first + len(windows))
            if "time" in edit:
                stamps = [self._time(self.schedule.stamp(window)) for window in windows]
                edit.write_records("time", first, stamps)
            if "time_bnds" in edit:
                edit.write_records("time_bnds", first, [[*map(self._time, w)] for w in windows])
            yield edit, first
            if not is_new:  # a new file must be in its place before more is added
                edit.close()
                self._committing = in_background("output", stack.pop_all().close)
        self.count(windows)

    def count(self, windows: list[Window]) -> None:
        """Note that these records have been added to one file."""
        if self.starts_file(windows[0]):
            self.written.append(self._path(windows[0]))
            self._first, self.records = windows[0], 0
        self.records += len(windows)

    def progress(self) -> dict[str, Any]:
        self.flush()
        names = [path.name for path in self.written]
        return {"files": names, "records": self.records, "first": self._first}

    def restore(self, progress: dict[str, Any], due: Window) -> None:
        self.written = [self.folder / name for name in progress["files"]]
        self.records, self._first = progress["records"], Window(*progress["first"])
        if self.written and self.starts_file(due):
            self._was_moved = not self._last_file().exists()

    def require_records(self) -> None:
        """Check that the file which a resumed run will add to still holds what it did."""
        if not self.written or self._was_moved:
            return
        path, first = self._last_file(), self._time(self.schedule.stamp(self._first))
        advice = "Put it back, or start again with --overwrite or another --output."
        if not path.exists():
            raise InputError(f"{path} is missing, and the checkpoint continues it. {advice}")
        try:
            times = self._read_times(path)
            is_whole = times is None or (len(times) >= self.records and times[0] == first)
        except (OSError, RuntimeError, KeyError, ValueError):
            is_whole = False
        if not is_whole:
            raise InputError(
                f"{path} no longer holds the records that the checkpoint counts on. {advice}"
            )

    def mend(self) -> None:
        """Drop the records that were written after the checkpoint."""
        if self.written and not self._was_moved:
            with editing(self._last_file()) as edit:
                edit.resize(self.records)
                edit.set_text("ccam_settings", self.layout.attributes["ccam_settings"])
            with reporting_failure(self.written[-1]):
                self.written[-1] = self._last_file().replace(self._path(self._first))

    def _read_times(self, path: Path) -> Array | None:
        return read_times(path)

    def _last_file(self) -> Path:
        return self.written[-1]

    def _path(self, window: Window) -> Path:
        part = self.schedule.part(window)
        return self.folder / f"{self.name}{'_' + part if part else ''}{self.suffix}"

    def _time_units(self) -> str:
        return f"seconds since {self.schedule.clock.start.isoformat(' ')}"

    def _time(self, seconds: float) -> float:
        return seconds

    def _create(self, path: Path) -> Dataset:
        file = cf.create(path, "history", self.layout.grid, self.layout.attributes)
        self._add_variables(file)
        return file

    def _add_variables(self, file: Dataset) -> None:
        methods, schedule = self.layout.methods, self.schedule
        if methods or not self.single_level:
            bounded = schedule.centred or bool(methods - {"point"})
            add_time(file, self._time_units(), schedule.clock.start.calendar, bounded)
        add_fields(file, self.layout, self.single_level)
