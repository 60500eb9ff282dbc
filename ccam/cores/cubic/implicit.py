"""The semi-implicit step: gravity waves, solved on the staggered grid (sections 7.5 to 7.7).

The unknown is P′, the change over the step of P = φ + R T̄ ln ps. The whole pressure gradient
at time τ is already in the right sides, so a balanced flow leaves this operator nothing to do.
"""

from typing import NamedTuple

import numpy as np

from ccam.config import CubicDynamics
from ccam.constants import KAPPA
from ccam.cores.cubic.conjugate_gradients import ConjugateGradients
from ccam.cores.cubic.differences import Lines, find_divergence
from ccam.cores.cubic.explicit import RightSides
from ccam.cores.cubic.flow import Flow, Weights
from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.cores.cubic.helmholtz import GROUP
from ccam.cores.cubic.over_relaxation import OverRelaxation
from ccam.cores.cubic.response import Response, find_response
from ccam.cores.cubic.staggering import Staggering
from ccam.cores.cubic.vertical import (
    Continuity,
    Modes,
    Vertical,
    solve_continuity,
    vertical_modes,
)
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, Indices, with_padding
from ccam.kernels.intrinsics import FOUR, load, scratch, store, store_within
from ccam.kernels.lanes import product, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

SOLVERS = {"sor": OverRelaxation, "conjugate-gradients": ConjugateGradients}


class Column(NamedTuple):
    """What the equations within a column need."""

    layers: Continuity
    weight: float  # the seconds for which the implicit terms act
    reference: float  # T̄


class ImplicitStep:
    def __init__(
        self,
        tiles: Tiles,
        lines: Lines,
        staggering: Staggering,
        geometry: Geometry,
        vertical: Vertical,
        work: Workspace,
        seconds: float,
        settings: CubicDynamics,
    ) -> None:
        self._tiles = tiles
        self._staggering = staggering
        self._geometry = geometry
        self._work = work
        self.weights = Weights.of(seconds, settings.off_centring)
        weight, reference = self.weights.arrival, settings.reference_temperature
        self._column = Column(Continuity.of(vertical, work.wind.dtype), weight, reference)
        self._response = find_response(tiles, geometry, weight)
        self._outflow = (lines, on_four_faces(geometry, geometry.aspect) / geometry.area[:, None])

        # LAPACK need not give the same bits on every machine of a cluster.
        modes = tiles.world.on_root(lambda: vertical_modes(vertical, reference))
        self._modes = Modes._make(
            with_padding(np.pad(each, (0, -len(each) % GROUP)), work.wind.dtype) for each in modes
        )
        speed_squared = with_padding(modes.speed_squared, np.float64)
        self.solver = SOLVERS[settings.solver](
            tiles, self._response.coupling, weight**2 * speed_squared, settings.solver_tolerance
        )
        self._faces_halo = tiles.wide_halo.exchange(work.faces, axis=1)

    @timed("implicit step")
    def solve(self, right: RightSides, old: Flow, new: Flow) -> None:
        """Find the flow at τ + 1, but leave its wind in the workspace. `new` may be `old`."""
        work = self._work
        self._find_forcing(right, old)
        self.solver.solve()
        _sum_modes(self._modes.to_levels, self.solver.solution, work.change)
        self._respond(right, new)
        self._staggering.unstagger(work.faces, work.wind)

    def give_wind(self, flow: Flow) -> None:
        """Turn the workspace's covariant wind into a flow's."""
        _turn(self._geometry.from_covariant, self._work.wind, flow.wind)

    def diagnose(self, flow: Flow) -> None:
        """Find the vertical motion of an initial state, with (104) for the advection of ln ps."""
        geometry, work = self._geometry, self._work
        _turn(geometry.to_covariant, flow.wind, work.wind)
        around = self._tiles.with_halo(flow.log_ps)[geometry.neighbours]
        steps = 0.5 * self._column.weight * (around[:, None, :2] - around[:, None, 2:])
        east, north = (geometry.from_covariant * steps).sum(axis=2).T[..., None]
        work.log_ps[:] = flow.log_ps[:, None] - flow.wind[0] * east - flow.wind[1] * north

        right = RightSides(work.wind, work.temperature, work.log_ps, work.tracers)
        self._find_forcing(right, flow)
        self._respond(right, flow._replace(temperature=work.temperature, log_ps=flow.log_ps.copy()))

    def _find_forcing(self, right: RightSides, old: Flow) -> None:
        work = self._work
        self._staggering.stagger(right.wind, work.faces)
        self._faces_halo.run()
        wind = (*self._outflow, work.faces.reshape(-1, work.faces.shape[2]), work.divergence)
        _modal_forcing(self._column, *wind, right, old, self._modes, self.solver.right_side)

    def _respond(self, right: RightSides, new: Flow) -> None:
        work, stencils = self._work, (self._geometry.neighbours, self._response)
        _respond(self._column, *stencils, work.change, work.faces, work.divergence, right, new)


