"""How the six panels of the cube join (McGregor 2005, section 2.2).

Cell (panel, j, i) of a grid with n cells along an edge has the number (panel·n + j)·n + i.
"""

import numpy as np

from ccam.grid.sphere import dot
from ccam.kernels.arrays import Indices

X, Y = 0, 1

# For each panel: its outward normal, then the directions in which i and j grow.
AXES = np.array(
    [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
        [[0, 1, 0], [0, 0, -1], [-1, 0, 0]],
        [[-1, 0, 0], [0, 0, -1], [0, -1, 0]],
        [[0, 0, -1], [1, 0, 0], [0, -1, 0]],
        [[0, -1, 0], [1, 0, 0], [0, 0, 1]],
    ]
)


def split(n: int, cells: Indices) -> tuple[Indices, Indices, Indices]:
    """Return panel, j and i."""
    return cells // (n * n), cells // n % n, cells % n


def cell_at(n: int, panel: Indices, j: Indices, i: Indices, first: int = Y) -> Indices:
    """Return the cell at indices that may lie beyond the panel's edges.

    Beyond a corner the answer depends on the route: `first` is the direction walked first.
    """
    panel, j, i = np.broadcast_arrays(panel, j, i)
    cells = np.array((panel * n + j) * n + i, dtype=np.int64)
    outside = (np.minimum(i, j) < 0) | (np.maximum(i, j) >= n)
    cells[outside] = _fold(n, panel[outside], j[outside], i[outside], first)
    return cells


def step(
    n: int, cells: Indices, direction: Indices | int, by: Indices | int
) -> tuple[Indices, Indices]:
    """Move along a grid line. Return the cells reached, and the line's direction there.

    The panels are laid out so that a line never reverses: x may become y, but not -y.
    """
    panel, j, i = split(n, cells)
    reached = cell_at(n, panel, j + by * (direction == Y), i + by * (direction == X))
    new_panel = reached // (n * n)
    along_y = abs(dot(AXES[:, None, 0], AXES[None, :, 2]))  # [old panel, new panel]
    return reached, np.where(new_panel == panel, direction, along_y[panel, new_panel])


def beside(n: int, cells: Indices) -> Indices:
    """Return the cells at i + 1, j + 1, i - 1 and j - 1."""
    return np.stack([step(n, cells, line, by)[0] for by in (1, -1) for line in (X, Y)], axis=1)


def colour(n: int, cells: Indices) -> Indices:
    """Return 0, 1 or 2 such that no two cells that share a face have the same colour."""
    panel, j, i = split(n, cells)
    return (panel + (i + j + panel * (n + 1)) % 2) % 3


def _fold(n: int, panel: Indices, j: Indices, i: Indices, first: int) -> Indices:
    """Bend the panel's plane round the cube, whose half-side is n in units of half a cell."""
    normal = AXES[panel, 0]
    axes = {X: AXES[panel, 1], Y: AXES[panel, 2]}
    point = n * normal + (2 * i + 1 - n)[:, None] * axes[X] + (2 * j + 1 - n)[:, None] * axes[Y]
    for direction in (first, 1 - first):
        along = dot(point, axes[direction])[:, None]
        outward = np.sign(along) * axes[direction]
        overhang = np.maximum(abs(along) - n, 0)
        point = point - overhang * (outward + normal)
        normal = np.where(overhang > 0, outward, normal)
    panel = np.argmax(dot(normal[:, None], AXES[:, 0]), axis=1)
    i, j = ((dot(point, AXES[panel, axis]) + n - 1) // 2 for axis in (1, 2))
    return (panel * n + j) * n + i
