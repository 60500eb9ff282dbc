"""Taking fields from windows of pixels to the model's cells, at each cell's own scale."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.io.boundary.terrain.land_mask import GLOBE
from ccam.io.boundary.terrain.raster import Window, resample
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import kernel

# The filter keeps the share exp(-x)(1 + x + x²/2) of a wave, where x = _SPREAD (k·spacing)²/4:
# 5 % at three cells, 79 % at six and 99 % at twelve.
_SPREAD = 5.75
# Short waves make noise where slopes are steep and the wind crosses a cell in a step. Wide cells
# have less of both, so they keep shorter waves, as if they had only this share of their spacing.
_SPACINGS, _SHARES = (12.5e3, 50e3, 200e3), (1.0, 0.7, 0.55)
_REACH = 8.0  # in cells
_NEIGHBOURHOOD = 2.0  # the same, for the ground whose range a cell's height stays within
_PIXELS_PER_CELL = 2.5  # at least, and at most twice as many
_TABLE = (np.arange(8192) + 0.5) / 8192  # squared distances, as shares of the greatest
_DISC = 1.0 - _TABLE


class Cells(NamedTuple):
    """Angles are in radians, so the planet's size does not matter."""

    lon: Array
    lat: Array
    width: Array
    """Of a square with the cell's area."""
    spacing: Array
    """The one that sets the shortest wave."""

    @classmethod
    def of(cls, grid: Grid) -> "Cells":
        numbers = np.arange(grid.size)
        width = np.sqrt(grid.areas(numbers))
        # Waves off terrain as fine as the cells at a vertex or a pole turn to noise as they leave.
        position = grid.centres(numbers)
        usual = grid.nominal_spacing if isinstance(grid, CubicGrid) else grid.spacing_near
        spacing = np.maximum(width, usual(position))
        if isinstance(grid, CubicGrid):
            spacing *= np.interp(np.log(spacing), np.log(_SPACINGS), _SHARES)
        lon, lat = np.radians(grid.lon_lat(numbers))
        return cls(lon, lat, width / grid.radius, spacing / grid.radius)

    def take(self, numbers: Indices) -> "Cells":
        return Cells(*(values[numbers] for values in self))


class Octave(NamedTuple):
    """Cells whose spacings are within a factor of two, and a window with pixels to suit them."""

    numbers: Indices
    cells: Cells
    window: Window
    is_fine: bool
    """Whether those are finer than the bundled data's."""


class Sampling:
    """The windows on which the terrain is needed, for one grid. The first is the globe.

    Each fine octave has a window of its own, and the others share the first.
    """

    def __init__(self, grid: Grid) -> None:
        self.cells = Cells.of(grid)
        self._octaves = _octaves(self.cells)  # finest first
        self.windows = [GLOBE, *(octave.window for octave in self._octaves if octave.is_fine)]

    def on_cells(
        self, fields: Sequence[Array], method: Callable[[Array, Window, Octave], Array]
    ) -> Array:
        """Apply a method to each octave, given a field on every window. Cells run last."""
        parts = []
        for number, octave in enumerate(self._octaves, 1):
            source = number if octave.is_fine else 0
            parts.append(method(fields[source], self.windows[source], octave))
        order = np.argsort(np.concatenate([octave.numbers for octave in self._octaves]))
        return np.concatenate(parts, axis=-1)[..., order]


def _octaves(cells: Cells) -> list[Octave]:
    pixels = np.degrees(cells.spacing) / _PIXELS_PER_CELL
    powers = np.minimum(np.floor(np.log2(pixels / GLOBE.lat_step)), 5)
    found = []
    for power in np.unique(powers):
        numbers = np.flatnonzero(powers == power)
        some = cells.take(numbers)
        window = Window.over(*_bounds(some), GLOBE.lat_step * 2.0**power)
        found.append(Octave(numbers, some, window, power < 0))
    return found


def _bounds(cells: Cells) -> tuple[float, float, float, float]:
    """Return the west, east, south and north limits of all that the filter reaches."""
    reach = 1.1 * _REACH * cells.spacing
    south, north = np.degrees([(cells.lat - reach).min(), (cells.lat + reach).max()])
    if south > -90.0 and north < 90.0:
        middle = np.arctan2(np.sin(cells.lon).sum(), np.cos(cells.lon).sum())
        lon = middle + (cells.lon - middle + np.pi) % (2 * np.pi) - np.pi
        across = np.arcsin(np.sin(reach) / np.cos(cells.lat))
        west, east = np.degrees([(lon - across).min(), (lon + across).max()])
        if east - west < 300.0:
            return west, east, south, north
    return 0.0, 360.0, max(south, -90.0), min(north, 90.0)


