"""The semi-implicit step: gravity waves, solved on the staggered grid (sections 7.5 to 7.7).

The unknown is P′, the change over the step of P = φ + R T̄ ln ps. The whole pressure gradient
at time τ is already in the right sides, so a balanced flow leaves this operator nothing to do.
"""

from typing import NamedTuple

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.config import CubicDynamics
from ccam.constants import KAPPA, R_DRY
from ccam.cores.cubic.differences import Differences
from ccam.cores.cubic.explicit import RightSides
from ccam.cores.cubic.flow import Flow, Weights
from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.cores.cubic.helmholtz import SOLVERS
from ccam.cores.cubic.vertical import (
    Modes,
    Vertical,
    integrate_height,
    solve_continuity,
    vertical_modes,
)
from ccam.grid import panels
from ccam.intrinsics import WIDTH, scratch
from ccam.parallel.tiles import Tiles


class Response(NamedTuple):
    """How the wind answers a change P′ while the Coriolis force turns it: (139), (140)."""

    rows: Indices  # (column, line, 6): the cells around each face
    push: Array  # (column, line, 6): their weights in the covariant acceleration
    coupling: Array  # (column, 4): the divergence of that, as weights of differences


class ImplicitStep:
    def __init__(
        self,
        tiles: Tiles,
        geometry: Geometry,
        vertical: Vertical,
        differences: Differences,
        seconds: float,
        dtype: np.dtype,
        settings: CubicDynamics,
    ) -> None:
        self._tiles, self._geometry, self._vertical = tiles, geometry, vertical
        self._differences = differences
        self._reference = settings.reference_temperature
        self.weights = Weights.of(seconds, settings.off_centring)
        # LAPACK need not give the same bits on every machine of a cluster.
        self._modes = tiles.world.on_root(lambda: vertical_modes(vertical, self._reference))
        self._response = _response(tiles, geometry, self.weights.arrival)
        levels = len(vertical.sigma)
        modes = levels + -levels % WIDTH
        self._solver = SOLVERS[settings.solver](
            tiles,
            self._response.coupling,
            self.weights.arrival**2 * np.pad(self._modes.speed_squared, (0, modes - levels)),
            settings.solver_tolerance,
        )

        self._face_scale = on_four_faces(geometry, geometry.aspect) / geometry.area[:, None]
        self._faces = np.zeros((tiles.rows, 2, levels), dtype)
        self._divergence = np.zeros((tiles.size, levels), dtype)
        self._forcing = np.zeros((tiles.rows, modes))
        self._change = np.zeros((tiles.rows, levels), dtype)
        self.solution = np.zeros((tiles.rows, modes))
        """P′ by mode, which is the next step's first guess."""
        self.iterations = 0

    def solve(self, right: RightSides, old: Flow, new: Flow) -> None:
        """Find the flow at τ + 1. `new` may be `old`."""
        geometry, weight = self._geometry, self.weights.arrival
        column = (self._vertical, weight, self._reference, right, self._divergence)
        self._find_divergence(right.wind)
        _modal_forcing(*column, self._modes, old, self._forcing)
        self.iterations = self._solver.solve(self._forcing, self.solution)
        _sum_modes(self._modes, self.solution, self._change)
        _respond(geometry, self._response, weight, self._change, self._faces, self._divergence)
        _update_mass(*column, new)
        self._differences.staggering.unstagger(self._faces, right.wind)
        _to_compass(geometry, right.wind, new.wind)

    def diagnose(self, flow: Flow) -> None:
        """Find the vertical motion of an initial state, with (104) for the advection of ln ps."""
        geometry, weight = self._geometry, self.weights.arrival
        u, v = flow.wind[:, :, None]
        to_covariant = geometry.to_covariant[..., None]
        wind = (to_covariant[:, :, 0] * u + to_covariant[:, :, 1] * v).astype(u.dtype)
        self._find_divergence(wind)

        around = self._tiles.with_halo(flow.log_ps)[geometry.neighbours]
        steps = 0.5 * (around[:, None, :2] - around[:, None, 2:])
        east, north = (geometry.from_covariant * steps).sum(axis=2).T[..., None]
        upstream = flow.log_ps[:, None] - weight * (flow.wind[0] * east + flow.wind[1] * north)
        right = RightSides(wind, flow.temperature, upstream.astype(u.dtype), wind[:0])
        motion = flow._replace(temperature=flow.temperature.copy(), log_ps=flow.log_ps.copy())
        _update_mass(self._vertical, weight, self._reference, right, self._divergence, motion)

    def _find_divergence(self, wind: Array) -> None:
        self._differences.divergence(wind, self._face_scale, self._faces, self._divergence)


