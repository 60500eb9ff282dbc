"""Recognising the axes of a netCDF variable: by CF attributes, then names, then values."""

import re
from collections.abc import Container
from typing import Any, cast

import numpy as np
from netCDF4 import Dataset, Variable, default_fillvals

from ccam.atmosphere.clock import CALENDARS
from ccam.io.host.dates import CALENDARS_IN_FILES, decode, seconds_in
from ccam.io.host.quantities import plain_name
from ccam.io.host.units import conversion, plain_units
from ccam.kernels.arrays import Array, Indices

AXES = ("lon", "lat", "level", "time")

_NAMES = {
    "lon": r"lon(gitude)?s?(_?\d+)?|g\d_lon_\d|x",
    "lat": r"lat(itude)?s?(_?\d+)?|g\d_lat_\d|y",
    "level": r"(i|p|m|nh?)?lev(el)?s?(ist)?_?\d*|(pressure|model)_level|pres(sure)?|pfull|p|z"
    r"|sigma|hybrid(_level|_ht)?(_\d)?|eta|isobaric\w*|lv_(isbl|hybl)\d*|model_\w*level_number\w*"
    r"|lay(er)?s?|k",
    "time": r"(valid_)?time_?\d*|time_counter|t|month|date",
}


class AxisError(Exception):
    """An axis cannot be understood. The message continues a sentence about the variable."""


def attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def formula_terms(axis: Variable) -> dict[str, str]:
    """Return the names of the variables in a vertical coordinate's formula."""
    return dict(re.findall(r"(\w+):\s*([\w-]+)", attribute(axis, "formula_terms")))


def numbers(variable: Variable) -> Array:
    return unpack(variable, ())


def unpack(variable: Variable, index: tuple[int | slice, ...]) -> Array:
    """Read with NaN for missing values."""
    return decode_values(variable, stored_values(variable, index)).astype(float, copy=False)


def stored_values(variable: Variable, index: tuple[int | slice, ...]) -> Array:
    variable.set_auto_maskandscale(False)
    try:
        return np.asarray(variable[index or (slice(None),) * variable.ndim])
    finally:
        variable.set_auto_maskandscale(True)


def decode_values(variable: Variable, stored: Array) -> Array:
    """Single precision stays so. valid_range is ignored: packed files often misstate it."""
    stated = {name: variable.getncattr(name) for name in variable.ncattrs()}
    marks = [stated.get("_FillValue", default_fillvals.get(stored.dtype.str[1:], np.nan))]
    marks += list(np.atleast_1d(stated.get("missing_value", [])))
    with np.errstate(all="ignore"):
        missing = [stored == mark for mark in np.array(marks, float).astype(stored.dtype)]
    if attribute(variable, "_Unsigned").lower() == "true":
        stored = stored.view(stored.dtype.str.replace("i", "u"))
    scale, offset = stated.get("scale_factor", 1.0), stated.get("add_offset", 0.0)
    if (float(scale), float(offset)) != (1.0, 0.0):
        values = stored.astype(float, order="C")
        values *= float(scale)
        values += float(offset)
    else:
        values = stored if stored.dtype == np.float32 else stored.astype(float, order="C")
    for marked in missing:
        if marked.any():
            values = np.where(marked, np.nan, values)
    return values


def time_dimension(variable: Variable) -> str | None:
    """Return the dimension that is named like time, for when it has no numbers of its own."""
    return next((d for d in variable.dimensions if re.fullmatch(_NAMES["time"], d.lower())), None)


class _LevelNumbers:
    """Stands in for the coordinate variable that a dimension of levels lacks."""

    ndim, dtype = 1, np.dtype(int)

    def __init__(self, name: str, size: int) -> None:
        self.name, self.dimensions, self.size, self.shape = name, (name,), size, (size,)

    def __getitem__(self, index: tuple[slice]) -> Indices:
        return np.arange(1, self.size + 1)[index]

    def ncattrs(self) -> list[str]:
        return []

    def set_auto_maskandscale(self, _: bool) -> None:
        """Nothing is packed."""


def number_levels(file: Dataset, variable: Variable, chosen: Container[str]) -> Variable | None:
    """Count along a bare dimension that is named like levels, unless the user has `chosen` one."""
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        is_bare = name not in file.variables and name not in chosen
        if is_bare and size > 1 and re.fullmatch(_NAMES["level"], name.lower()):
            return cast(Variable, _LevelNumbers(name, size))
    return None


def find_axes(
    file: Dataset, variable: Variable, names: dict[str, str], notes: list[str]
) -> dict[str, Variable]:
    """Return the coordinate variables, by role. `names` holds the user's own choices."""
    dimensions = set(variable.dimensions)
    listed = attribute(variable, "coordinates").split()
    candidates = [
        other
        for other in file.variables.values()
        if other is not variable
        and np.dtype(other.dtype).kind in "iuf"
        and set(other.dimensions) <= dimensions
        and (other.ndim == 1 or other.name in listed or re.fullmatch("(valid_)?time", other.name))
    ]
    # A time of validity beats a forecast's starting time; a dimension's own variable, the rest.
    candidates.sort(
        key=lambda c: (c.name != "valid_time", c.name not in dimensions, "reference" in c.name)
    )
    axes = {role: c for c in candidates for role in AXES if names.get(role) == c.name}
    for clue in (_role_from_attributes, _role_from_name, _role_from_values):
        for candidate in candidates:
            taken = {name for axis in axes.values() for name in axis.dimensions}
            is_own = candidate.name in dimensions
            if clue is _role_from_values and (not is_own or candidate.name in taken):
                continue
            role = clue(candidate)
            shared = taken & set(candidate.dimensions) and role not in ("lon", "lat")
            is_field = role == "level" and candidate.ndim > 1
            if role and role not in axes and not shared and not is_field:
                axes[role] = candidate
                if clue is _role_from_values:
                    notes.append(f"{candidate.name} is taken for the {role} axis, from its values")
    return axes


