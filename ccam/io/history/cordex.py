"""One variable a file, named and labelled as the CORDEX-CMIP6 archive asks."""

import datetime
import re
import uuid
from pathlib import Path
from typing import Any

import cftime

from ccam.atmosphere.clock import Period
from ccam.config import CordexSettings
from ccam.constants import DAY
from ccam.io.history.files import Files, Layout
from ccam.io.history.schedule import Schedule, Window

FREQUENCIES = {
    Period(0, 3600): "1hr",
    Period(0, 3 * 3600): "3hr",
    Period(0, 6 * 3600): "6hr",
    Period(0, DAY): "day",
    Period(1, 0): "mon",
}

_DIGITS = {"mon": 6, "day": 8}  # of the dates in a file's name; sub-daily ones have 12
_NAME_PARTS = (
    "variable_id",
    "domain_id",
    "driving_source_id",
    "driving_experiment_id",
    "driving_variant_label",
    "institution_id",
    "source_id",
    "version_realization",
    "frequency",
)


class CordexFiles(Files):
    """Writes into a folder that has the stream's name."""

    single_level = True

    def __init__(
        self, folder: Path, name: str, layout: Layout, schedule: Schedule, about: CordexSettings
    ) -> None:
        super().__init__(folder / name, name, layout, schedule)
        ((variable, field),) = layout.fields.items()
        self._about = about.model_dump() | {
            "variable_id": variable,
            "frequency": "fx" if field.method == "fixed" else FREQUENCIES[schedule.every],
            "activity_id": "DD",
            "mip_era": "CMIP6",
            "product": "model-output",
            "project_id": "CORDEX-CMIP6",
            "source_type": "AGCM",
            "grid": f"{layout.grid} (no grid_mapping)",
        }
        self._stem = "_".join(self._about[part] for part in _NAME_PARTS)
        start = schedule.clock.start
        self._offset = (
            start - cftime.datetime(1950, 1, 1, calendar=start.calendar)
        ).total_seconds()

    def existing(self) -> list[Path]:
        own = re.compile(rf"{re.escape(self._stem)}(_\d+-\d+)?\.nc")
        return sorted(path for path in self.folder.glob("*.nc") if own.fullmatch(path.name))

    def _last_file(self) -> Path:
        """A file's name ends with the last date planned, which changes with the run's length."""
        stem = (
            self.written[-1].name.rpartition("-")[0] if self._about["frequency"] != "fx" else None
        )
        return next(
            (path for path in self.existing() if stem and path.name.startswith(stem)),
            self.written[-1],
        )

    def _path(self, window: Window) -> Path:
        if self._about["frequency"] == "fx":
            return self.folder / f"{self._stem}.nc"
        digits, schedule = _DIGITS.get(self._about["frequency"], 12), self.schedule
        dates = (
            schedule.clock.date(schedule.stamp(w)) for w in (window, schedule.last_in_part(window))
        )
        first, last = (date.strftime("%Y%m%d%H%M")[:digits] for date in dates)
        return self.folder / f"{self._stem}_{first}-{last}.nc"

    def _time_units(self) -> str:
        return "days since 1950-01-01"

    def _time(self, seconds: float) -> float:
        return (self._offset + seconds) / DAY

    def _attributes(self) -> dict[str, Any]:
        return (
            self.layout.attributes
            | self._about
            | {
                "creation_date": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
                "tracking_id": f"hdl:21.14103/{uuid.uuid4()}",
            }
        )