@threaded
def _modal_forcing(
    part: Part,
    column: Column,
    lines: Lines,
    face_scale: Array,
    faces: Array,
    divergence: Array,
    right: RightSides,
    old: Flow,
    modes: Modes,
    forcing: Array,
) -> None:
    """Find the right side of (161): the change in P that the provisional wind would cause."""
    layers, weight, reference = column
    unused, by_mode = scratch(faces.shape[1:], faces), scratch(faces.shape[1:], faces)
    warming = scratch(faces.shape[1:], faces)
    for c in share(part, len(face_scale)):
        find_divergence(lines, face_scale, faces, c, divergence[c])
        log_ps = solve_continuity(
            layers, weight, right.log_ps[c], divergence[c], unused, unused, warming
        )
        for k in registers(warming):
            explicit = load(right.temperature, (c, k)) - load(old.temperature, (c, k))
            store(warming, (k,), explicit + weight * KAPPA * reference * load(warming, (k,)))
        for k in registers(warming):
            from_ground = (log_ps - old.log_ps[c]) * load(modes.from_log_ps, (k,))
            store(by_mode, (k,), from_ground + product(warming, modes.from_temperature, k))
        for group in range(len(forcing)):
            store(forcing, (group, c, 0), load(by_mode, (GROUP * group,), FOUR))


@threaded
def _sum_modes(part: Part, to_levels: Array, solution: Array, change: Array) -> None:
    modes = scratch(change.shape[1:], change)
    for row in share(part, len(change)):
        for group in range(len(solution)):
            store(modes, (GROUP * group,), load(solution, (group, row, 0)))
        for k in registers(modes):
            store(change, (row, k), product(modes, to_levels, k))


@threaded
def _respond(
    part: Part,
    column: Column,
    neighbours: Indices,
    response: Response,
    change: Array,
    faces: Array,
    divergence: Array,
    right: RightSides,
    new: Flow,
) -> None:
    """Correct the staggered wind and its divergence for the change in P.

    Pressure, vertical motion and temperature follow from that divergence: (116) and (122).
    """
    layers, weight, reference = column
    omega_over_p = scratch(change.shape[1:], change)
    for c in share(part, len(neighbours)):
        for line in range(2):
            r0, r1, r2, r3, r4, r5 = response.rows[c, line]
            w0, w1, w2, w3, w4, w5 = response.push[c, line]
            for k in registers(change):
                push = w0 * load(change, (r0, k)) + w1 * load(change, (r1, k))
                push += w2 * load(change, (r2, k)) + w3 * load(change, (r3, k))
                push += w4 * load(change, (r4, k)) + w5 * load(change, (r5, k))
                store(faces, (line, c, k), load(faces, (line, c, k)) - weight * push)
        (r0, r1, r2, r3), (w0, w1, w2, w3) = neighbours[c], response.coupling[c]
        for k in registers(change):
            here = load(change, (c, k))
            pull = w0 * (load(change, (r0, k)) - here) + w1 * (load(change, (r1, k)) - here)
            pull += w2 * (load(change, (r2, k)) - here) + w3 * (load(change, (r3, k)) - here)
            store(divergence, (c, k), load(divergence, (c, k)) - weight * pull)

        motion = (new.log_ps_rate[c], new.sigma_dot[c], omega_over_p)
        new.log_ps[c] = solve_continuity(layers, weight, right.log_ps[c], divergence[c], *motion)
        for k in registers(change):
            compression = weight * KAPPA * reference * load(omega_over_p, (k,))
            store_within(new.omega_over_p, (c, k), load(omega_over_p, (k,)))
            store(new.temperature, (c, k), load(right.temperature, (c, k)) + compression)


@threaded
def _turn(part: Part, matrices: Array, wind: Array, result: Array) -> None:
    for c in share(part, len(matrices)):
        for k in registers(wind):
            first, second = load(wind, (0, c, k)), load(wind, (1, c, k))
            for row in range(2):
                store(
                    result, (row, c, k), matrices[c, row, 0] * first + matrices[c, row, 1] * second
                )
