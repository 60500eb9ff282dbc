"""CF's ragged arrays, in which each station has times of its own."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.errors import InputError
from ccam.io.host.axes import attribute, numbers
from ccam.io.host.dates import CALENDARS_IN_FILES, decode
from ccam.io.observed.netcdf_sites import Placed
from ccam.io.observed.netcdf_values import convert
from ccam.io.observed.quantities import Hints, find_units
from ccam.io.observed.series import Series
from ccam.io.observed.station_rows import Rows, gather, split_by_step
from ccam.io.observed.times import dated, middles_of_totals
from ccam.kernels.arrays import Indices


class Ragged(NamedTuple):
    variable: Variable
    time: Variable
    lon: Variable
    stations: Indices
    """Of each value."""


def find_ragged(file: Dataset, variable: Variable) -> Ragged | None:
    beside = [v for v in file.variables.values() if v.dimensions == variable.dimensions]
    time = next((v for v in beside if " since " in attribute(v, "units")), None)
    lon = next((v for n, v in file.variables.items() if re.fullmatch("lon(gitude)?", n)), None)
    if time is None or lon is None or lon.ndim != 1:
        return None
    for other in file.variables.values():
        if (attribute(other, "sample_dimension"),) == variable.dimensions:
            stations = np.repeat(np.arange(lon.size), np.nan_to_num(numbers(other)).astype(int))
            return Ragged(variable, time, lon, stations)
        if attribute(other, "instance_dimension") and other.dimensions == variable.dimensions:
            return Ragged(variable, time, lon, np.nan_to_num(numbers(other), nan=-1).astype(int))
    if variable.ndim == 2 and lon.dimensions[0] in variable.dimensions:
        stations = np.indices(variable.shape)[variable.dimensions.index(lon.dimensions[0])]
        return Ragged(variable, time, lon, stations.ravel())
    return None


def read_ragged(
    ragged: Ragged, path: Path, quantity: str, placed: Placed, hints: Hints, notes: list[str]
) -> list[Series]:
    origin = f"{path.name}: {ragged.variable.name}"
    given, elapsed = numbers(ragged.variable).ravel(), numbers(ragged.time).ravel()
    kept = np.flatnonzero(
        np.isin(ragged.stations, placed.places) & np.isfinite(elapsed[: len(ragged.stations)])
    )
    calendar = attribute(ragged.time, "calendar").lower() or "standard"
    is_known = calendar in CALENDARS_IN_FILES
    stamps = decode(elapsed[kept], attribute(ragged.time, "units"), calendar) if is_known else None
    if stamps is None:
        raise InputError(f"{origin}: its times cannot be decoded. Mend their units and calendar.")
    stations, parts = np.searchsorted(placed.places, ragged.stations[kept]), []
    for rows, step in split_by_step(stations, stamps, origin):
        middles = stamps[rows]
        if quantity == "pr":
            middles = middles_of_totals(middles, step, origin, notes)
        times = dated(middles, CALENDARS_IN_FILES[calendar], step)
        stated = attribute(ragged.variable, "units")
        units = find_units(quantity, stated, times, hints, origin, notes)
        values = convert(given[kept[rows]], units, slice(None), origin, notes)
        parts.append(Rows(quantity, path, kept[rows], stations[rows], times, values))
    return gather(parts, placed.sites.names or [], notes)
