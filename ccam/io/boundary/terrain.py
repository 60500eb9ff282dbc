"""Terrain height and land fraction on the model's cells. docs/terrain.md gives the method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ccam.config import GridSettings
from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.io.boundary.geotiff import is_tiff
from ccam.io.boundary.land import GLOBE, bundled_land, read_bundled
from ccam.io.boundary.raster import Window, resample
from ccam.io.boundary.terrain_files import find_field, layers, open_tile
from ccam.io.boundary.terrain_filter import Cells, cell_means, low_pass, octaves
from ccam.io.boundary.terrain_subgrid import IN_FILES, Subgrid, moments
from ccam.io.formats import expand, file_format
from ccam.io.host.axes import numbers
from ccam.io.host.netcdf import native_grid, open_netcdf
from ccam.io.host.series import OpenFiles
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns

__all__ = ["Terrain", "bundled_land", "read_terrain"]

_BLEND = 6.0  # the widest blend at the edge of a file, in the grid's finest cells


@dataclass(frozen=True)
class Terrain:
    height: Array
    land_fraction: Array
    subgrid: Subgrid | None = None

    def __iter__(self) -> Iterator[Array]:
        return iter((self.height, self.land_fraction))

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
    if len(files) != 1 or not (source := _own_grid(files[0])):
        return _from_rasters(grid, files, masks, subgrid, notes)

    terrain = _from_grid_file(files[0], source, grid)
    lacks_subgrid = subgrid and not terrain.subgrid
    if masks or lacks_subgrid:
        earth = _from_rasters(grid, [], masks, lacks_subgrid, notes)
        if masks:
            change = earth.land_fraction != _from_rasters(grid, [], [], False, []).land_fraction
            land = np.where(change, earth.land_fraction, terrain.land_fraction)
            terrain = replace(terrain, land_fraction=land)
        if earth.subgrid:
            notes.append(f"The unresolved terrain is the bundled one: {files[0]} does not give it.")
            terrain = replace(terrain, subgrid=earth.subgrid.where(terrain.land_fraction > 0.0))
    return terrain if subgrid else replace(terrain, subgrid=None)


def _from_rasters(
    grid: Grid, files: list[str], masks: list[str], subgrid: bool, notes: list[str]
) -> Terrain:
    cells = Cells.of(grid)
    groups = octaves(cells)
    # The octaves come finest first. Each fine one has a map of its own, and the rest share one.
    windows = [octave.window for octave in groups if octave.is_fine]
    windows, maps = [GLOBE, *windows], _maps(files, masks, [GLOBE, *windows], cells, notes)
    sources = [number + 1 if octave.is_fine else 0 for number, octave in enumerate(groups)]

    height, land = np.empty((2, grid.size))
    for octave, source in zip(groups, sources, strict=True):
        window, (ground, fraction) = windows[source], maps[source]
        if octave.window is not window:
            ground = resample(ground, window, octave.window)
        height[octave.numbers] = low_pass(ground, octave.window, octave.cells)
        land[octave.numbers] = cell_means(fraction, window, octave.cells, octave.cells.width)
    land = np.clip(np.round(land, 6), 0.0, 1.0)  # the maps are in single precision
    if not subgrid:
        return Terrain(height, land)

    sums = np.empty((4, grid.size))
    for octave, source in zip(groups, sources, strict=True):
        sums[:, octave.numbers] = moments(maps[source][0], windows[source], height, grid, octave)
    return Terrain(height, land, Subgrid.from_moments(*sums).where(land > 0.0))


def _maps(
    files: list[str], masks: list[str], windows: list[Window], cells: Cells, notes: list[str]
) -> list[tuple[Array, Array]]:
    """Return height and land fraction on each window."""
    if not (files or masks):
        height, land = read_bundled("orog"), read_bundled("sftlf")
        finer = [(resample(height, GLOBE, w), resample(land, GLOBE, w)) for w in windows[1:]]
        return [(height, land), *finer]
    from ccam.io.boundary.terrain_layers import lay_over_bundled

    return lay_over_bundled(
        layers([open_tile(path, "grid.orography", "orog") for path in files]),
        layers([open_tile(path, "grid.land_mask", "sftlf") for path in masks]),
        windows,
        _BLEND * float(np.degrees(cells.spacing.min())),
        notes,
    )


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
        height, land = (
            np.maximum(height, 0.0),
            _from_rasters(source, [], [], False, []).land_fraction,
        )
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
