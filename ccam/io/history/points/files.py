"""A file of time series at points, by the CF conventions for discrete sampling."""

import time
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from ccam.io import cf
from ccam.io.history.files import Files
from ccam.io.history.layout import Layout
from ccam.io.history.points.sampler import MODEL_PRESSURE
from ccam.io.history.schedule import Schedule, Window
from ccam.io.tables.places import Places
from ccam.kernels.arrays import Array

_MOST_HELD_SECONDS, _MOST_HELD_VALUES = 10.0, 1_000_000


class PointFiles(Files):
    """A record is small, and may come every step. So records are held, and added many at once."""

    def __init__(
        self,
        folder: Path,
        name: str,
        layout: Layout,
        schedule: Schedule,
        places: Places,
        heights: Array,
    ) -> None:
        super().__init__(folder, name, layout, schedule)
        self.places, self._heights = places, heights
        self._held: dict[Window, dict[str, Array]] = {}
        self._flushed_at = -np.inf

    @property
    def values_in_level(self) -> int:
        return len(self.places.names)

    def add(self, window: Window, record: dict[str, Array]) -> None:
        """Take each variable shaped (point, level)."""
        if self.schedule.part(window) != self.schedule.part(next(iter(self._held), window)):
            self.flush()
        self._held[window] = {name: values.T.copy() for name, values in record.items()}
        is_full = len(self._held) * sum(each.size for each in record.values()) > _MOST_HELD_VALUES
        if is_full or time.monotonic() - self._flushed_at > _MOST_HELD_SECONDS:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        windows, records = list(self._held), list(self._held.values())
        self._held = {}
        is_new = self.starts_file(windows[0])
        with self._appending(windows) as (edit, first):
            for name, field in self.layout.fields.items():
                if field.method != "fixed":
                    edit.write_records(name, first, np.stack([each[name] for each in records]))
                elif is_new:
                    edit.write(name, (), records[0][name])
        super().flush()
        self._flushed_at = time.monotonic()

    def _create(self, path: Path) -> Dataset:
        places = self.places
        file = cf.begin(path, "points", self.layout.attributes)
        file.createDimension(cf.STATION, len(places.names))
        encoded = np.array([name.encode() for name in places.names])
        file.createDimension("name_strlen", encoded.itemsize)
        names = file.createVariable("station_name", "S1", (cf.STATION, "name_strlen"))
        names[:] = encoded.view("S1").reshape(names.shape)
        names.setncatts({"long_name": "Name", "cf_role": "timeseries_id", "_Encoding": "utf-8"})
        cf.add_values(file, "lon", (cf.STATION,), places.lon, **cf.LON)
        cf.add_values(file, "lat", (cf.STATION,), places.lat, **cf.LAT)
        about = {"standard_name": "surface_altitude", "long_name": "Height of the point"}
        cf.add_values(file, "station_height", (cf.STATION,), self._heights, units="m", **about)

        self._add_variables(file)
        has_levels = any(field.variable.on_levels for field in self.layout.fields.values())
        file.featureType = "timeSeriesProfile" if has_levels else "timeSeries"
        if "lev" in file.variables:
            for name in ("lev", "lev_bnds"):
                file[name].formula_terms = file[name].formula_terms.replace(
                    "ps: ps", f"ps: {MODEL_PRESSURE}"
                )
        return file
