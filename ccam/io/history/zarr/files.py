"""A stream's Zarr stores, as the root rank keeps them."""

import tempfile
from pathlib import Path

import numpy as np

from ccam.grid.latlon import LatLonGrid
from ccam.io.history.files import Files
from ccam.io.history.layout import Layout
from ccam.io.history.schedule import Schedule, Window
from ccam.io.history.zarr import store
from ccam.io.output_folder import reporting_failure
from ccam.kernels.arrays import Array


class ZarrFiles(Files):
    suffix = ".zarr"

    def __init__(
        self, folder: Path, name: str, layout: Layout, schedule: Schedule, band: int | None
    ) -> None:
        """A chunk holds a `band` of so many cells on all levels, or else one whole level."""
        super().__init__(folder, name, layout, schedule)
        self._chunks = dict.fromkeys(("lev", "plev", "depth"), 1)
        if band and isinstance(layout.grid, LatLonGrid):
            self._chunks = {"lat": band // len(layout.grid.lon)}
        elif band:
            self._chunks = {"cell": band}
        self._described: store.Descriptions = {}
        self._windows: list[Window] = []  # those of the last store

    def begin_record(self, window: Window) -> tuple[Path, int]:
        """Return the folder into which its chunks are to go, and its number."""
        if not self.starts_file(window):
            return self.written[-1], self.records
        with (
            reporting_failure(self._path(window)),
            tempfile.TemporaryDirectory() as scratch,
            self._create(Path(scratch, "layout.nc")) as like,
        ):
            self._described = store.create(self._draft, like, self._chunks)
        return self._draft, 0

    def end_record(self, window: Window) -> None:
        """Call once every rank has written its chunks."""
        is_new = self.starts_file(window)
        path = self._draft if is_new else self.written[-1]
        if is_new:
            self._windows = []
        self._windows.append(window)
        first = (len(self._windows) - 1) // store.TIMES_IN_A_CHUNK * store.TIMES_IN_A_CHUNK
        windows = self._windows[first:]
        store.replace_times(path / "time", first, np.array([*map(self.schedule.stamp, windows)]))
        if "time_bnds/.zarray" in self._described:
            store.replace_times(path / "time_bnds", first, np.array(windows))
        store.reveal(path, self._described, len(self._windows), everything=is_new)
        if is_new:
            with reporting_failure(self._path(window)):
                self.written.append(path.replace(self._path(window)))
            self._first = window
        self.records = len(self._windows)

    def mend(self) -> None:
        if self.written and not self._was_moved:
            self._described = store.read_descriptions(self.written[-1])
            self._described[".zattrs"]["ccam_settings"] = self.layout.attributes["ccam_settings"]
            store.reveal(self.written[-1], self._described, self.records, everything=True)
            self._windows = [self._first]
            while len(self._windows) < self.records:
                self._windows.append(self.schedule.after(self._windows[-1]))

    def _read_times(self, path: Path) -> Array:
        return store.read_times(path)

    @property
    def _draft(self) -> Path:
        return self.folder / f".draft-{self.name}{self.suffix}"
