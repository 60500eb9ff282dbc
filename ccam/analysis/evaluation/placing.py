"""Where sources are compared, and how the values of each are brought there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ccam.constants import RADIUS
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.io.observed.series import Sites
from ccam.kernels.arrays import Array, Indices

_FINER = 1.5  # the ratio of spacings from which cells are averaged, and not interpolated
_FINE_PART = 1.5  # of a stretched grid's finest spacing
_SAME_STATION = 2000.0 / RADIUS
_SEA_WEIGHT = 0.02  # so that a station on a small island still has a value

Bounds = tuple[float, float, float, float]


@dataclass
class Placing:
    """Takes values at some of a source's sites to the sites that are compared."""

    sites: Indices
    weights: csr_array
    method: str
    """ "own", "matched", "averaged" or "interpolated"."""

    @classmethod
    def of(cls, weights: csr_array, method: str) -> "Placing":
        weights.eliminate_zeros()
        sites, columns = np.unique(weights.indices, return_inverse=True)
        counts = np.diff(weights.indptr)
        shares = weights.data / weights.sum(axis=1).repeat(counts)
        shape = (len(counts), len(sites))
        return cls(sites, csr_array((shares, columns, weights.indptr), shape), method)

    @cached_property
    def reaches(self) -> Array:
        return np.diff(self.weights.indptr) > 0

    def __call__(self, values: Array) -> Array:
        """Sites run along the last axis. A site needs values for half of its weight."""
        if self.method == "own":
            return values
        if values.ndim > 1:
            return np.array([self(row) for row in values], np.float32)
        known = np.isfinite(values)
        if known.all():
            return np.where(self.reaches, self.weights @ values, np.nan)
        share = self.weights @ known
        return self.weights @ np.where(known, values, 0.0) / np.where(share >= 0.5, share, np.nan)

    def daily(self, values: Array) -> Array:
        """Cells are averaged before their days are counted, as a larger cell's rain would be."""
        return self(values) if self.method == "averaged" else values

    def final(self, statistics: Array) -> Array:
        """Interpolation comes afterwards, since it would spread each day's rain."""
        return statistics if self.method == "averaged" else self(statistics)


def choose_sites(observed: Sites, run: Sites, bounds: Bounds | None) -> tuple[Sites, Indices]:
    """Return stations if there are any, or else the coarser grid, and those in the region."""
    sites = observed
    if observed.names is None:
        near = np.flatnonzero(_in_region(run, run, bounds))
        sites = run if run.names or (len(near) and _is_finer(observed, run, near)) else observed
    return sites, np.flatnonzero(_in_region(sites, run, bounds))


def _in_region(sites: Sites, run: Sites, bounds: Bounds | None) -> Array:
    if bounds:
        west, east, south, north = bounds
        is_across = (sites.lon - west) % 360.0 <= ((east - west) % 360.0 or 360.0)
        return is_across & (sites.lat >= south) & (sites.lat <= north)
    if isinstance(run.grid, CubicGrid):
        return run.grid.nominal_spacing(sites.points) <= _FINE_PART * run.grid.resolution
    return np.ones(len(sites), bool)


