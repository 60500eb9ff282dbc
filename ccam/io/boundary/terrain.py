"""Terrain height and land fraction on the model's cells."""

import functools
from typing import NamedTuple

import numpy as np

from ccam import data
from ccam.config import GridSettings, HostFiles
from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.grid import Grid
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.io.host import coverage
from ccam.io.host.catalogue import Host
from ccam.io.host.series import OpenFiles
from ccam.io.regrid import Regridder
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns

# A mean over two cells' width removes the shortest wave, which the dynamics cannot carry.
_SMOOTHING = 2.0
_SEA_FLOOR = -1000.0  # a file that goes deeper than this holds bathymetry


class Terrain(NamedTuple):
    height: Array
    land_fraction: Array


def read_terrain(columns: Columns, settings: GridSettings, notes: list[str]) -> Terrain:
    """Average a file, or the bundled terrain. One on the model's own grid is taken as it is."""
    path, key = settings.orography, "grid.orography"
    host = columns.world.on_root(lambda: Host(HostFiles(files=[path or data.TERRAIN]), key))
    if "orog" not in host:
        raise InputError(
            f"{key}: {host} holds no terrain height or surface geopotential that could be "
            f"recognised, among {', '.join(host.unused) or 'no fields'}. Name the field orog."
        )
    grid, relief = read_static(host, "orog")
    widths, scale = columns.width_on_earth, RADIUS / columns.grid.radius
    if isinstance(columns.grid, CubicGrid):
        # Waves off terrain as fine as the cells at a vertex turn to noise as they leave it.
        widths = np.maximum(widths, scale * columns.grid.nominal_spacing(columns.position))
    height = _on_columns(columns, grid, np.maximum(relief, 0.0), _SMOOTHING * widths)
    if "sftlf" in host:
        grid, land = read_static(host, "sftlf")
    elif relief.min() < _SEA_FLOOR:
        land = (relief > 0.0).astype(float)
    else:
        grid, land = bundled_land()
    return Terrain(
        height, np.clip(_on_columns(columns, grid, land, columns.width_on_earth), 0.0, 1.0)
    )


@functools.cache
def bundled_land() -> tuple[Grid, Array]:
    return read_static(Host(HostFiles(files=[data.TERRAIN]), "terrain"), "sftlf")


def read_static(host: Host, key: str) -> tuple[Grid, Array]:
    """Return a field that does not change. Missing values, usual over the sea, become zero."""
    coverage.require_global(host, key)
    with OpenFiles() as files:
        slab = host.slabs(key, None, files)[0]
        values = slab.read(files)
    slab.series.check_range(values, "")
    assert slab.series.grid is not None
    return slab.series.grid, np.nan_to_num(values)


def _on_columns(columns: Columns, grid: Grid, values: Array, widths: Array) -> Array:
    if grid == columns.grid:
        return values[columns.cells]
    result = np.empty(columns.size)
    # A wide cell is served as well, and far sooner, by a copy that is already averaged in blocks.
    blocks = 2 ** np.log2(np.maximum(widths / grid.spacing_near(columns.position) / 3, 1)).astype(
        int
    )
    for block in np.unique(blocks):
        source, coarse = _in_blocks(grid, values, block)
        rows = blocks == block
        regridder = Regridder(source, columns.position[rows], widths[rows], cubic=False)
        result[rows] = regridder.scalar(coarse[regridder.cells])
    return result


def _in_blocks(grid: Grid, values: Array, block: int) -> tuple[Grid, Array]:
    if block == 1 or not isinstance(grid, LatLonGrid):
        return grid, values

    def average(rows: Array) -> Array:
        starts = np.arange(0, len(rows), block)
        return (np.add.reduceat(rows, starts).T / np.diff(starts, append=len(rows))).T

    coarse = average(average(values.reshape(len(grid.lat), -1)).T).T
    return LatLonGrid(average(grid.lon), average(grid.lat)), coarse.ravel()
