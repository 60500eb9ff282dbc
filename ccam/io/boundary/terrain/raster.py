"""Rasters too large to hold, averaged block by block on to windows that are not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array

BLOCK = 2_000_000
"""About how many pixels to read at once."""

VOIDS = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535, 99999)
"""The marks that elevation data use for a gap, and often do not declare."""

Block = tuple[slice, slice, Array]
"""Rows, columns and their values, with NaN where missing."""


@dataclass(frozen=True)
class Raster:
    """One field of one file."""

    name: str
    grid: LatLonGrid
    units: str
    """As the file has them, if it does. Heights with units are read in metres."""
    blocks: Callable[[], Iterator[Block]]

    @property
    def spacing(self) -> float:
        """In degrees of latitude: some data sets thin their columns towards the poles."""
        return float(np.median(np.diff(self.grid.lat)))


class Window(NamedTuple):
    """Evenly spaced pixels over all or part of the globe. Fields are shaped (row, column)."""

    lon: Array
    lat: Array
    lon_step: float
    lat_step: float

    @classmethod
    def over(cls, west: float, east: float, south: float, north: float, step: float) -> "Window":
        """Return pixels that are about `step` degrees of arc across where they are widest."""
        widest = np.cos(np.radians(np.clip(0.0, south, north)))
        columns = max(4, int(np.ceil((east - west) * widest / step)))
        rows = max(4, int(np.ceil((north - south) / step)))
        dx, dy = (east - west) / columns, (north - south) / rows
        return cls(
            west + dx * (np.arange(columns) + 0.5), south + dy * (np.arange(rows) + 0.5), dx, dy
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lat), len(self.lon)

    @property
    def is_periodic(self) -> bool:
        return (len(self.lon) + 0.5) * self.lon_step > 360.0

    @property
    def cosines(self) -> Array:
        return np.cos(np.radians(self.lat)).astype(np.float32)[:, None]

    @property
    def grid(self) -> LatLonGrid:
        return LatLonGrid(self.lon, self.lat)

    def rows_between(self, south: float, north: float) -> slice:
        """Return the rows that these latitudes span, and two more on each side."""
        first, last = np.searchsorted(self.lat, [south, north]).tolist()
        return slice(max(first - 2, 0), last + 2)

    def band(self, rows: slice) -> "Window":
        return self._replace(lat=self.lat[rows])

    def pixels_across(self, degrees: float) -> tuple[int, int]:
        """Return the odd numbers of rows and columns that reach this far on each side."""
        cosine = float(self.cosines.mean())
        steps = (self.lat_step, self.lon_step * cosine)
        rows, columns = (2 * round(degrees / step) + 1 for step in steps)
        return rows, columns

    @property
    def edge_modes(self) -> tuple[str, str]:
        """How `scipy.ndimage` should continue a field."""
        return "nearest", "wrap" if self.is_periodic else "nearest"


class Patch(NamedTuple):
    """What some rasters give to a band of a window's rows."""

    rows: slice
    window: Window
    """Of those rows only."""
    extent: Array
    """The share of each pixel that lies inside a raster."""
    cover: Array
    """The share that has values."""
    means: list[Array]
    """Over that share."""


class Mosaic(NamedTuple):
    patches: list[Patch]
    """One for each window."""
    lowest: float
    highest: float


def resample(values: Array, source: Window, target: Window) -> Array:
    """Average a field on to larger pixels, or interpolate it on to smaller ones."""
    by_row, by_column = (
        csr_array(weights / np.maximum(weights.sum(axis=1), 1e-9)[:, None])
        for weights in _weights(source.grid, target)
    )
    return np.ascontiguousarray((by_column @ (by_row @ values).T).T, np.float32)


