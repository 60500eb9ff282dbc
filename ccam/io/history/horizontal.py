"""The grid of a history file, which CDO may have changed while leaving the attributes as they were.

Fields on anything but the model's own cells, or rows and columns of latitude and longitude, are
interpolated to such rows and columns as they are read.
"""

import math
from typing import NamedTuple

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.errors import InputError
from ccam.grid import Grid, sphere
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.axes import attribute, numbers
from ccam.io.host.netcdf import native_grid
from ccam.kernels.arrays import Array, Indices

_MOST_POINTS = 500_000
_NEIGHBOURS = 4
_REACH = 0.85  # of their spacing, beyond which points say nothing: over half a cell's diagonal


class Horizontal(NamedTuple):
    grid: Grid
    dimensions: tuple[str, ...]
    """The last ones of every field."""
    sources: Indices | None = None
    """The file's cells that make up each of the grid's, unless the two are the same."""
    weights: Array | float = 1.0

    def arrange(self, values: Array) -> Array:
        """Take a field as the file has it to (level, cell)."""
        values = values.reshape(-1, math.prod(values.shape[-len(self.dimensions) :]))
        return values if self.sources is None else (values[:, self.sources] * self.weights).sum(-1)


def read_horizontal(file: Dataset) -> Horizontal:
    lon, lat = _find(file, "longitude", "east"), _find(file, "latitude", "north")
    if lon is None or lat is None:
        return _projected(file)
    if lon.dimensions != lat.dimensions:
        return _rows_and_columns(file, lon, lat)
    points = sphere.to_vector(_degrees(lon), _degrees(lat)).reshape(-1, 3)
    native = native_grid(file)
    centres = native.centres(np.arange(native.size)) if native else points[:0]
    if native and len(centres) == len(points) and abs(centres - points).max() < 1e-6:
        return Horizontal(native, lon.dimensions)
    return _scattered(points, lon.dimensions)


def _find(file: Dataset, standard_name: str, direction: str) -> Variable | None:
    for variable in file.variables.values():
        is_named = attribute(variable, "standard_name") == standard_name
        if variable.ndim and (is_named or attribute(variable, "units") == f"degrees_{direction}"):
            return variable
    return None


def _degrees(axis: Variable) -> Array:
    return np.degrees(numbers(axis)) if attribute(axis, "units")[:3] == "rad" else numbers(axis)


def _rows_and_columns(file: Dataset, lon: Variable, lat: Variable) -> Horizontal:
    x, columns = _increasing(file, lon, 360.0 if lat.size > 1 else 1.0)  # zonal means, or a place
    y, rows = _increasing(file, lat, 1.0)
    sources = (rows[:, None] * lon.size + columns).reshape(-1, 1)
    is_as_stored = np.array_equal(sources[:, 0], np.arange(lon.size * lat.size))
    dimensions = (*lat.dimensions, *lon.dimensions)
    return Horizontal(LatLonGrid(x, y), dimensions, None if is_as_stored else sources)


def _increasing(file: Dataset, axis: Variable, width: float) -> tuple[Array, Indices]:
    """Return an axis in order, and its places in the file. A lone cell is divided into several."""
    values = np.unwrap(_degrees(axis), period=360.0)
    if len(values) == 1:
        edges = values[0] + width * np.array([-0.5, 0.5])
        if bounds := attribute(axis, "bounds"):
            edges = np.sort(numbers(file[bounds]).ravel())
        return np.linspace(edges[0], edges[-1], 17)[1::2], np.zeros(8, np.int64)
    order = np.argsort(values)
    order = order[values[order] < values.min() + 360.0 - 1e-6]
    return values[order], order


def _projected(file: Dataset) -> Horizontal:
    """Take a rotated pole, or a map projection, for which CDO writes no latitudes."""
    field = next((v for v in file.variables.values() if attribute(v, "grid_mapping")), None)
    advice = "Remap it to longitudes and latitudes, as with cdo remapcon,r360x180."
    if field is None:
        raise InputError(f"{file.filepath()}: is on a grid that is not known. {advice}")
    import pyproj

    try:
        mapping, (y, x) = file[field.grid_mapping], (file[name] for name in field.dimensions[-2:])
        projection = pyproj.CRS.from_cf(mapping.__dict__)
    except (pyproj.exceptions.CRSError, LookupError) as error:
        raise InputError(f"{file.filepath()}: its grid_mapping fails ({error}). {advice}") from None
    earth = projection.source_crs if projection.is_derived else projection.geodetic_crs
    scale = 1000.0 if attribute(x, "units") == "km" else 1.0
    lon, lat = pyproj.Transformer.from_crs(projection, earth, always_xy=True).transform(
        *np.meshgrid(scale * numbers(x), scale * numbers(y))
    )
    return _scattered(sphere.to_vector(lon, lat).reshape(-1, 3), field.dimensions[-2:])


def _scattered(points: Array, dimensions: tuple[str, ...]) -> Horizontal:
    """Weight the nearest points by inverse distance, on a grid twice as fine as theirs."""
    from scipy.spatial import KDTree

    tree, count = KDTree(points), min(_NEIGHBOURS, len(points))
    spacing = tree.query(points, [_NEIGHBOURS + 1])[0][:, 0]
    if len(points) <= _NEIGHBOURS:
        spacing[:] = np.radians(1.0)
    reach = _REACH * np.maximum(spacing, np.median(spacing))

    def weigh(grid: LatLonGrid) -> tuple[Indices, Array]:
        distances, sources = tree.query(grid.centres(np.arange(grid.size)), range(1, count + 1))
        weights = np.maximum(distances, 1e-9) ** -2.0
        weights[distances[:, 0] > reach[sources[:, 0]]] = np.nan
        return sources, weights / weights.sum(axis=1, keepdims=True)

    is_global = np.isfinite(weigh(LatLonGrid.regular(3.0))[1]).all()
    bounds = (0.0, 360.0, -90.0, 90.0) if is_global else _bounds(points, np.median(spacing))
    area = (bounds[1] - bounds[0]) * (bounds[3] - bounds[2])
    resolution = max(0.5 * np.degrees(np.percentile(spacing, 10)), np.sqrt(area / _MOST_POINTS))
    grid = LatLonGrid.regular(resolution, bounds)
    return Horizontal(grid, dimensions, *weigh(grid))


def _bounds(points: Array, spacing: float) -> tuple[float, float, float, float]:
    """Return a box round the points, which leaves out the widest gap in longitude."""
    (lon, lat), margin = sphere.to_lon_lat(points), 0.5 * np.degrees(spacing)
    south, north = max(lat.min() - margin, -90.0), min(lat.max() + margin, 90.0)
    lon = np.sort(lon)
    gaps = np.diff(lon, append=lon[0] + 360.0)
    if gaps.max() < max(10.0, 4.0 * margin):
        return 0.0, 360.0, south, north
    east = lon[gaps.argmax()]
    return east + gaps.max() - 360.0 - margin, east + margin, south, north
