"""The measures of cells and faces that the kernels need.

Winds are staggered as covariant components, V·Δr with Δr one step along a grid line. These
stay smooth along the line where the axes swing round a vertex.
"""

from typing import NamedTuple

import numpy as np

from ccam.arrays import Array, Indices
from ccam.constants import RADIUS, ROTATION
from ccam.cores.cubic.differences import Differences
from ccam.grid import sphere
from ccam.parallel.tiles import Tiles


class Geometry(NamedTuple):
    """Arrays by column. Cartesian vectors are in the grid's own frame."""

    position: Array  # (column, 3)
    compass: Array  # (column, 2, 3): unit vectors east and north
    coriolis: Array
    area: Array
    to_covariant: Array  # (column, 2, 2): from eastward and northward components
    from_covariant: Array
    neighbours: Indices
    line_behind: Indices
    aspect: Array  # (row, 2): turns a face's covariant wind into its flux; 1 but near a vertex


def measure(tiles: Tiles, differences: Differences) -> Geometry:
    grid = tiles.grid
    compass = np.stack(sphere.east_north(tiles.lon, tiles.lat), axis=1)
    here, ahead = tiles.position[:, None], tiles.with_halo(tiles.position)[tiles.neighbours[:, :2]]

    # The steps along the grid lines are found by the very operators that give gradients, so a
    # uniform gradient is exact even beside a vertex.
    sharpened, steps = np.empty((2, tiles.size, 2, 3))
    differences.gradient(tiles.with_halo(RADIUS * (ahead - here)), sharpened, steps)

    # Likewise each face's aspect is that with which a uniform wind has the right flux.
    carried = np.empty_like(steps)
    differences.sharpen(tiles.with_halo(sharpened), carried)
    corners = grid.corners(tiles.cells)
    normal = RADIUS * np.cross(corners[:, [2, 3]], corners[:, [1, 2]])
    aspect = sphere.dot(normal, carried) / sphere.dot(carried, carried)
    to_covariant = sphere.dot(steps[:, :, None], compass[:, None])

    return Geometry(
        position=grid.to_own_frame(tiles.position),
        compass=grid.to_own_frame(compass),
        coriolis=2.0 * ROTATION * tiles.position[:, 2],
        area=tiles.area,
        to_covariant=to_covariant,
        from_covariant=np.linalg.inv(to_covariant),
        neighbours=tiles.neighbours,
        line_behind=tiles.line_behind,
        aspect=tiles.with_halo(aspect),
    )


def on_four_faces(geometry: Geometry, faces: Array) -> Array:
    """Return a (row, 2) field on each column's four faces, in the order of its neighbours."""
    behind = faces[geometry.neighbours[:, 2:], geometry.line_behind]
    return np.concatenate([faces[: len(behind)], behind], axis=1)
