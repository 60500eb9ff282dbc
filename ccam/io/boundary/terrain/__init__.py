"""Terrain height and land fraction on the model's cells. docs/terrain.md gives the method."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from ccam.config import GridSettings
from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.io.boundary.terrain.files import find_field, open_layers
from ccam.io.boundary.terrain.filter import Cells, Sampling, fractions, low_pass
from ccam.io.boundary.terrain.geotiff import is_tiff
from ccam.io.boundary.terrain.land_mask import (
    SEA_FLOOR,
    bundled_on,
    merge,
    read_bundled,
    read_mask,
)
from ccam.io.boundary.terrain.subgrid import IN_FILES, Subgrid, moments
from ccam.io.formats import expand, file_format
from ccam.io.host.axes import numbers
from ccam.io.host.netcdf import native_grid, open_netcdf
from ccam.io.host.series import OpenFiles
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns

_BLEND = 6.0  # the widest blend at the edge of a file, in the grid's finest cells


@dataclass(frozen=True)
class Terrain:
    height: Array
    land_fraction: Array
    subgrid: Subgrid | None = None

    def take(self, cells: Indices) -> "Terrain":
        subgrid = Subgrid(*(field[cells] for field in self.subgrid)) if self.subgrid else None
        return Terrain(self.height[cells], self.land_fraction[cells], subgrid)


def read_terrain(
    columns: Columns, settings: GridSettings, notes: list[str], subgrid: bool = False
) -> Terrain:
    """Lay the settings' files over the bundled terrain, and filter it to the cells.

    `subgrid` asks also for the statistics of what they do not resolve. One rank does the work,
    so the bits do not depend on how many there are.
    """

    def work() -> tuple[Terrain, list[str]]:
        found: list[str] = []
        return _whole_terrain(columns.grid, settings, subgrid, found), found

    terrain, found = columns.world.on_root(work)
    notes += found
    return terrain.take(columns.cells)


def _whole_terrain(grid: Grid, settings: GridSettings, subgrid: bool, notes: list[str]) -> Terrain:
    files, masks = (
        expand(settings.patterns(key), f"grid.{key}") for key in ("orography", "land_mask")
    )
    if not (files or masks):
        return _bundled(grid, subgrid)
    if len(files) != 1 or not (source := _own_grid(files[0])):
        return _from_rasters(grid, files, masks, subgrid, notes)

    terrain = _from_grid_file(files[0], source, grid)
    if masks:
        terrain = replace(terrain, land_fraction=_masked(terrain.land_fraction, grid, masks, notes))
    if not subgrid:
        return replace(terrain, subgrid=None)
    if not terrain.subgrid and (earth := _bundled(grid, True).subgrid):
        notes.append(f"The unresolved terrain is the bundled one: {files[0]} does not give it.")
        return replace(terrain, subgrid=earth.where(terrain.land_fraction > 0.0))
    return terrain


def _bundled(grid: Grid, subgrid: bool) -> Terrain:
    return _remembered(cast(Hashable, grid), grid.radius, subgrid)


@functools.lru_cache(maxsize=4)
def _remembered(grid: Any, radius: float, subgrid: bool) -> Terrain:
    """For scripts that build many models. Grids that differ only in radius count as equal."""
    sampling = Sampling(grid)
    heights, lands = (bundled_on(sampling.windows, name) for name in ("orog", "sftlf"))
    return _filtered(grid, sampling, heights, lands, subgrid)


def _from_rasters(
    grid: Grid, files: list[str], masks: list[str], subgrid: bool, notes: list[str]
) -> Terrain:
    from ccam.io.boundary.terrain.layers import lay_over_bundled

    terrain = open_layers(files, "grid.orography", "orog")
    chosen = open_layers(masks, "grid.land_mask", "sftlf")
    sampling = Sampling(grid)
    blend = _BLEND * float(np.degrees(sampling.cells.spacing.min()))
    heights, lands = lay_over_bundled(terrain, chosen, sampling.windows, blend, notes)
    return _filtered(grid, sampling, heights, lands, subgrid)


def _filtered(
    grid: Grid, sampling: Sampling, heights: list[Array], lands: list[Array], subgrid: bool
) -> Terrain:
    height, land = sampling.on_cells(heights, low_pass), sampling.on_cells(lands, fractions)
    if not subgrid:
        return Terrain(height, land)
    sums = sampling.on_cells(heights, functools.partial(moments, height, grid))
    return Terrain(height, land, Subgrid.from_moments(*sums).where(land > 0.0))


def _masked(land: Array, grid: Grid, masks: list[str], notes: list[str]) -> Array:
    """Lay masks over a land fraction that is already on the cells."""
    sampling, earth = Sampling(grid), read_bundled("sftlf")
    for tiles in open_layers(masks, "grid.land_mask", "sftlf"):
        patches = read_mask([tile.values for tile in tiles], sampling.windows, earth, notes)
        merged = [merge([patch], w) for patch, w in zip(patches, sampling.windows, strict=True)]
        given = sampling.on_cells([mask.land * mask.cover for mask in merged], fractions)
        land = given + land * (1.0 - sampling.on_cells([mask.cover for mask in merged], fractions))
    return land.clip(0.0, 1.0)


def _own_grid(path: str) -> CubicGrid | None:
    if is_tiff(path) or file_format(path) != "netcdf":
        return None
    with open_netcdf(path) as file:
        return native_grid(file)


def _from_grid_file(path: str, source: CubicGrid, grid: Grid) -> Terrain:
    """Take terrain on the model's own grid as it is, and average it on to any other."""
    height, land = (_native_field(path, name) for name in ("orog", "sftlf"))
    assert height is not None
    if land is None:
        has_sea_floor = height.min() < SEA_FLOOR
        land = 1.0 * (height > 0) if has_sea_floor else _bundled(source, False).land_fraction
        height = np.maximum(height, 0.0)
    if source == grid:
        with open_netcdf(path) as file:
            stored = [numbers(file[name]) for name in IN_FILES if name in file.variables]
        is_whole = len(stored) == len(IN_FILES)
        return Terrain(height, land, Subgrid(*np.nan_to_num(stored)) if is_whole else None)

    cells, centres = Cells.of(grid), grid.centres(np.arange(grid.size))

    def averaged(values: Array, widths: Array) -> Array:
        regridder = Regridder(source, centres, widths * source.radius, cubic=False)
        return regridder.scalar(values[regridder.cells])

    return Terrain(averaged(height, 2.0 * cells.spacing), averaged(land, cells.width).clip(0, 1))


def _native_field(path: str, quantity: str) -> Array | None:
    series = find_field(path, "grid.orography", quantity, required=quantity == "orog")
    if series is None:
        return None
    with OpenFiles() as files:
        values = np.nan_to_num(series.read(files, 0))
    if quantity == "sftlf" and values.max() > 1.01:
        values = 0.01 * values
    series.check_range(values, "")
    return values.clip(0.0, 1.0) if quantity == "sftlf" else values
