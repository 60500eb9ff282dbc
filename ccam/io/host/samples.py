"""Small samples of a host's first time, for testing what it says against physics."""

import numpy as np

from ccam.constants import KAPPA, P0
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.quantities import QUANTITIES
from ccam.io.host.series import Level, OpenFiles, Series, Slab
from ccam.kernels.arrays import Array, Indices

LATTICE = LatLonGrid.regular(3.0)
LATITUDES = np.radians(LATTICE.lat)[:, None]
_MOST_LEVELS = 12
_CELLS_ACROSS = 40


def first_record(every: list[Series]) -> list[Slab]:
    """Return the levels of the first file's first time, from any files, in their own order."""
    slabs: dict[Level, Slab] = {}
    start = None if every[0].times is None else every[0].times[0]
    for series in every:
        undated = start is None or series.times is None
        for time in [0] if undated else np.flatnonzero(series.times == start)[:1]:
            for layer in range(len(series.levels) or 1):
                slab = Slab(series, int(time), layer)
                slabs.setdefault(slab.level, slab)
    return list(slabs.values())


def spread(slabs: list[Slab]) -> list[Slab]:
    """Return a few of the levels, from the top to the bottom."""
    ordered = sorted(slabs, key=lambda slab: slab.level.nominal)
    places = np.linspace(0, len(ordered) - 1, min(len(ordered), _MOST_LEVELS)).round()
    return [ordered[int(place)] for place in places]


def nearest(slabs: list[Slab], pressure: float) -> Slab:
    return min(slabs, key=lambda slab: abs(slab.level.nominal - pressure))


def typical(series: Series, values: Array) -> float:
    """Return the median size of a level's values by area, which underground filling cannot sway."""
    assert series.grid is not None
    sample = _possible(series, values[_cells(series.grid)])
    sample = sample[~np.isnan(sample)]
    return float(np.median(abs(sample))) if len(sample) else np.nan


def as_temperature(series: Series, level: Level, values: Array | float) -> Array | float:
    return values * (level.nominal / P0) ** KAPPA if series.quantity == "theta" else values


def on_lattice(slab: Slab, files: OpenFiles) -> Array:
    """Return a level on `LATTICE`, shaped (lat, lon), with NaN where it is missing."""
    assert slab.series.grid is not None
    return to_lattice(slab.series.grid, _possible(slab.series, slab.read(files)))


def to_lattice(grid: Grid, values: Array) -> Array:
    matrix = grid.interpolation(LATTICE.centres(np.arange(LATTICE.size)))
    return (matrix @ values).reshape(len(LATTICE.lat), -1)


def mean(field: Array) -> float:
    """Return the mean by area of a field on `LATTICE`, where it is known."""
    weights = np.cos(LATITUDES) * ~np.isnan(field)
    return float(np.nansum(weights * field) / weights.sum()) if weights.any() else np.nan


def deviation(field: Array) -> float:
    return float(np.sqrt(mean((field - mean(field)) ** 2)))


def _possible(series: Series, values: Array) -> Array:
    quantity = QUANTITIES[series.quantity]
    return np.where((values >= quantity.lowest) & (values <= quantity.highest), values, np.nan)


def _cells(grid: Grid) -> Indices:
    if not isinstance(grid, LatLonGrid):
        return np.linspace(0, grid.size - 1, _CELLS_ACROSS**2).astype(int)
    across = (np.arange(_CELLS_ACROSS) + 0.5) / _CELLS_ACROSS
    rows = abs(grid.lat[:, None] - np.degrees(np.arcsin(2.0 * across - 1.0))).argmin(axis=0)
    return (rows[:, None] * len(grid.lon) + (across * len(grid.lon)).astype(int)).ravel()
