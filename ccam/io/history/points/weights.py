"""Which cells make up each point, and in what shares."""

from typing import NamedTuple

import numpy as np

from ccam.grid import Grid, sphere
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.columns import Columns

_REACH = 1.5  # cells, within which a point may look for its own kind of surface


class Weights(NamedTuple):
    cells: Indices
    """Shaped (point, 4), like `shares`."""
    shares: Array
    is_matched: Array
    """Whether a point's cells are mostly land if it is on land, and mostly sea if at sea."""


def weigh(columns: Columns, land_fraction: Array, points: Array, on_land: Array) -> Weights:
    """Interpolate bilinearly among those of the four cells about a point that are of its kind.

    If none is, take the nearest that is. Failing that, as for a small island, take all four.
    """
    grid = columns.grid
    (cells, shares), (around, _) = (_stencils(grid, points, cubic) for cubic in (False, True))
    land = _values_in(np.hstack([cells, around]), columns, land_fraction)
    is_alike, is_alike_around = np.hsplit((land >= 0.5) == on_land[:, None], [cells.shape[1]])

    kept = shares * is_alike
    has_own = kept.sum(axis=1) > 1e-6
    shares[has_own] = kept[has_own] / kept[has_own].sum(axis=1, keepdims=True)

    centres = grid.centres(around.ravel()).reshape(*around.shape, 3)
    distance = grid.radius * sphere.angle_between(centres, points[:, None])
    distance[~is_alike_around] = np.inf
    has_near = ~has_own & (distance.min(axis=1) <= _REACH * grid.spacing_near(points))
    cells[has_near] = around[has_near, distance[has_near].argmin(axis=1), None]
    shares[has_near] = np.eye(cells.shape[1])[0]
    # A cell that has no share may hold NaN, as the soil does at sea.
    cells = np.where(shares > 0.0, cells, np.take_along_axis(cells, shares.argmax(1)[:, None], 1))
    return Weights(cells, shares, has_own | has_near)


def rows_of(cells: Indices, columns: Columns) -> tuple[Indices, Indices]:
    """Return which of some distinct cells this rank owns, and its rows for them."""
    _, own, rows = np.intersect1d(cells, columns.cells, assume_unique=True, return_indices=True)
    return own, rows


def _stencils(grid: Grid, points: Array, cubic: bool) -> tuple[Indices, Array]:
    matrix, shape = grid.interpolation(points, cubic), (len(points), -1)
    return matrix.indices.astype(np.int64).reshape(shape), matrix.data.reshape(shape)


def _values_in(cells: Indices, columns: Columns, field: Array) -> Array:
    """Return a field in any cells, on every rank."""
    distinct, which = np.unique(cells, return_inverse=True)
    own, rows = rows_of(distinct, columns)
    values = np.zeros(len(distinct))
    values[own] = field[rows]
    return columns.world.merge(values)[which.reshape(cells.shape)]
