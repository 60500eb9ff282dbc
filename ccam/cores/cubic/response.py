"""How the wind answers a change in pressure while the Coriolis force turns it: (139), (140)."""

from typing import NamedTuple

import numpy as np

from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.grid import panels
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.kernels.lanes import registers
from ccam.parallel.tiles import Tiles


class Response(NamedTuple):
    rows: Indices  # (column, line, 6): the cells around each face
    gradient: Array  # (column, line, 6): their weights in the covariant wind that P′ takes away
    coupling: Array  # (column, 4): the divergence of that, as weights of differences


def find_response(tiles: Tiles, geometry: Geometry, weight: Array) -> Response:
    """Discretise α(∂P/∂along + F ∂P/∂left) on each face: F = weight·f, α = weight/(1 + F²).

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

    f = tiles.with_halo(weight * geometry.coriolis)[rows]
    alpha = tiles.with_halo(weight)[rows] / (1.0 + f**2)
    cross = (end(2) - end(4)) * alpha * f
    aspect = geometry.aspect[: tiles.size]
    direct = aspect * 0.5 * (alpha[..., 0] + alpha[..., 1])
    beta = 0.5 * cross.sum(axis=2)
    cross[..., 0] -= direct + beta
    cross[..., 1] += direct - beta

    direct, beta = (on_four_faces(geometry, tiles.with_halo(part)) for part in (direct, beta))
    coupling = (direct + beta * [-1, -1, 1, 1]) / geometry.area[:, None]
    return Response(rows, cross / aspect[..., None], coupling)


@inline
def correct_wind(response: Response, p: Array, c: int, faces: Array) -> None:
    """Accelerate the wind on a cell's two faces, shaped (line·row, level): (139), (140)."""
    for line in range(2):
        r0, r1, r2, r3, r4, r5 = response.rows[c, line]
        w0, w1, w2, w3, w4, w5 = response.gradient[c, line]
        face = line * len(p) + c
        for k in registers(p):
            gradient = w0 * load(p, (r0, k)) + w1 * load(p, (r1, k))
            gradient += w2 * load(p, (r2, k)) + w3 * load(p, (r3, k))
            gradient += w4 * load(p, (r4, k)) + w5 * load(p, (r5, k))
            store(faces, (face, k), load(faces, (face, k)) - gradient)


@inline
def divergence_change(
    response: Response, neighbours: Indices, to_faces: Array, p: Array, c: int, k: int
) -> tuple[Lanes, Lanes]:
    """Return what that adds to D and to the terrain's V·∇ℓ: (156), (158)."""
    here = load(p, (c, k))
    divergence = terrain_rate = 0.0 * here
    for face in range(4):
        outflow = response.coupling[c, face] * (here - load(p, (neighbours[c, face], k)))
        divergence, terrain_rate = divergence + outflow, terrain_rate + to_faces[c, face] * outflow
    return divergence, terrain_rate
