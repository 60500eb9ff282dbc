"""Reading a small file's variables whole, with the checks that every column file needs."""

import cftime
import numpy as np
from netCDF4 import Dataset

from ccam.atmosphere.clock import CALENDARS
from ccam.errors import InputError
from ccam.io.host.dates import decode, to_stamp
from ccam.io.host.units import conversion
from ccam.kernels.arrays import Array

Bounds = tuple[str, float, float]
"""The units that a quantity is wanted in, and the range that it must then lie in."""


def read_values(file: Dataset, name: str, bounds: Bounds) -> Array:
    """Return a variable in the units wanted. Values that have no units are taken to be in them."""
    units, low, high = bounds
    where, variable = f"{file.filepath()}: {name}", file[name]
    try:
        values = np.ma.filled(np.ma.asarray(variable[...]).astype(float), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{where} should hold numbers.") from None
    if not values.size:
        raise InputError(f"{where} is empty.")
    if gaps := np.count_nonzero(~np.isfinite(values)):
        raise InputError(f"{where} lacks {gaps} of its {values.size} values. Fill the gaps.")
    if units and (given := str(getattr(variable, "units", "")).strip()) not in ("", "-", units):
        if not (change := conversion(given, units)):
            raise InputError(f"{where} is in {given}, which cannot be turned into {units}.")
        values = change[0] * values + change[1]
    if values.min() < low or values.max() > high:
        raise InputError(
            f"{where} runs from {values.min():.4g} to {values.max():.4g}, but should lie between "
            f"{low:g} and {high:g} {units}. Check its units."
        )
    return values


def calendar_of(file: Dataset, axis: str) -> str:
    name = str(getattr(file[axis], "calendar", "standard")).lower()
    if name not in CALENDARS:
        raise InputError(f"{file.filepath()}: {axis} has the unknown calendar {name}.")
    return CALENDARS[name]


def read_stamps(file: Dataset, axis: str) -> Array:
    if axis not in file.variables:
        raise InputError(f"{file.filepath()}: the axis {axis} has no variable to give its times.")
    units = str(getattr(file[axis], "units", ""))
    values = read_values(file, axis, ("", -np.inf, np.inf))
    if (stamps := decode(values.ravel(), units, calendar_of(file, axis))) is None:
        raise InputError(
            f'{file.filepath()}: {axis} should have units such as "seconds since 2000-01-01", '
            f'not "{units}".'
        )
    if (np.diff(stamps) <= 0).any():
        raise InputError(f"{file.filepath()}: the times in {axis} should rise. Sort them.")
    return stamps


def read_seconds(file: Dataset, axis: str, start: cftime.datetime) -> Array:
    return (read_stamps(file, axis) - to_stamp(start)).astype(float)
