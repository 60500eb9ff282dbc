"""The rain and temperature in one netCDF file, whether observed or modelled."""

import re
from pathlib import Path

from netCDF4 import Dataset, Variable

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.host.axes import attribute
from ccam.io.host.netcdf import open_dataset
from ccam.io.host.quantities import plain_name
from ccam.io.observed.netcdf_ragged import find_ragged, read_ragged
from ccam.io.observed.netcdf_sites import add_surface, find_sites
from ccam.io.observed.netcdf_times import find_times, is_snapshot
from ccam.io.observed.netcdf_values import Reader
from ccam.io.observed.quantities import QUANTITIES, Hints, find_units, quantity_named
from ccam.io.observed.series import Series, Source
from ccam.io.observed.times import Times
from ccam.io.tables.places import PLACES

_STANDARD_NAMES = {
    "pr": r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(flux|amount|rate)",
    "tas": "air_temperature",
}
_ALOFT = r"(^|[ _])(p?lev|pressure|isobaric|hybrid|depth)|\bta?\d{3}\b|hpa"
_OTHER = "anomal|error|uncert|spread|deviation|soil|sea[_ ]s|water_temp|dew|skin"


def read_netcdf(path: str, hints: Hints) -> list[Source]:
    """Return a source for each quantity, or one with no series for a file of heights alone."""
    file = open_dataset(path)
    try:
        found = _variables(file, path, hints)
        sources = [_source(file, path, key, variable, hints) for key, variable in found.items()]
        return sources or _surface_alone(file, path)
    finally:
        file.close()


def _variables(file: Dataset, path: str, hints: Hints) -> dict[str, Variable]:
    found: dict[str, list[tuple[int, str]]] = {}
    for variable in file.variables.values():
        is_field = variable.ndim and variable.size and variable.name not in file.dimensions
        if is_field and (identity := _identify(file, variable, hints)):
            found.setdefault(identity[0], []).append((identity[1], variable.name))
    for quantity, rivals in found.items():
        rivals.sort()
        if len(rivals) > 1 and rivals[0][0] == rivals[1][0]:
            raise InputError(
                f"{path}: both {rivals[0][1]} and {rivals[1][1]} could be {quantity}. "
                f"Choose, as in --names {quantity}={rivals[0][1]}."
            )
    return {quantity: file[rivals[0][1]] for quantity, rivals in found.items()}


def _identify(file: Dataset, variable: Variable, hints: Hints) -> tuple[str, int] | None:
    """Return the quantity, and the doubt in it."""
    if chosen := [key for key, name in hints.names.items() if name == variable.name]:
        return chosen[0], 0
    standard, long = (attribute(variable, key).lower() for key in ("standard_name", "long_name"))
    beside = " ".join((*variable.dimensions, attribute(variable, "coordinates")))
    is_aloft = re.search(_ALOFT, f"{beside} {variable.name} {long}".lower())
    if variable.name in QUANTITIES and "anomal" not in long:
        quantity, doubt = variable.name, 1
    elif is_aloft or attribute(file, "ccam_format") or re.search(_OTHER, f"{standard} {long}"):
        return None
    else:
        by_standard = (key for key, name in _STANDARD_NAMES.items() if re.fullmatch(name, standard))
        clues = [quantity_named(plain_name(variable.name)), quantity_named(plain_name(long))]
        clues.append(next(by_standard, None))
        if not any(clues):
            return None
        quantity, doubt = next((clue, n) for n, clue in enumerate(clues, 2) if clue)
    extremes = set(re.findall(r"time: *(max|min)", attribute(variable, "cell_methods")))
    extremes |= set(re.findall(r"\b(max|min)(?:imum)?\b", long))
    if quantity == "tas" and len(extremes) == 1:
        return f"tas{extremes.pop()}", doubt + 4
    return quantity, doubt


def _source(file: Dataset, path: str, quantity: str, variable: Variable, hints: Hints) -> Source:
    origin = f"{Path(path).name}: {variable.name}"
    ragged = find_ragged(file, variable)
    placed = find_sites(file, ragged.lon if ragged else variable)
    if placed is None:
        raise InputError(f"{path}: {variable.name} has no longitudes and latitudes. Add them.")
    source = Source(placed.sites, [], [path])
    if variable.name != quantity:
        source.notes.append(f"{origin} is taken for {QUANTITIES[quantity].title.lower()}.")
    add_surface(file, placed, Path(path).name, source.notes)
    if ragged:
        source.series = read_ragged(ragged, Path(path), quantity, placed, hints, source.notes)
        return source

    time, times = find_times(file, variable, quantity == "pr", origin, source.notes)
    for name in set(variable.dimensions) - {time, *placed.dimensions}:
        if len(file.dimensions[name]) > 1:
            raise InputError(f'{path}: {variable.name} also varies along "{name}". Select one.')
    if cause := _why_unusable(variable, quantity, times):
        source.notes.append(f"{origin} is not used, since {cause}.")
        return source
    units = find_units(quantity, attribute(variable, "units"), times, hints, origin, source.notes)
    reader = Reader(path, variable.name, time, placed.dimensions, placed.places, units, origin)
    source.series.append(Series(quantity, Path(path).name, times, reader))
    return source


def _why_unusable(variable: Variable, quantity: str, times: Times) -> str:
    methods = attribute(variable, "cell_methods")
    if is_snapshot(variable) and times.step > DAY // 4:
        return "snapshots over 6 hours apart give no daily mean"
    is_record = re.search("time: *m(ax|in)", methods) and not re.search("over|time: *mean", methods)
    if quantity in ("tasmax", "tasmin") and times.step > DAY and is_record:
        return "it is the extreme of many days, and not the mean of each day's"
    return ""


def _surface_alone(file: Dataset, path: str) -> list[Source]:
    names = "orog|sftlf|lsm|topo(graphy)?|dem|" + PLACES["height"].replace(" ", "|")
    for variable in file.variables.values():
        is_surface = variable.ndim and re.fullmatch(names, variable.name.lower())
        if is_surface and (placed := find_sites(file, variable)):
            source = Source(placed.sites, [], [path])
            add_surface(file, placed, Path(path).name, source.notes)
            return [source]
    return []
