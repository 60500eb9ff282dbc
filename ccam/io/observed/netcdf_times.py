"""The time that each record of a netCDF variable stands for."""

import re

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host.axes import AxisError, attribute, find_axes, numbers, time_dimension
from ccam.io.host.dates import CALENDARS_IN_FILES, decode, from_stamp
from ccam.io.host.series import Timing
from ccam.io.host.time_axis import read_bare_timing, read_timing
from ccam.io.observed import times
from ccam.io.observed.times import MONTH, SEASON, YEAR, Times
from ccam.kernels.arrays import Indices

_SEASONS = {"DJF": 1, "MAM": 4, "JJA": 7, "SON": 10}


def is_snapshot(variable: Variable) -> bool:
    return bool(re.search(r"time: *point", attribute(variable, "cell_methods")))


def find_times(
    file: Dataset, variable: Variable, is_rain: bool, origin: str, notes: list[str]
) -> tuple[str | None, Times]:
    """Return the dimension of time, if there is one, and its records."""
    if "season" in variable.dimensions and "season" in file.variables:
        labels = [str(label).upper() for label in np.asarray(file["season"][:])]
        if not set(labels) <= set(_SEASONS):
            raise InputError(f"{origin}: its seasons should be called {', '.join(_SEASONS)}.")
        return "season", times.normals(np.array([_SEASONS[label] for label in labels]), SEASON)
    axis, dimension = find_axes(file, variable, {}, []).get("time"), time_dimension(variable)
    try:
        if axis is not None:
            dimension = axis.dimensions[0] if axis.ndim else None
            timing = read_timing(file, variable, axis, None, [])
        else:
            timing = read_bare_timing(file, dimension) if dimension else Timing()
    except AxisError as error:
        cause = re.split(r"\. (?:Give them|If )", str(error))[0].rstrip(".")
        raise InputError(f"{origin}: {cause}. Mend its time axis.") from None
    if timing.months:
        return dimension, _normals(np.array(timing.months), origin)
    if timing.times is None:
        notes.append(f"{origin} has no dates, and is taken for the mean of the whole year.")
        return dimension, times.normals(np.array([7]), YEAR)
    stamps, calendar = timing.times, timing.calendar or "standard"
    ends = None if axis is None or is_snapshot(variable) else _bounds(file, axis)
    if ends is not None and np.ptp(ends, axis=1).min() > 400 * DAY:  # as cdo ymonmean leaves them
        months = [from_stamp(stamp, calendar).month for stamp in stamps]
        return dimension, _normals(np.array(months), origin)
    if ends is not None:
        lengths = np.ptp(ends, axis=1)
        step = times.usual_step(lengths, origin)
        if len(stamps) > 1 and step != MONTH:  # CDO's bounds run from the first stamp to the last
            apart = times.usual_step(np.diff(np.sort(stamps)), origin)
            step = apart if step < apart <= 2 * step else step
        found = times.dated(ends.sum(axis=1) // 2, calendar, step)
        return dimension, found._replace(length=found.length * (lengths > 0))
    step = times.usual_step(np.diff(np.sort(stamps)), origin)
    if timing.may_be_ends and step >= DAY:
        notes.append(f"{origin} is taken to be stamped at the end of each mean, as its model does.")
        stamps = stamps - 1
    elif is_rain and not is_snapshot(variable):
        stamps = times.middles_of_totals(stamps, step, origin, notes)
    return dimension, times.dated(stamps, calendar, step)


def _normals(months: Indices, origin: str) -> Times:
    if sorted(months) == sorted(_SEASONS.values()):
        return times.normals(months, SEASON)
    if sorted(months) == list(range(1, 13)):
        return times.normals(months)
    if 360 <= len(months) <= 366:
        raise InputError(f"{origin}: is a climatology of days. Make it monthly: cdo monmean.")
    raise InputError(
        f"{origin}: is a climatology of {len(months)} records. "
        f"Give the 12 months, or the seasons {', '.join(_SEASONS)}."
    )


def _bounds(file: Dataset, axis: Variable) -> Indices | None:
    """A run's first record may have no length, so that the usual reader would refuse them all."""
    name = attribute(axis, "bounds") or f"{axis.name}_bnds"
    calendar = attribute(axis, "calendar").lower() or "standard"
    if name not in file.variables or file[name].shape != (*axis.shape, 2):
        return None
    values = numbers(file[name]).reshape(-1, 2)
    if not (np.isfinite(values).all() and np.ptp(values, axis=1).any()):
        return None
    is_known = calendar in CALENDARS_IN_FILES
    ends = decode(values.ravel(), attribute(axis, "units"), calendar) if is_known else None
    return None if ends is None else ends.reshape(-1, 2)
