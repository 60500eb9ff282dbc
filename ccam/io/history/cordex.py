"""One variable a file, named and labelled as the CORDEX-CMIP6 archive asks."""

import datetime
import re
import uuid
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere.clock import Period
from ccam.config import CordexSettings
from ccam.constants import DAY
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io import cf
from ccam.io.history import archive
from ccam.io.history.files import Files
from ccam.io.history.layout import CELL_AREA, Field, Layout
from ccam.io.history.schedule import Schedule, Window
from ccam.version import __version__

_STEM = (
    "{variable_id}_{domain_id}_{driving_source_id}_{driving_experiment_id}_"
    "{driving_variant_label}_{institution_id}_{source_id}_{version_realization}_{frequency}"
)
_TREE = (
    "{project_id}/{activity_id}/{domain_id}/{institution_id}/{driving_source_id}/"
    "{driving_experiment_id}/{driving_variant_label}/{source_id}/{version_realization}/"
    "{frequency}/{variable_id}/{version}"
)
_OF_EVERY_RUN = {
    "activity_id": "DD",
    "mip_era": "CMIP6",
    "product": "model-output",
    "project_id": "CORDEX-CMIP6",
    "source_type": "AGCM",
}


def place_of(labels: Mapping[str, Any]) -> tuple[Path, re.Pattern[str]]:
    """Return the folder, within its stream's, of a file with these attributes, and its names."""
    folder = Path(_TREE.format_map(labels) if labels.get("version") else "")
    return folder, re.compile(rf"{re.escape(_STEM.format_map(labels))}(_\d+-\d+)?\.nc")


def cordex_files(
    folder: Path, name: str, layout: Layout, schedule: Schedule, about: CordexSettings, native: Grid
) -> list["CordexFiles"]:
    """Divide a stream into its variables' files. `native` is the model's own grid."""
    is_first_format = layout.version == 1
    labels = about.model_dump(exclude_none=True) | _OF_EVERY_RUN
    labels["grid"] = f"{layout.grid} (no grid_mapping)"
    if not is_first_format:
        labels |= _implied_labels(about) | {"grid": _describe_grid(layout.grid, native)}

    def alone(name: str, field: Field, pressure: float | None = None) -> Layout:
        field = field if is_first_format else archive.as_archived(field, pressure)
        pressures = None if pressure is None else np.array([pressure])
        return replace(layout, fields={name: field}, pressures=pressures)

    parts = []
    for key, field in layout.fields.items():
        if field.variable.on_levels and layout.pressures is not None:
            parts += [alone(f"{key}{p / 100:g}", field, p) for p in layout.pressures]
        else:
            parts.append(alone(key, field))
    if not is_first_format:
        areas = {archive.cell_area_of(field) for part in parts for field in part.fields.values()}
        parts += [replace(layout, fields={key: archive.CELL_AREAS[key]}) for key in sorted(areas)]
    return [CordexFiles(folder, name, part, _schedule_of(part, schedule), labels) for part in parts]


class CordexFiles(Files):
    """Writes into a folder that has the stream's name."""

    single_level = True

    def __init__(
        self, folder: Path, name: str, layout: Layout, schedule: Schedule, labels: dict[str, str]
    ) -> None:
        (variable,) = layout.fields
        self._frequency = archive.FREQUENCIES[schedule.every] if layout.methods else None
        self._labels = labels | {
            "variable_id": variable,
            "frequency": self._frequency.name if self._frequency else "fx",
        }
        within, self._names = place_of(self._labels)
        super().__init__(folder / name / within, name, layout, schedule)
        start = schedule.clock.start
        self._offset = (
            start - cftime.datetime(1950, 1, 1, calendar=start.calendar)
        ).total_seconds()

    def existing(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("*.nc") if self._names.fullmatch(path.name))

    def _last_file(self) -> Path:
        """A file's name ends with the last date planned, which changes with the run's length."""
        last = self.written[-1]
        if last.exists() or not self._frequency:
            return last
        stem = last.name.rpartition("-")[0]
        return next((path for path in self.existing() if path.name.startswith(stem)), last)

    def _path(self, window: Window) -> Path:
        stem, schedule = _STEM.format_map(self._labels), self.schedule
        if not self._frequency:
            return self.folder / f"{stem}.nc"
        dates = (
            schedule.clock.date(schedule.stamp(w)) for w in (window, schedule.last_in_part(window))
        )
        first, last = (date.strftime("%Y%m%d%H%M")[: self._frequency.digits] for date in dates)
        return self.folder / f"{stem}_{first}-{last}.nc"

    def _time_units(self) -> str:
        return "days since 1950-01-01"

    def _time(self, seconds: float) -> float:
        return (self._offset + seconds) / DAY

    def _create(self, path: Path) -> Dataset:
        layout = self.layout
        attributes = layout.attributes | self._labels
        attributes |= {
            "ccam_format_version": layout.version,
            "creation_date": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "tracking_id": f"hdl:21.14103/{uuid.uuid4()}",
        }
        file = cf.create(path, "history", layout.grid, attributes, areas=layout.version == 1)
        self._add_variables(file)
        if layout.version > 1:
            _label_as_archived(file, layout)
        return file


def _label_as_archived(file: Dataset, layout: Layout) -> None:
    ((name, field),) = layout.fields.items()
    if field.key != CELL_AREA:
        file.external_variables = archive.cell_area_of(field)
        file[name].cell_measures = f"area: {file.external_variables}"
    if isinstance(layout.grid, LatLonGrid):
        mapping = file.createVariable("crs", "i4")
        mapping.grid_mapping_name, mapping.earth_radius = "latitude_longitude", layout.grid.radius
        mapping[...] = 0
        file[name].grid_mapping = "crs"
    for axis, long_name, letter in (
        ("time", "time", "T"),
        ("height", "height", "Z"),
        ("plev", "pressure", "Z"),
    ):
        if axis in file.variables:
            file[axis].setncatts({"long_name": long_name, "axis": letter})


def _schedule_of(part: Layout, schedule: Schedule) -> Schedule:
    clock = schedule.clock
    if not part.methods:  # once, at the start
        return Schedule(clock, Period(0, clock.duration + clock.step), False, None)
    usual = "year" if part.version == 1 else archive.FREQUENCIES[schedule.every].split
    return replace(schedule, centred=part.methods != {"point"}, split=schedule.split or usual)


def _implied_labels(about: CordexSettings) -> dict[str, str]:
    """Return the archive's words for the labels that the user has left at their defaults."""
    implied = {
        "license": archive.LICENSE,
        "domain": archive.DOMAINS.get(about.domain_id.partition("-")[0]),
        "driving_experiment": archive.EXPERIMENTS.get(about.driving_experiment_id),
        "references": f"The manual of ccam {__version__}, and the papers that it cites",
    }
    given = about.model_dump(exclude_defaults=True)
    return {key: words for key, words in implied.items() if words and key not in given}


def _describe_grid(grid: Grid, native: Grid) -> str:
    kind = f"{native.attributes['grid_type']} grid {native}"
    if not isinstance(grid, LatLonGrid):
        finest = np.sqrt(grid.areas(np.arange(grid.size)).min()) / 1000
        return f"Native {kind} with {finest:.3g} km grid spacing at its finest (no grid_mapping)"
    spacing = f"with {grid.lon[1] - grid.lon[0]:.4g} degree grid spacing"
    if grid is native:
        return f"Native {kind} {spacing}"
    return (
        f"Regular latitude-longitude {spacing}, from the native {kind}: "
        "conservatively for fluxes, and otherwise by interpolation"
    )
