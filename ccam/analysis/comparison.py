"""Two runs' fields on one grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.variables import VARIABLES, WIND_PAIRS
from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.history.reading import History
from ccam.io.history.remapping import Remapping
from ccam.kernels.arrays import Array

_USUAL_PRESSURES = (85_000.0, 50_000.0, 25_000.0)


class Pair(NamedTuple):
    name: str
    label: str
    units: str
    first: Array
    second: Array


class Comparison:
    """Works on a regular grid as coarse as the coarser run, over the area that both cover."""

    def __init__(self, first: History, second: History, names: list[str] | None) -> None:
        self._runs, both = (first, second), f"{first.path} and {second.path}"
        shared = [name for name in first.variables if name in second.variables]
        if not shared or (lacking := set(names or ()) - set(shared)):
            missing = ", ".join(sorted(lacking)) if shared else "any variable"
            raise InputError(
                f"{both} do not share {missing}. Both hold: {', '.join(shared) or 'nothing'}."
            )
        self.names = names or shared
        self.stamps = np.intersect1d(first.stamps, second.stamps)
        if first.calendar != second.calendar or not len(self.stamps):
            raise InputError(f"{both} have no time in common.")
        given = [list(run.pressures) for run in self._runs if run.pressures is not None]
        self._pressures = [
            p for p in (given or [list(_USUAL_PRESSURES)])[0] if all(p in each for each in given)
        ]

        self.grid = _common_grid(first, second)
        self._areas = self.grid.areas(np.arange(self.grid.size))
        self._remappings = [Remapping(run.grid, self.grid) for run in self._runs]

    def pairs(self, stamp: int) -> Iterator[Pair]:
        for name in self.names:
            units = self._runs[0].attribute(name, "units")
            for pressure in self._pressures if self._runs[0].has_levels(name) else [None]:
                label = name + (f" {pressure / 100:g} hPa" if pressure else "")
                first, second = (self._regridded(run, name, stamp, pressure) for run in (0, 1))
                yield Pair(name, label, units, first, second)

    def statistics(self, pair: Pair) -> tuple[float, float, float]:
        """Return the mean, root mean square and largest size of second less first."""
        known = np.isfinite(pair.second - pair.first)
        if not known.any():
            return np.nan, np.nan, np.nan
        difference, areas = (pair.second - pair.first)[known], self._areas[known]
        mean, square = (np.average(power, weights=areas) for power in (difference, difference**2))
        return mean, np.sqrt(square), float(abs(difference).max())

    def _regridded(self, which: int, name: str, stamp: int, pressure: float | None) -> Array:
        run, remapping = self._runs[which], self._remappings[which]
        if isinstance(run.grid, LatLonGrid) and not run.grid.is_global:
            return remapping.scalar(run.read(name, stamp, pressure), "conservative")
        method = VARIABLES[name].regridding if name in VARIABLES else "linear"
        for pair in WIND_PAIRS:
            if name in pair and set(pair) <= set(run.variables):
                u, v = (run.read(part, stamp, pressure) for part in pair)
                return remapping.wind(u, v, method)[pair.index(name)]
        return remapping.scalar(run.read(name, stamp, pressure), method)


def _common_grid(*runs: History) -> LatLonGrid:
    regions = [
        run.grid for run in runs if isinstance(run.grid, LatLonGrid) and not run.grid.is_global
    ]
    bounds = None
    if regions:
        # Count both regions' longitudes from the same side of the globe.
        turns = [
            360.0 * round((regions[0].lon.mean() - grid.lon.mean()) / 360.0) for grid in regions
        ]
        lon = np.array(
            [grid.lon_edges[[0, -1]] + turn for grid, turn in zip(regions, turns, strict=True)]
        )
        lat = np.array([grid.lat_edges[[0, -1]] for grid in regions])
        bounds = (lon[:, 0].max(), lon[:, 1].min(), lat[:, 0].max(), lat[:, 1].min())
        if bounds[0] >= bounds[1] or bounds[2] >= bounds[3]:
            raise InputError(f"{runs[0].path} and {runs[1].path} cover no area in common.")

    probe = LatLonGrid.regular(min([10.0, *(np.ptp(grid.lat) for grid in regions)]), bounds)
    points = probe.centres(np.arange(probe.size))
    degrees = np.degrees(
        max(np.percentile(run.grid.spacing_near(points), 10) for run in runs) / RADIUS
    )
    west, east, south, north = bounds or (0.0, 360.0, -90.0, 90.0)
    lon, lat = (
        np.linspace(a, b, 2 * max(2, round((b - a) / degrees)) + 1)[1::2]
        for a, b in ((west, east), (south, north))
    )
    return LatLonGrid(lon, lat)
