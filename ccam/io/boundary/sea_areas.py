"""Sorting sea files by the area that they cover, each area with its own times and calendar."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host, _span, _surest, scan_files
from ccam.io.host.quantities import SEA
from ccam.io.host.series import Series

KEY = "physics.sea"


class _Part(Host):
    def __init__(self, found: list[Series], key: str) -> None:
        self.key, self.paths, self.unused = key, list({s.path: None for s in found}), {}
        quantities = dict.fromkeys(series.quantity for series in found)
        self.series = {q: _surest([s for s in found if s.quantity == q]) for q in quantities}
        self.calendar = self._common_calendar()
        self._spans = {q: np.array([_span(s) for s in all_]) for q, all_ in self.series.items()}


def is_whole(series: Series) -> bool:
    """Whether a variable has cells all over the globe, unlike an ocean model or a region."""
    grid = series.grid
    return grid.is_global if isinstance(grid, LatLonGrid) else series.points is None


def areas_of(found: Iterable[Series], key: str) -> list[Host]:
    """Return a host for each quantity and area. Files on whole grids may follow one another."""
    areas, land = defaultdict(list), []
    for series in found:
        if series.quantity == "sftlf" and series.grid and is_whole(series):
            land.append(series)
        elif series.quantity in SEA:
            area = None if is_whole(series) else series.points or series.grid
            areas[series.quantity, area].append(series)
    return [_Part(area + land, key) for area in areas.values()]


def scan_areas(settings: HostFiles) -> list[Host]:
    found, unused = scan_files(settings, KEY)
    quantities, files = {series.quantity for series in found}, ", ".join(settings.files[:3])
    for quantity in SEA:
        if (name := settings.names.get(quantity)) and quantity not in quantities:
            raise InputError(f'{KEY}.names.{quantity}: no field in {files} is called "{name}".')
    if not quantities & {"tos", "ts"}:
        raise InputError(
            f"{KEY}.files ({files}) hold no sea or surface temperature. If it is among "
            f'{", ".join(unused) or "their fields"}, say so, as in {KEY}.names.tos = "NAME".'
        )
    return areas_of(found, KEY)