def _is_finer(source: Sites, target: Sites, chosen: Indices) -> bool:
    sample = chosen[:: len(chosen) // 1000 + 1]
    sample = sample[_covers(source, target.lon[sample], target.lat[sample])]
    if not len(sample):  # the source is a speck
        return bool(np.median(target.areas[chosen]) >= _FINER**2 * np.median(source.areas))
    nearest = source.tree.query(target.points[sample])[1]
    return bool(np.median(target.areas[sample] / source.areas[nearest]) >= _FINER**2)


def _covers(source: Sites, lon: Array, lat: Array) -> Array:
    if isinstance(grid := source.grid, LatLonGrid) and not grid.is_global:
        (west, east), (south, north) = grid.lon_edges[[0, -1]], grid.lat_edges[[0, -1]]
        return ((lon - west) % 360.0 <= east - west) & (lat >= south) & (lat <= north)
    if source.grid:
        return np.ones(len(lon), bool)
    distance, nearest = source.tree.query(sphere.to_vector(lon, lat))
    return distance <= source.reach[nearest]


def place(source: Sites, target: Sites, chosen: Indices, prefer_land: bool) -> Placing:
    if source is target:
        return Placing.of(_rows(np.ones((len(chosen), 1)), chosen, len(source)), "own")
    if source.names:
        return Placing.of(_matching(source, target, chosen), "matched")
    if not target.names and _is_finer(source, target, chosen):
        return Placing.of(_averaging(source, target, chosen), "averaged")
    weights = _interpolation(source, target.lon[chosen], target.lat[chosen])
    if prefer_land and source.land is not None:
        weights.data *= np.maximum(source.land[weights.indices], _SEA_WEIGHT)
    return Placing.of(weights, "interpolated")


def _rows(weights: Array, columns: Indices, size: int) -> csr_array:
    starts = np.arange(len(weights) + 1) * weights.shape[1]
    return csr_array((weights.ravel().astype(float), columns.ravel(), starts), (len(weights), size))


def _matching(source: Sites, target: Sites, chosen: Indices) -> csr_array:
    distance, nearest = source.tree.query(target.points[chosen], [1])
    reach = _SAME_STATION if target.names else target.reach[chosen, None]
    return _rows(distance <= reach, nearest, len(source))


def _averaging(source: Sites, target: Sites, chosen: Indices) -> csr_array:
    """Each fine cell belongs to the nearest coarse one."""
    reach = target.reach
    distance, owner = target.tree.query(source.points, distance_upper_bound=reach[chosen].max())
    cells = np.flatnonzero(np.isfinite(distance))
    cells = cells[distance[cells] <= reach[owner[cells]]]
    cells = cells[_covers(target, source.lon[cells], source.lat[cells])]
    shape = (len(target), len(source))
    weights = csr_array((source.areas[cells], (owner[cells], cells)), shape)[chosen]
    is_inside = _covers(source, target.lon[chosen], target.lat[chosen])
    weights.data *= is_inside.repeat(np.diff(weights.indptr))
    # Where a stretched grid is coarse, a cell may hold none of its centres.
    lacking = is_inside & (np.diff(weights.indptr) == 0)
    nearest = source.tree.query(target.points[chosen], [1])[1]
    return weights + _rows(lacking[:, None], nearest, len(source))


def _interpolation(source: Sites, lon: Array, lat: Array) -> csr_array:
    """Bilinear, or by inverse distance among cells that have no rows and columns."""
    if isinstance(grid := source.grid, LatLonGrid) and not grid.is_global:
        eastward = (lon - grid.lon_edges[0]) % 360.0 + grid.lon_edges[0]
        (j, up), (i, across) = _between(grid.lat, lat), _between(grid.lon, eastward)
        cells = (j[:, :, None] * len(grid.lon) + i[:, None]).reshape(-1, 4)
        weights = _rows((up[:, :, None] * across[:, None]).reshape(-1, 4), cells, len(source))
    elif source.grid:
        weights = source.grid.interpolation(sphere.to_vector(lon, lat))
    else:
        distance, cells = source.tree.query(sphere.to_vector(lon, lat), 4)
        weights = _rows(np.maximum(distance, 1e-9) ** -2.0, cells, len(source))
    weights.data *= _covers(source, lon, lat).repeat(np.diff(weights.indptr))
    return weights


def _between(axis: Array, places: Array) -> tuple[Indices, Array]:
    """Return the two neighbours along an axis, and their weights."""
    index = np.interp(places, axis, np.arange(len(axis)))
    pair = np.minimum(index.astype(int), len(axis) - 2)[:, None] + np.arange(2)
    return pair, 1.0 - abs(index[:, None] - pair)
