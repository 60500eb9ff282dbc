"""The measures of cells and faces that the kernels need.

Winds are staggered as covariant components, V·Δr with Δr one step along a grid line. These
stay smooth along the line where the axes swing round a vertex.
"""

from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.differences import Lines, sharpen
from ccam.cores.cubic.staggering import Staggering
from ccam.grid import sphere
from ccam.kernels.arrays import Array, Indices, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes
from ccam.parallel.tiles import Tiles

Matrix = tuple[tuple[float, ...], tuple[float, ...]]


class Geometry(NamedTuple):
    """Arrays by column. Cartesian vectors are in the grid's own frame."""

    position: Array  # (column, 3)
    compass: Array  # (column, 2, 3): unit vectors east and north
    index_gradient: Array  # (column, 2, 3): of i and j, on the unit sphere
    coriolis: Array
    area: Array
    to_covariant: Array  # (column, 2, 2): from eastward and northward components
    from_covariant: Array
    neighbours: Indices
    line_behind: Indices
    aspect: Array  # (row, 2): turns a face's covariant wind into its flux; 1 but near a vertex


def measure(
    tiles: Tiles, lines: Lines, staggering: Staggering, dtype: np.dtype, rotation: float
) -> Geometry:
    grid, radius = tiles.grid, tiles.grid.radius
    compass = np.stack(sphere.east_north(tiles.lon, tiles.lat), axis=1)
    here, ahead = tiles.position[:, None], tiles.with_halo(tiles.position)[tiles.neighbours[:, :2]]

    def as_faces(vectors: Array) -> Array:
        return with_padding(tiles.with_halo(vectors).swapaxes(0, 1), np.float64)

    def sharpened(faces: Array) -> Array:
        return sharpen(lines, faces).swapaxes(0, 1)[..., :3]

    # The steps along the grid lines are found by the very operators that give gradients, so a
    # uniform gradient is exact even beside a vertex.
    faces = as_faces(sharpened(as_faces(radius * (ahead - here))))
    steps = np.zeros_like(faces)
    staggering.unstagger(faces, steps)
    to_covariant = sphere.dot(steps.swapaxes(0, 1)[: tiles.size, :, None], compass[:, None])
    from_covariant = np.linalg.inv(to_covariant)

    # Likewise each face's aspect is that with which a uniform wind has the right flux.
    carried, corners = sharpened(faces), grid.corners(tiles.cells)
    normal = radius * np.cross(corners[:, [2, 3]], corners[:, [1, 2]])
    aspect = sphere.dot(normal, carried) / sphere.dot(carried, carried)

    compass = grid.to_own_frame(compass)
    gradient = radius * (from_covariant[..., None] * compass[:, :, None]).sum(axis=1)
    return Geometry(
        position=grid.to_own_frame(tiles.position).astype(dtype),
        compass=compass.astype(dtype),
        index_gradient=gradient.astype(dtype, order="C"),
        coriolis=2.0 * rotation * tiles.position[:, 2],
        area=tiles.area,
        to_covariant=to_covariant.astype(dtype, order="C"),
        from_covariant=from_covariant.astype(dtype, order="C"),
        neighbours=tiles.neighbours,
        line_behind=tiles.line_behind,
        aspect=tiles.with_halo(aspect),
    )


def on_four_faces(geometry: Geometry, faces: Array) -> Array:
    """Return a (row, 2) field on each column's four faces, in the order of its neighbours."""
    behind = faces[geometry.neighbours[:, 2:], geometry.line_behind]
    return np.concatenate([faces[: len(behind)], behind], axis=1)


@inline
def matrix_at(matrices: Array, c: int) -> Matrix:
    """Read a column's matrix once, before the loop over its levels."""
    return (matrices[c, 0, 0], matrices[c, 0, 1]), (matrices[c, 1, 0], matrices[c, 1, 1])


@inline
def transformed(matrix: Matrix, first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    (a, b), (c, d) = matrix
    return a * first + b * second, c * first + d * second


@inline
def compass_at(compass: Array, c: int) -> Matrix:
    (e_x, e_y, e_z), (n_x, n_y, n_z) = compass[c]
    return (e_x, e_y, e_z), (n_x, n_y, n_z)


@inline
def cartesian(compass: Matrix, u: Lanes, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    (e_x, e_y, e_z), (n_x, n_y, n_z) = compass
    return e_x * u + n_x * v, e_y * u + n_y * v, e_z * u + n_z * v


@inline
def east_and_north(compass: Matrix, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    (e_x, e_y, e_z), (n_x, n_y, n_z) = compass
    return x * e_x + y * e_y + z * e_z, x * n_x + y * n_y + z * n_z