def low_pass(height: Array, source: Window, octave: Octave) -> Array:
    """Remove the waves that the cells cannot carry, and keep the longer ones nearly whole."""
    window, cells = octave.window, octave.cells
    height = height if window is source else resample(height, source, window)
    u = _TABLE * _REACH**2 / _SPREAD
    weights = (3.0 - 3.0 * u + 0.5 * u**2) * np.exp(-u)
    filtered = _around(height, window, cells, _REACH * cells.spacing, weights)[0]
    # A sharp filter rings. Holding it to the range of the ground nearby keeps the sea flat.
    _, lowest, highest = _around(height, window, cells, _NEIGHBOURHOOD * cells.spacing, _DISC)
    # Nor does a hollow nearby take a cell below sea level, unless its own ground lies there.
    own = np.ceil(cell_means(height, window, cells, cells.spacing)) + 0.0  # and not -0.0
    return np.clip(filtered, np.minimum(own, np.maximum(lowest, 0.0)), highest)


def fractions(values: Array, window: Window, octave: Octave) -> Array:
    """Average a fraction over each cell's own area, and drop the noise of single precision."""
    return np.round(cell_means(values, window, octave.cells, octave.cells.width), 6).clip(0, 1)


def cell_means(values: Array, window: Window, cells: Cells, widths: Array) -> Array:
    """Average over soft-edged discs, which spread a point as far as squares of these widths do."""
    radii = np.maximum(widths / math.sqrt(2.0), math.radians(window.lat_step))
    mean, lowest, highest = _around(values, window, cells, radii, _DISC)
    return np.clip(mean, lowest, highest)


def _around(values: Array, window: Window, cells: Cells, radii: Array, weights: Array) -> Array:
    """Return the weighted mean, the least and the greatest of the pixels about each cell."""
    lon, lat = np.radians(window.lon), np.radians(window.lat)
    middle = 0.5 * (lon[0] + lon[-1])
    nearest = middle + (cells.lon - middle + np.pi) % (2 * np.pi) - np.pi
    result = np.empty((3, len(radii)))
    _weigh_pixels(
        np.ascontiguousarray(values, np.float32),
        (lon[0], math.radians(window.lon_step), lat[0], math.radians(window.lat_step)),
        window.is_periodic,
        np.stack([np.cos(lon), np.sin(lon)]),
        np.stack([np.cos(lat), np.sin(lat)]),
        np.stack([nearest, cells.lat, radii], axis=1),
        weights,
        result,
    )
    return result


@kernel
def _weigh_pixels(
    values: Array,
    axes: tuple[float, float, float, float],
    is_periodic: bool,
    meridians: Array,
    parallels: Array,
    discs: Array,
    weights: Array,
    result: Array,
) -> None:
    """Distances are chords, for the area within one is that of a flat disc."""
    west, dx, south, dy = axes
    rows, columns = values.shape
    for c in range(len(discs)):
        lon, lat, radius = discs[c, 0], discs[c, 1], discs[c, 2]
        from_axis, z = math.cos(lat), math.sin(lat)
        x, y = from_axis * math.cos(lon), from_axis * math.sin(lon)
        angle, to_table = 2.0 * math.asin(min(0.5 * radius, 1.0)), len(weights) / radius**2
        total, weight, lowest, highest = 0.0, 0.0, math.inf, -math.inf
        first_row = max(math.ceil((lat - angle - south) / dy), 0)
        for j in range(first_row, min(math.floor((lat + angle - south) / dy) + 1, rows)):
            cosine, along_axis = parallels[0, j], parallels[1, j] * z
            at_rim = (1.0 - 0.5 * radius**2 - along_axis) / max(cosine * from_axis, 1e-30)
            across = math.acos(min(max(at_rim, -1.0), 1.0))
            first = math.ceil((lon - across - west) / dx)
            count = min(math.floor((lon + across - west) / dx) + 1 - first, columns)
            if not is_periodic:
                first, count = max(first, 0), min(first + count, columns) - max(first, 0)
            i, row_total, row_weight = first % columns, 0.0, 0.0
            for _ in range(count):
                dot = along_axis + cosine * (x * meridians[0, i] + y * meridians[1, i])
                entry = min(max(int((2.0 - 2.0 * dot) * to_table), 0), len(weights) - 1)
                value = np.float64(values[j, i])
                row_total += weights[entry] * value
                row_weight += weights[entry]
                lowest, highest = min(lowest, value), max(highest, value)
                i = i + 1 if i + 1 < columns else 0
            total, weight = total + cosine * row_total, weight + cosine * row_weight
        result[0, c], result[1, c], result[2, c] = total / weight, lowest, highest
