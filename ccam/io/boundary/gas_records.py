"""The times and units of files of gases, as input4MIPs and CMIP write them."""

import re
import warnings

import cftime
import numpy as np
from netCDF4 import Variable

from ccam.atmosphere.clock import Clock, format_date
from ccam.atmosphere.composition import decimal_year
from ccam.config.gases import MOLE_FRACTIONS
from ccam.errors import InputError
from ccam.io.host.axes import attribute, numbers
from ccam.io.host.dates import add_months, parse_date
from ccam.io.host.units import plain_units
from ccam.kernels.arrays import Array

KEY = "physics.gases.files"


def fault(variable: Variable, problem: str) -> InputError:
    return InputError(f"{KEY}: {variable.name} in {variable.group().filepath()} {problem}")


def to_mole_fraction(variable: Variable) -> float:
    """Return the factor for a variable's units."""
    units = attribute(variable, "units").strip()
    if re.fullmatch(r"1\.?0*([eE]-\d\d?)?", units):
        return float(units)
    if re.fullmatch(r"(mole?)(/\1|\1-1)", plain_units(units)):
        return 1.0
    if (name := units.lower().removesuffix("v")) in MOLE_FRACTIONS:
        return MOLE_FRACTIONS[name]
    raise fault(variable, f'has the units "{units}". Give it in mol mol-1, ppm, ppb or ppt.')


def years_of(variable: Variable) -> Array:
    """Return the middle of each record as a decimal year."""
    file = variable.group()
    axis = file.variables.get(variable.dimensions[0]) if variable.ndim else None
    if axis is None or " since " not in (units := attribute(axis, "units")) or not axis.size:
        raise fault(variable, 'needs time as its first axis, in units like "days since 1850-1-1".')
    bounds = file.variables.get(attribute(axis, "bounds"))
    times = numbers(axis) if bounds is None else numbers(bounds).reshape(-1, 2).mean(axis=1)
    calendar, (unit, origin) = attribute(axis, "calendar") or "standard", units.split(" since ", 1)
    try:
        if not np.isfinite(times).all():
            raise ValueError("some are missing")
        if months := {"months": 1, "years": 12}.get(unit.strip().lower()):
            start = parse_date(origin, calendar)
            return np.array([decimal_year(add_months(start, months * time)) for time in times])
        with warnings.catch_warnings(action="ignore"):  # the historical gases start in year 0
            dates = cftime.num2date(times, units, calendar, has_year_zero=True)
            return np.array([decimal_year(date) for date in dates])
    except (ValueError, OverflowError) as error:
        raise fault(variable, f"has times that cannot be read ({error}). Mend its axis.") from None


def require_coverage(name: str, years: Array, clock: Clock) -> None:
    """Sorted records must span the run. The first and the last hold for up to one spacing."""
    spacings = np.diff(years)
    if (spacings < 1e-4).any():
        twice = int(years[spacings.argmin()])
        raise InputError(f"{KEY}: {name} is given twice in {twice}. Leave out one of the files.")
    usual = float(np.median(spacings)) if len(spacings) else 0.51
    start, end = clock.start, clock.date(clock.duration)
    first, last = decimal_year(start), decimal_year(end)
    if first < years[0] - usual or last > years[-1] + usual:
        raise InputError(
            f"{KEY}: {name} is given from {years[0]:.2f} to {years[-1]:.2f}, but the run lasts "
            f"from {format_date(start)} to {format_date(end)}. Add the files for those years."
        )
    in_run = (years[1:] > first) & (years[:-1] < last)
    for gap in np.flatnonzero(in_run & (spacings > 12.5 * usual))[:1]:
        raise InputError(
            f"{KEY}: {name} has no record between {years[gap]:.2f} and {years[gap + 1]:.2f}. "
            "Add the files for those years."
        )
