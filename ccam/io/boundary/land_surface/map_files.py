"""Opening a user's map of the land, checking it, and sampling it over the model's cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.land_surface.cover import lattices
from ccam.io.boundary.land_surface.fields import as_stored, field_names, first_named
from ccam.io.boundary.terrain.geotiff import WARP, is_tiff, open_geotiff
from ccam.io.boundary.terrain.raster import BLOCK, Block, Raster
from ccam.io.formats import expand
from ccam.io.host.dates import from_stamp
from ccam.io.host.series import OpenFiles, Series
from ccam.kernels.arrays import Array, Indices

_USUAL_NAMES = {
    "cover": ("lccs_class", "majority_land_cover_type_1", "lc_type1", "land_cover", "cover"),
    "albedo": ("albedo", "alb", "al", "fal"),
    "sand": ("sand", "pct_sand"),
    "clay": ("clay", "pct_clay"),
    "leaf_area": ("lai", "leaf_area_index", "leaf_area"),
}
_MOST_ACROSS = 10


class Points(NamedTuple):
    """Those of the lattices over the model's land that fall inside a map."""

    cells: Indices
    values: Array


def open_maps(name: str, patterns: list[str], records: int) -> Iterator[list[Raster]]:
    """Return each file's records: one, or the months from January."""
    key = f"physics.land.{name}"
    for path in expand(patterns, key):
        if is_tiff(path) and records == 1:
            yield [open_geotiff(path, is_height=False)]
            continue
        names = field_names(path, key)
        chosen = first_named(names, _USUAL_NAMES[name]) or (names[0] if len(names) == 1 else None)
        if not chosen or not (found := as_stored(path, chosen, key)):
            raise InputError(
                f"{key}: {path} holds no such field that could be recognised, among "
                f"{', '.join(names) or 'none'}. Name the field {_USUAL_NAMES[name][0]}."
            )
        series = found[0]
        if series.fault:
            raise InputError(f"{key}: {series} {series.fault}")
        if not isinstance(series.grid, LatLonGrid):
            raise InputError(f"{key}: {series} is on no longitude-latitude grid. {WARP}")
        if series.records != records:
            remedy = "ymonmean" if records == 12 else "timmean"
            raise InputError(
                f"{key}: {series} has {series.records} times, and should have {records}. "
                f"Make them, as with: cdo {remedy} IN OUT"
            )
        yield [_raster(series, series.grid, record) for record in _from_january(series, key)]


def _from_january(series: Series, key: str) -> list[int]:
    if series.records == 1:
        return [0]
    months = list(series.months or range(1, 13))
    if series.times is not None:
        months = [from_stamp(stamp, series.calendar or "standard").month for stamp in series.times]
    if len(set(months)) < 12:
        raise InputError(f"{key}: {series} lacks some months. Give one record for each.")
    return np.argsort(months).tolist()


def _raster(series: Series, grid: LatLonGrid, record: int) -> Raster:
    def blocks() -> Iterator[Block]:
        height, columns = max(BLOCK // len(grid.lon), 1), slice(0, len(grid.lon))
        with OpenFiles() as files:
            for top in range(0, len(grid.lat), height):
                rows = slice(top, min(top + height, len(grid.lat)))
                yield rows, columns, series.read_block(files, rows, columns, time=record)

    return Raster(str(series), grid, series.units, blocks)


def sample(raster: Raster, state: State) -> Points:
    """Read the map once, a block at a time, and keep the pixel under each point."""
    grid, parts = raster.grid, [np.zeros((3, 0), np.int32)]
    for cells, lon, lat in lattices(state, min(raster.spacing, 0.5), _MOST_ACROSS):
        west = grid.lon_edges[0]
        i = np.searchsorted(grid.lon_edges, (lon - west) % 360.0 + west, "right") - 1
        j = np.searchsorted(grid.lat_edges, lat, "right") - 1
        inside = (i < len(grid.lon)) & (j >= 0) & (j < len(grid.lat))
        parts.append(np.stack(np.broadcast_arrays(cells[:, None], j, i), dtype=np.int32)[:, inside])
    cells, j, i = np.concatenate(parts, axis=1)
    by_row = np.argsort(j, kind="stable")
    sorted_rows, values = j[by_row], np.full(len(cells), np.nan)
    for rows, columns, block in raster.blocks():
        band = by_row[slice(*np.searchsorted(sorted_rows, [rows.start, rows.stop]))]
        here = band[(i[band] >= columns.start) & (i[band] < columns.stop)]
        values[here] = block[j[here] - rows.start, i[here] - columns.start]
    return Points(cells, values)


def sample_checked(
    raster: Raster, name: str, state: State, highest: float, may_be_sparse: bool = False
) -> Points:
    points = sample(raster, state)
    least, most = -largest(state, -points.values), largest(state, points.values)
    if least < -1e-3 or most > highest:
        raise InputError(
            f"physics.land.{name}: {raster.name} runs from {least:g} to {most:g}, but should lie "
            f"between 0 and {highest:g}. Check its units, and declare its missing values."
        )
    if not may_be_sparse:
        require_land(raster, name, state, points)
    return points._replace(values=np.maximum(points.values, 0.0))


def require_land(raster: Raster, name: str, state: State, points: Points) -> None:
    """Judge by cells that are all land, and not in Antarctica, which many maps leave out."""
    size, columns = state.columns.size, state.columns
    inland = (state.land_fraction > 0.99) & (columns.lat > -60.0)
    inside = np.bincount(points.cells, minlength=size) * inland
    known = np.bincount(points.cells, np.isfinite(points.values), size) * inland
    if columns.integral(1.0 * known) < 0.6 * columns.integral(1.0 * inside):
        raise InputError(
            f"physics.land.{name}: {raster.name} has water or gaps on much of the land that it "
            "spans, as if its latitudes were flipped or its longitudes shifted. Mend them."
        )


def largest(state: State, values: Array) -> float:
    """Over all the ranks, so that they judge a file alike."""
    own = np.fmax.reduce(values.astype(float), initial=-np.inf)
    return float(state.columns.world.maximum(np.array([own]))[0])


def cell_means(points: Points, usual: Array) -> Array:
    known = np.isfinite(points.values)
    count = np.bincount(points.cells[known], minlength=len(usual))
    total = np.bincount(points.cells[known], points.values[known], len(usual))
    return np.where(count > 0, total / np.maximum(count, 1), usual)