def _role_from_attributes(axis: Variable) -> str | None:
    units, standard = plain_units(attribute(axis, "units")), attribute(axis, "standard_name")
    if standard == "longitude" or re.fullmatch(r"degrees?e(ast)?", units):
        return "lon"
    if standard == "latitude" or re.fullmatch(r"degrees?n(orth)?", units):
        return "lat"
    if re.search("since|as%y", units) or standard == "time" or attribute(axis, "axis") == "T":
        return "time"
    vertical = standard == "air_pressure" or standard.startswith("atmosphere_")
    own = axis.dimensions == (axis.name,)
    vertical |= own and "b" in formula_terms(axis)
    return "level" if vertical or (own and conversion(attribute(axis, "units"), "Pa")) else None


def _role_from_name(axis: Variable) -> str | None:
    if attribute(axis, "standard_name").startswith(("grid_l", "projection_")):
        return None
    if conversion(attribute(axis, "units"), "m"):  # a height, a depth or a map projection
        return (
            "level" if "hybrid" in f"{axis.name} {attribute(axis, 'long_name')}".lower() else None
        )
    names = (plain_name(axis.name), plain_name(attribute(axis, "long_name")))
    roles = (role for role in AXES if any(re.fullmatch(_NAMES[role], name) for name in names))
    role = next(roles, "level" if attribute(axis, "axis") == "Z" else None)
    return None if role == "lat" and not abs(numbers(axis)).max(initial=0) <= 90.001 else role


def _role_from_values(axis: Variable) -> str | None:
    values = np.sort(numbers(axis))
    if len(values) < 3 or attribute(axis, "units") not in ("", "degree", "degrees"):
        return None
    gaps, span = np.diff(values), values[-1] - values[0]
    if gaps.max() < 1.2 * gaps.min() and span + gaps.max() >= 359.9 and span < 360.1:
        return "lon"
    if values[0] >= -90.001 and values[-1] <= 90.001 and span + 2.1 * gaps.max() >= 180.0:
        return "lat"
    return "level" if {500.0, 850.0} <= set(values) or {5e4, 8.5e4} <= set(values) else None


def time_bounds(file: Dataset, axis: Variable) -> str | None:
    """Return the name of the variable that holds the two ends of each record, if there is one."""
    usual = (f"{axis.name}_{ending}" for ending in ("bnds", "bounds", "bound"))
    for name in (attribute(axis, "bounds"), *usual):
        if name in file.variables and file[name].shape == (*axis.shape, 2):
            ends = numbers(file[name])
            if np.all(ends[..., 1] > ends[..., 0]):
                return name
    return None


def read_times(
    file: Dataset, axis: Variable, centred: bool, units: str | None = None
) -> tuple[Indices, str] | None:
    """Return the stamps and the calendar, or None where the axis gives no dates.

    `centred` moves each stamp to the middle of its bounds, if it has any.
    """
    units = units or attribute(axis, "units")
    named = (attribute(axis, "calendar") or attribute(axis, "calendar_type") or "standard").lower()
    if named not in CALENDARS_IN_FILES:
        if "since" not in units.lower():
            return None
        raise AxisError(f'has the calendar "{named}". Known are {", ".join(CALENDARS)}.')
    bounds = time_bounds(file, axis) if centred else None
    values = numbers(file[bounds] if bounds else axis).ravel()
    if not np.isfinite(values).all() and "since" in units.lower():
        raise AxisError("has missing values on its time axis. Fetch the file again.")
    stamps = decode(values, units, named)
    if stamps is None:
        return None
    if bounds:
        stamps = stamps.reshape(-1, 2).sum(axis=1) // 2
    if attribute(axis, "standard_name") == "forecast_reference_time" and "step" in file.variables:
        lead = numbers(file["step"]) * (seconds_in(attribute(file["step"], "units")) or np.nan)
        if lead.size != 1 or not np.isfinite(lead).all():
            raise AxisError("has forecast steps but no valid_time. Add that coordinate.")
        stamps += round(lead.item())
    if axis.dtype == np.float32:  # too coarse to hold seconds
        stamps = (stamps + 30) // 60 * 60
    return stamps, CALENDARS_IN_FILES[named]


def surface_index(file: Dataset, dimension: str) -> int | None:
    """Return the place of the shallowest level along an axis of depth, or None for another."""
    axis = file.variables.get(dimension)
    if axis is None or not conversion(attribute(axis, "units"), "m"):
        return None
    words = f"{axis.name} {attribute(axis, 'standard_name')} {attribute(axis, 'long_name')}"
    is_depth = attribute(axis, "positive") == "down" or "depth" in words.lower()
    return int(np.argmin(abs(numbers(axis)))) if is_depth else None