def _response(tiles: Tiles, geometry: Geometry, weight: float) -> Response:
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


@inline
def _multiply(vector: Array, matrix: Array, result: Array) -> None:
    """Multiply a row vector by a matrix. BLAS would round by how many columns a rank has."""
    result[:] = 0.0
    for row in range(len(matrix)):
        value = vector[row]
        for k in range(len(matrix)):
            result[k] += value * matrix[row, k]


@kernel
def _modal_forcing(
    vertical: Vertical,
    weight: float,
    reference: float,
    right: RightSides,
    divergence: Array,
    modes: Modes,
    old: Flow,
    forcing: Array,
) -> None:
    """Find the right side of (161): the change in P that the provisional wind would cause."""
    levels = divergence.shape[1]
    unused, omega_over_p = scratch((levels,), forcing), scratch((levels,), forcing)
    warming, change = scratch((levels,), forcing), scratch((levels,), forcing)
    for c in range(len(divergence)):
        log_ps = solve_continuity(
            vertical, weight, right.log_ps[c], divergence[c], unused, unused, omega_over_p
        )
        for k in range(levels):
            compression = weight * KAPPA * reference * omega_over_p[k]
            warming[k] = right.temperature[c, k] + compression - old.temperature[c, k]
        integrate_height(vertical, R_DRY * reference * (log_ps - old.log_ps[c]), warming, change)
        _multiply(change, modes.to_modes, forcing[c])


@kernel
def _sum_modes(modes: Modes, solution: Array, change: Array) -> None:
    for row in range(len(solution)):
        _multiply(solution[row], modes.to_levels, change[row])


@kernel
def _respond(
    geometry: Geometry,
    response: Response,
    weight: float,
    change: Array,
    faces: Array,
    divergence: Array,
) -> None:
    """Correct the staggered wind and its divergence for the change in P."""
    for c in range(len(divergence)):
        for line in range(2):
            r0, r1, r2, r3, r4, r5 = response.rows[c, line]
            w0, w1, w2, w3, w4, w5 = response.push[c, line]
            for k in range(change.shape[1]):
                push = w0 * change[r0, k] + w1 * change[r1, k] + w2 * change[r2, k]
                push += w3 * change[r3, k] + w4 * change[r4, k] + w5 * change[r5, k]
                faces[c, line, k] -= weight * push
        r0, r1, r2, r3 = geometry.neighbours[c]
        w0, w1, w2, w3 = response.coupling[c]
        for k in range(change.shape[1]):
            here = change[c, k]
            pull = w0 * (change[r0, k] - here) + w1 * (change[r1, k] - here)
            pull += w2 * (change[r2, k] - here) + w3 * (change[r3, k] - here)
            divergence[c, k] -= weight * pull


@kernel
def _update_mass(
    vertical: Vertical,
    weight: float,
    reference: float,
    right: RightSides,
    divergence: Array,
    new: Flow,
) -> None:
    """Find pressure, vertical motion and temperature from the divergence: (116) and (122)."""
    for c in range(len(divergence)):
        new.log_ps[c] = solve_continuity(
            vertical,
            weight,
            right.log_ps[c],
            divergence[c],
            new.log_ps_rate[c],
            new.sigma_dot[c],
            new.omega_over_p[c],
        )
        for k in range(divergence.shape[1]):
            compression = weight * KAPPA * reference * new.omega_over_p[c, k]
            new.temperature[c, k] = right.temperature[c, k] + compression


@kernel
def _to_compass(geometry: Geometry, covariant: Array, wind: Array) -> None:
    for c in range(len(covariant)):
        for part in range(2):
            of_x, of_y = geometry.from_covariant[c, part, 0], geometry.from_covariant[c, part, 1]
            for k in range(covariant.shape[2]):
                wind[part, c, k] = of_x * covariant[c, 0, k] + of_y * covariant[c, 1, k]
