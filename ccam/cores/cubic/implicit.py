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
from ccam.cores.cubic.flow import Flow, RightSides, Weights
from ccam.cores.cubic.geometry import Geometry, matrix_at, on_four_faces, transformed
from ccam.cores.cubic.helmholtz import GROUP
from ccam.cores.cubic.over_relaxation import OverRelaxation
from ccam.cores.cubic.response import Response, correct_divergence, correct_wind, find_response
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
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, Lanes, load, scratch, store, store_within
from ccam.kernels.lanes import product, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

SOLVERS = {"sor": OverRelaxation, "conjugate-gradients": ConjugateGradients}


class Column(NamedTuple):
    """What the equations within a column need."""

    layers: Continuity
    weight: float  # the seconds for which the implicit terms act
    reference_temperature: float  # T̄


class Staggered(NamedTuple):
    """The wind on the faces, and how to take its divergence."""

    lines: Lines
    face_scale: Array  # (column, 4): turns the wind on a face into its share of the divergence
    wind: Array  # covariant, shaped (line·row, level)
    divergence: Array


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
        self._column = Column(Continuity.of(vertical, work.faces.dtype), weight, reference)
        self._response = find_response(tiles, geometry, weight)
        faces = work.faces.reshape(-1, work.faces.shape[2])
        face_scale = on_four_faces(geometry, geometry.aspect) / geometry.area[:, None]
        self._staggered = Staggered(lines, face_scale, faces, work.divergence)

        # LAPACK need not give the same bits on every machine of a cluster.
        modes = tiles.world.on_root(lambda: vertical_modes(vertical, reference))
        self._modes = Modes._make(
            with_padding(np.pad(each, (0, -len(each) % GROUP)), work.faces.dtype) for each in modes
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
        self._form_helmholtz(right, old)
        self.solver.solve()  # (161)
        _sum_modes(self._modes.to_levels, self.solver.solution, work.p_increment)
        self._back_substitute(right, new)
        self._staggering.unstagger(work.faces, work.covariant_wind)

    def give_wind(self, flow: Flow) -> None:
        """Turn the workspace's covariant wind into a flow's."""
        _transform(self._geometry.from_covariant, self._work.covariant_wind, flow.wind)

    def diagnose(self, flow: Flow) -> None:
        """Find the vertical motion of an initial state, with (104) for the advection of ln ps."""
        geometry, work = self._geometry, self._work
        _transform(geometry.to_covariant, flow.wind, work.covariant_wind)
        around = self._tiles.with_halo(flow.log_ps)[geometry.neighbours]
        steps = 0.5 * self._column.weight * (around[:, None, :2] - around[:, None, 2:])
        east, north = (geometry.from_covariant * steps).sum(axis=2).T[..., None]
        work.log_ps_side[:] = flow.log_ps[:, None] - flow.wind[0] * east - flow.wind[1] * north

        right = RightSides(work.covariant_wind, work.temperature_side, work.log_ps_side)
        self._form_helmholtz(right, flow)
        unwanted = {"temperature": work.temperature_side, "log_ps": flow.log_ps.copy()}
        work.p_increment[:] = 0.0
        self._back_substitute(right, flow._replace(**unwanted))

    def _form_helmholtz(self, right: RightSides, old: Flow) -> None:
        self._staggering.stagger(right.wind, self._work.faces)
        self._faces_halo.run()
        _modal_forcing(
            self._column, self._staggered, right, old, self._modes, self.solver.right_side
        )

    def _back_substitute(self, right: RightSides, new: Flow) -> None:
        response = (self._geometry.neighbours, self._response, self._work.p_increment)
        _back_substitute(self._column, *response, self._staggered, right, new)


@threaded
def _modal_forcing(
    part: Part,
    column: Column,
    staggered: Staggered,
    right: RightSides,
    old: Flow,
    modes: Modes,
    forcing: Array,
) -> None:
    """Find the right side of (161): the P′ of each mode that the provisional wind would cause."""
    lines, face_scale, wind, divergence = staggered
    shape = divergence.shape[1:]
    omega_over_p, unused = scratch(shape, wind), scratch(shape, wind)
    t_increment, by_mode = scratch(shape, wind), scratch(shape, wind)
    for c in share(part, len(face_scale)):
        find_divergence(lines, face_scale, wind, c, divergence[c])  # (101)
        log_ps = solve_continuity(  # (116), (118)
            column.layers,
            column.weight,
            right.log_ps[c],
            divergence[c],
            unused,
            unused,
            omega_over_p,
        )
        for k in registers(t_increment):
            explicit = load(right.temperature, (c, k)) - load(old.temperature, (c, k))
            store(t_increment, (k,), explicit + _adiabatic_heating(column, omega_over_p, k))
        for k in registers(by_mode):
            from_log_ps = (log_ps - old.log_ps[c]) * load(modes.from_log_ps, (k,))
            from_temperature = product(t_increment, modes.from_temperature, k)
            store(by_mode, (k,), from_log_ps + from_temperature)  # (146)
        for group in range(len(forcing)):
            store(forcing, (group, c, 0), load(by_mode, (GROUP * group,), FOUR))


@threaded
def _sum_modes(part: Part, to_levels: Array, solution: Array, p_increment: Array) -> None:
    """Find P′ on the levels: (150)."""
    by_mode = scratch(p_increment.shape[1:], p_increment)
    for row in share(part, len(p_increment)):
        for group in range(len(solution)):
            store(by_mode, (GROUP * group,), load(solution, (group, row, 0)))
        for k in registers(by_mode):
            store(p_increment, (row, k), product(by_mode, to_levels, k))


@threaded
def _back_substitute(
    part: Part,
    column: Column,
    neighbours: Indices,
    response: Response,
    p_increment: Array,
    staggered: Staggered,
    right: RightSides,
    new: Flow,
) -> None:
    """Find all else from P′ (section 7.7)."""
    layers, weight, divergence = column.layers, column.weight, staggered.divergence
    omega_over_p = scratch(p_increment.shape[1:], p_increment)
    for c in share(part, len(neighbours)):
        correct_wind(response, weight, p_increment, c, staggered.wind)  # (139), (140)
        correct_divergence(response, neighbours, weight, p_increment, c, divergence)  # (156)
        motion = (new.log_ps_rate[c], new.sigma_dot[c], omega_over_p)  # (117), (118)
        new.log_ps[c] = solve_continuity(layers, weight, right.log_ps[c], divergence[c], *motion)
        for k in registers(omega_over_p):
            heating = _adiabatic_heating(column, omega_over_p, k)
            store_within(new.omega_over_p, (c, k), load(omega_over_p, (k,)))
            store(new.temperature, (c, k), load(right.temperature, (c, k)) + heating)  # (122)


@inline
def _adiabatic_heating(column: Column, omega_over_p: Array, k: int) -> Lanes:
    """Return what the implicit term κ T̄ ω/p of (119) adds to temperature."""
    return column.weight * KAPPA * column.reference_temperature * load(omega_over_p, (k,))


@threaded
def _transform(part: Part, matrices: Array, wind: Array, result: Array) -> None:
    for c in share(part, len(matrices)):
        matrix = matrix_at(matrices, c)
        for k in registers(wind):
            first, second = transformed(matrix, load(wind, (0, c, k)), load(wind, (1, c, k)))
            store(result, (0, c, k), first)
            store(result, (1, c, k), second)
