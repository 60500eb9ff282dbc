"""How the wind answers a change in pressure while the Coriolis force turns it: (139), (140)."""

from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.grid import panels
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.tiles import Tiles


class Response(NamedTuple):
    rows: Indices  # (column, line, 6): the cells around each face
    push: Array  # (column, line, 6): their weights in the covariant acceleration
    coupling: Array  # (column, 4): the divergence of that, as weights of differences


def find_response(tiles: Tiles, geometry: Geometry, weight: float) -> Response:
    """Discretise α(∂P/∂along + F ∂P/∂left) on each face, with F = weight·f and α = 1/(1 + F²).

    The second term is written ∂(αFP) - P ∂(αF), and differenced between the face's two ends.
    ∂(αFP) then has no divergence, which leaves a five-point operator even at a vertex.
    """
    n = tiles.grid.n
    panel, j, i = (index[:, None] for index in panels.split(n, tiles.cells))
    along, left = np.array([0, 1, 0, 1, 0, 1]), np.array([0, 0, 1, 1, -1, -1])
    x_face = panels.cell_at(n, panel, j + left, i + along, first=panels.X)
    y_face = panels.cell_at(n, panel, j + along, i - left, first=panels.Y)
    rows = tiles.row(np.stack([x_face, y_face], axis=1))

    # An end of a face is the mean of four cells. At a vertex two of them are the same cell.
    def end(beside: int) -> Array:
        at_vertex = (rows[..., beside] == rows[..., beside + 1])[..., None]
        share = np.zeros(rows.shape)
        share[..., :2] = np.where(at_vertex, 1 / 3, 1 / 4)
        share[..., beside : beside + 2] = np.where(at_vertex, 1 / 6, 1 / 4)
        return share

    turn = weight * tiles.with_halo(geometry.coriolis)[rows]
    alpha = 1.0 / (1.0 + turn**2)
    cross = (end(2) - end(4)) * alpha * turn
    aspect = geometry.aspect[: tiles.size]
    direct = aspect * 0.5 * (alpha[..., 0] + alpha[..., 1])
    beta = 0.5 * cross.sum(axis=2)
    cross[..., 0] -= direct + beta
    cross[..., 1] += direct - beta

    direct, beta = (on_four_faces(geometry, tiles.with_halo(part)) for part in (direct, beta))
    coupling = (direct + beta * [-1, -1, 1, 1]) / geometry.area[:, None]
    return Response(rows, cross / aspect[..., None], coupling)
