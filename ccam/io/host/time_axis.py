"""What a variable's time axis says: dates, the months of a climatology, or nothing."""

import re

import numpy as np
from netCDF4 import Dataset, Variable, chartostring

from ccam.io.host.axes import AxisError, attribute, numbers, read_times, time_bounds
from ccam.io.host.dates import from_stamp, parse_date, to_stamp
from ccam.io.host.series import Timing
from ccam.io.host.units import plain_units
from ccam.kernels.arrays import Array

_STAMPS_AT_END = r"\b(cam|ccm|cesm|ccsm|pop2?|cice|e3sm|eam|noresm)\d*\b"


def read_timing(
    file: Dataset, variable: Variable, axis: Variable, units: str | None, notes: list[str]
) -> Timing:
    """`units` are the user's own. Times that cannot be decoded are never taken for months."""
    values = numbers(axis).ravel()
    units = units or attribute(axis, "units") or _units_of_digits(values, axis.name, notes)
    if dated := read_times(file, axis, False, units):
        stamps, calendar = dated
        if {"climatology", "modulo"} & set(axis.ncattrs()):
            months = tuple(from_stamp(stamp, calendar).month for stamp in stamps)
            return Timing(records=len(values), months=months)
        middles = read_times(file, axis, True, units) if time_bounds(file, axis) else None
        return Timing(
            stamps,
            calendar,
            len(values),
            middles=middles and middles[0],
            method=_method(variable, axis),
            may_be_ends=_is_from_model_that_stamps_ends(file),
        )
    if len(values) <= 1:
        if units:
            notes.append(f'{axis.name} is in "{units}", which gives no date')
        return Timing(records=len(values))
    if months := _months(values, plain_units(units)):
        return Timing(records=12, months=months)
    cause = f'its time units "{units}" cannot be decoded' if units else "its times have no units"
    raise AxisError(
        f"has {len(values)} times but no dates: {cause}. Give them in the settings, "
        'as in units.time = "hours since 2022-01-01".'
    )


def read_bare_timing(file: Dataset, dimension: str) -> Timing:
    """Read a dimension without numbers. Its dates may be written out, as in MPAS."""
    size = len(file.dimensions[dimension])
    beside = [v for v in file.variables.values() if v.dimensions[:1] == (dimension,)]
    texts = [v for v in beside if np.dtype(v.dtype).kind not in "iuf" and "time" in v.name.lower()]
    if texts and size:
        calendar = "noleap" if "noleap" in attribute(file, "config_calendar_type") else "standard"
        words = np.asarray(texts[0][(slice(None),)])
        words = chartostring(words) if words.ndim == 2 else words.astype(str)
        try:
            dates = [parse_date(word.strip().lower(), calendar) for word in words.tolist()]
            return Timing(np.array([to_stamp(date) for date in dates]), calendar, size)
        except ValueError:
            pass
    clues = texts + [v for v in beside if v.ndim == 1]
    if size > 1 and (clues or size != 12):
        advice = (
            f'If {clues[0].name} holds them, set names.time = "{clues[0].name}".' if clues else ""
        )
        raise AxisError(f"has {size} times but no dates. {advice or 'Add a time axis.'}")
    return Timing(records=size, months=tuple(range(1, 13)) if size == 12 else ())


def _units_of_digits(values: Array, name: str, notes: list[str]) -> str:
    """Recognise numbers such as 201007, 20100716 and 2010.542."""
    for units in ("YYYYMM", "YYYYMMDD", "YYYYMMDDHH"):
        year, month = np.divmod(values // 10 ** (len(units) - 6), 100)
        if len(values) > 1 and np.all((year > 1800) & (year < 2400) & (month > 0) & (month < 13)):
            notes.append(f"{name} has no units; its values suggest {units}")
            return units
    is_monthly = len(values) > 1 and np.allclose(np.diff(values), 1 / 12, atol=0.01)
    if is_monthly and 1800 < values[0] < 2400:
        notes.append(f"{name} has no units; its values suggest years")
        return "years"
    return ""


def _months(values: Array, units: str) -> tuple[int, ...]:
    """Return the months that twelve numbers stand for, if they count months or days of a year."""
    if len(values) != 12 or re.search(r"since|\d\d", units):
        return ()
    bare = units in ("", "1", "none", "-", "unitless", "dimensionless")
    if bare or "mon" in units:
        months = np.floor(values) + (values.min() < 1)
        if sorted(months) == list(range(1, 13)):
            return tuple(months.astype(int).tolist())
    if (bare or "day" in units) and 0 <= values[0] < 31 and np.all(abs(np.diff(values) - 30) <= 2):
        return tuple(range(1, 13))
    return ()


def _method(variable: Variable, axis: Variable) -> str:
    """Return "point" or "mean", if the variable says which it is."""
    stated = re.search(
        rf"\b(?:time|{re.escape(axis.name)}):\s*(?:\w+:\s*)*(point|mean|average)",
        attribute(variable, "cell_methods"),
    )
    if stated:
        return "point" if stated[1] == "point" else "mean"
    words = " ".join(attribute(variable, name) for name in ("long_name", "statistic"))
    return "mean" if re.search(r"\b(mean|average)s?\b", words.lower()) else ""


def _is_from_model_that_stamps_ends(file: Dataset) -> bool:
    words = " ".join(attribute(file, name) for name in ("source", "title", "model", "source_id"))
    return bool(re.search(_STAMPS_AT_END, words.lower()))