def mosaic(
    rasters: Sequence[Raster], windows: Sequence[Window], parts: Sequence[Callable[[Array], Array]]
) -> Mosaic:
    """Read tiles once, and average some functions of their values on to every window."""
    south = min(raster.grid.lat_edges[0] - raster.spacing for raster in rasters)
    north = max(raster.grid.lat_edges[-1] + raster.spacing for raster in rasters)
    spans = [window.rows_between(south, north) for window in windows]
    bands = [window.band(rows) for window, rows in zip(windows, spans, strict=True)]
    sums = [np.zeros((2 + len(parts), *band.shape), np.float32) for band in bands]
    lowest, highest = np.inf, -np.inf
    for raster in rasters:
        weights = [_weights(raster.grid, band) for band in bands]
        for rows, columns, values in raster.blocks():
            lowest = np.fmin(lowest, np.fmin.reduce(values, axis=None))
            highest = np.fmax(highest, np.fmax.reduce(values, axis=None))
            known = ~np.isnan(values)
            values = np.where(known, values, 0.0).astype(np.float32, copy=False)
            fields = [known, *(part(values) * known for part in parts)]
            fields = [field.astype(np.float32, copy=False) for field in fields]
            for total, (by_row, by_column) in zip(sums, weights, strict=True):
                _add(total, by_row[:, rows], by_column[:, columns], fields)

    patches = []
    for rows, band, total in zip(spans, bands, sums, strict=True):
        total[2:] /= np.maximum(total[1], 1e-12)
        # Tiles may overlap, and sums in single precision fall a little short.
        total[:2][total[:2] > 0.9999] = 1.0
        patches.append(Patch(rows, band, total[0], total[1], list(total[2:])))
    return Mosaic(patches, float(lowest), float(highest))


def _add(total: Array, by_row: csr_array, by_column: csr_array, fields: list[Array]) -> None:
    """Add a block's extent, and then its fields, to the pixels that it touches."""
    if by_row.nnz and by_column.nnz:
        rows, columns = _touched(by_row), _touched(by_column)
        by_row, by_column = by_row[rows], by_column[columns]
        total[0, rows, columns] += np.outer(by_row.sum(axis=1), by_column.sum(axis=1))
        for sums, field in zip(total[1:], fields, strict=True):
            sums[rows, columns] += (by_column @ (by_row @ field).T).T


def _touched(weights: csr_array) -> slice:
    used = np.flatnonzero(np.diff(weights.indptr))
    return slice(used[0], used[-1] + 1)


def _weights(source: LatLonGrid, target: Window) -> tuple[csr_array, csr_array]:
    """Return the matrices that take a field's rows, and its columns, to the target's."""
    lat, lon = source.lat_edges.copy(), np.minimum(source.lon_edges, source.lon_edges[0] + 360.0)
    dy, dx = max(np.median(np.diff(lat)), target.lat_step), np.median(np.diff(lon))
    # A raster that all but reaches a pole, or all but closes, has no edge there.
    for end, pole in ((0, -1.0), (-1, 1.0)):
        if 90.0 - pole * lat[end] < 0.6 * np.median(np.diff(lat)):
            lat[end] = pole * (90.0 + dy)
    if lon[-1] - lon[0] > 360.0 - 0.5 * dx:
        lon[-1] = lon[0] + 360.0
    lon -= 360.0 * np.floor((lon[0] - target.lon[0]) / 360.0)
    turns = [_overlaps(lon + turn, target.lon, max(dx, target.lon_step)) for turn in _TURNS]
    return _overlaps(lat, target.lat, dy), sum(turns[1:], turns[0])


_TURNS = (-720.0, -360.0, 0.0, 360.0)


def _overlaps(edges: Array, centres: Array, width: float) -> csr_array:
    """Return the share that each source pixel has in an interval about each centre.

    An interval as wide as the target's pixels gives their means. One as wide as the source's
    gives linear interpolation.
    """
    low, high = centres - 0.5 * width, centres + 0.5 * width
    first = np.maximum(np.searchsorted(edges, low, "right") - 1, 0)
    counts = np.maximum(np.minimum(np.searchsorted(edges, high), len(edges) - 1) - first, 0)
    starts = np.r_[0, np.cumsum(counts)]
    target = np.repeat(np.arange(len(centres)), counts)
    source = first[target] + np.arange(starts[-1]) - starts[target]
    shared = np.minimum(high[target], edges[source + 1]) - np.maximum(low[target], edges[source])
    shares = (shared / width).astype(np.float32)
    return csr_array((shares, source, starts), (len(centres), len(edges) - 1))
