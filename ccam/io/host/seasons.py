"""Telling from the march of the seasons which month a record of sea temperature stands for."""

import numpy as np

from ccam import data
from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.io.host.dates import from_stamp
from ccam.io.host.netcdf import scan_netcdf
from ccam.io.host.series import OpenFiles, Series, Slab
from ccam.kernels.arrays import Array

_MOST_RECORDS, _MOST_POINTS, _LARGEST_GRID = 6, 3000, 8e6
_CLEARLY_BETTER = 0.75


def edge_by_season(every: list[Series]) -> str | None:
    """Say if means dated on the 1st are clearly of the month that starts then, or that ends."""
    where = every[0].grid or every[0].points
    if every[0].quantity == "siconc" or where is None or where.size > _LARGEST_GRID:
        return None
    dated = {
        int(stamp): Slab(series, time, 0)
        for series in every
        for time, stamp in enumerate([] if series.times is None else series.times)
    }
    stamps = sorted(dated)[:_MOST_RECORDS]
    months = np.array([from_stamp(t, every[0].calendar or "standard").month - 1 for t in stamps])
    cells = np.linspace(0, where.size - 1, _MOST_POINTS).astype(int)
    centres = where.centres(cells) if callable(where.centres) else where.centres[cells]
    try:
        with OpenFiles() as files:
            sea = np.array([dated[stamp].read(files)[cells] for stamp in stamps])
            usual = _climatology(centres, files)
    except InputError:  # a run that needs the file will say so
        return None
    # Open water only: flags and land hold impossible values, or the same one throughout.
    water = np.all((sea > 272.0) & (sea < 310.0), axis=0) & (np.ptp(sea, axis=0) > 0.0)
    water &= ~np.isnan(usual).any(axis=0)
    if water.sum() < 20:
        return None
    # Each place's own bias drops out of the variance.
    start, end = ((sea - usual[months - lag])[:, water].std(axis=0).mean() for lag in (0, 1))
    if min(start, end) > _CLEARLY_BETTER * max(start, end):
        return None
    return "start" if start < end else "end"


def _climatology(points: Array, files: OpenFiles) -> Array:
    """Return the bundled sea temperature at the points, shaped (month, point)."""
    found, _ = scan_netcdf(data.SEA_TEMPERATURE, HostFiles(), None)
    series = next(series for series in found if series.quantity == "tos")
    assert series.grid is not None
    matrix = series.grid.interpolation(points)
    return np.array([matrix @ series.read(files, month) for month in range(12)])
