"""What a stream's files hold, and how an empty one is laid out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from netCDF4 import Dataset

from ccam.atmosphere.variables import Variable
from ccam.grid import Grid
from ccam.grid.levels import Levels
from ccam.io import cf
from ccam.kernels.arrays import Array

CELL_AREA = "cell area"
"""The key of a field that comes from the file's grid, and not from the state."""


@dataclass(frozen=True)
class Field:
    """One variable of a file."""

    key: str
    """Its name in the variable table."""
    variable: Variable
    method: str
    """In time: "fixed", "point", "mean", "minimum", "maximum" or "sum"."""
    within_days: bool = False
    """Whether the method is applied to each day, and the days are then averaged."""
    where: str | None = None
    """ "land" or "sea", for a mean over that part of each cell."""
    offset: float = 0.0
    """Added to the model's values, to give the file's units."""
    at_point: bool = False
    """Whether values stand for points, and not for cells."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """In place of the usual ones, or besides them."""

    @property
    def cell_methods(self) -> str:
        area = f"area: mean where {self.where}" if self.where else "area: mean"
        area = "area: point" if self.at_point else area
        if self.method == "fixed":
            return area
        if self.within_days:
            return f"{area} time: {self.method} within days time: mean over days"
        if self.method == "mean" and area == "area: mean":
            return "area: time: mean"
        return f"{area} time: {self.method}"


@dataclass(frozen=True)
class Layout:
    """What all the files of a stream have in common."""

    grid: Grid
    levels: Levels
    pressures: Array | None
    fields: dict[str, Field]
    precision: str
    attributes: dict[str, Any]
    version: int
    """The history format of the release that began the run. A resumed run keeps to its rules."""

    @property
    def values_in_column(self) -> int:
        """In one record, but for those that are written only once."""
        levels = self.levels.count if self.pressures is None else len(self.pressures)
        changing = [each.variable for each in self.fields.values() if each.method != "fixed"]
        return sum(levels if each.on_levels else 1 for each in changing)

    @property
    def methods(self) -> set[str]:
        """Those of the fields that change in time."""
        return {each.method for each in self.fields.values()} - {"fixed"}


def add_time(file: Dataset, units: str, calendar: str, bounded: bool) -> None:
    file.createDimension("time", None)
    time = file.createVariable("time", "f8", ("time",))
    time.setncatts({"standard_name": "time", "long_name": "Time", "axis": "T"})
    time.units, time.calendar = units, calendar
    if bounded:
        time.bounds = "time_bnds"
        file.createVariable("time_bnds", "f8", ("time", "bnds"))


def add_fields(file: Dataset, layout: Layout, single_level: bool) -> None:
    """With `single_level`, a pressure is a scalar coordinate, and a height is just `height`."""
    if any(each.variable.on_levels for each in layout.fields.values()):
        if layout.pressures is None:
            cf.add_model_levels(file, layout.levels)
        else:
            cf.add_pressure_levels(file, layout.pressures, single_level)
    if any(each.variable.in_soil for each in layout.fields.values()):
        cf.add_soil_layers(file)
    for name, each in layout.fields.items():
        leading = ["time"] * (each.method != "fixed")
        scalars: list[str] = []
        if each.variable.on_levels:
            axis = "lev" if layout.pressures is None else "plev"
            (scalars if single_level else leading).append(axis)
        leading += ["depth"] * each.variable.in_soil
        if height := each.variable.height:
            scalars.append("height" if single_level else f"height{height:g}m")
            if scalars[-1] not in file.variables:
                about = {"standard_name": "height", "long_name": "Height", "positive": "up"}
                cf.add_values(file, scalars[-1], (), height, units="m", **about)
        made = cf.add_field(
            file,
            name,
            each.variable,
            tuple(leading),
            layout.precision,
            tuple(scalars),
            measured=each.key != CELL_AREA and not each.at_point,
        )
        made.setncatts({"cell_methods": each.cell_methods, **each.attributes})
