"""The semi-implicit step: gravity waves, solved on the staggered grid (sections 7.5 to 7.7).

The unknown is P′, the change over the step of P = φ + R T̄ ln ps. The whole pressure gradient
at time τ is already in the right sides, so a balanced flow leaves this operator nothing to do.
"""

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.constants import KAPPA
from ccam.cores.cubic import linear_terms, sponge
from ccam.cores.cubic.conjugate_gradients import ConjugateGradients
from ccam.cores.cubic.continuity import Layers, Motion
from ccam.cores.cubic.differences import Staggered, find_divergence
from ccam.cores.cubic.flow import Flow, RightSides, Weights
from ccam.cores.cubic.geometry import matrix_at, on_four_faces, transformed
from ccam.cores.cubic.helmholtz import GROUP
from ccam.cores.cubic.linear_terms import Change, Column
from ccam.cores.cubic.modes import Modes, project, vertical_modes
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.over_relaxation import OverRelaxation
from ccam.cores.cubic.response import Response, correct_wind, divergence_change, find_response
from ccam.cores.cubic.terrain import steepness
from ccam.cores.cubic.vertical import Vertical
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, Indices, with_padding
from ccam.kernels.intrinsics import FOUR, load, scratch, store
from ccam.kernels.lanes import prefetch_column, product, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

SOLVERS = {"sor": OverRelaxation, "conjugate-gradients": ConjugateGradients}


class ImplicitStep:
    def __init__(
        self, operators: Operators, work: Workspace, seconds: float, settings: CubicDynamics
    ) -> None:
        tiles, lines, self._staggering, geometry, vertical, terrain = operators
        self._tiles, self._geometry, self._terrain, self._work = tiles, geometry, terrain, work
        extra = max(settings.terrain_off_centring - settings.off_centring, 0.0)
        off_centring = settings.off_centring + extra * self._steepness(seconds)
        self.weights = Weights.of(seconds, off_centring)

        dtype, weight = work.faces.dtype, self.weights.arrival
        damping = sponge.divergence_damping(vertical.eta, tiles.grid.resolution, seconds, settings)
        self._column = Column(
            layers=Layers.of(vertical, dtype),
            lapse=terrain.lapse,
            weight=weight,
            kappa_t=KAPPA * settings.reference_temperature,
            damping=with_padding(damping, dtype),
        )
        self._response = find_response(tiles, geometry, weight)
        scale = on_four_faces(geometry, geometry.aspect) / geometry.area[:, None]
        faces = work.faces.reshape(-1, work.faces.shape[2])
        self._staggered = Staggered(lines, scale, terrain.to_faces, faces)
        self._faces_halo = tiles.wide_halo.exchange(work.faces, axis=1)

        modes = self._find_modes(vertical, np.diag(damping), settings)
        modes = modes.off_centred(settings.fast_wave_off_centring)
        self._modes = modes.padded(int(np.count_nonzero(damping)), dtype)
        coupling = weight[:, None] * (1.0 + terrain.to_faces) * self._response.coupling
        speed_squared = with_padding(modes.speed_squared, np.float64)
        self.solver = SOLVERS[settings.solver](
            tiles, coupling, speed_squared, settings.solver_tolerance
        )

    def prepare(self, old: Flow, state: State) -> None:
        """Fill the workspace's extra brackets. The hydrostatic equations have none."""

    @timed("implicit step")
    def solve(self, right: RightSides, old: Flow, new: Flow) -> None:
        """Find the flow at τ + 1, but leave its wind in the workspace. `new` may be `old`."""
        self._form_helmholtz(right, old, new)
        self._solve_helmholtz(right, new)

    def give_wind(self, flow: Flow) -> None:
        """Turn the workspace's covariant wind into a flow's."""
        _transform(self._geometry.from_covariant, self._work.covariant_wind, flow.wind)

    def diagnose(self, flow: Flow) -> None:
        """Find the vertical motion of an initial state, with (104) for the advection of ln ps."""
        geometry, work = self._geometry, self._work
        _transform(geometry.to_covariant, flow.wind, work.covariant_wind)
        terrain, weight = self._terrain, self._column.weight[:, None, None]
        around = self._tiles.with_halo(flow.log_ps - terrain.is_eulerian * terrain.log_ps)
        ahead, behind = np.split(around[geometry.neighbours][:, None], 2, axis=2)
        steps = 0.5 * weight * (ahead - behind)
        east, north = (geometry.from_covariant * steps).sum(axis=2).T[..., None]
        work.log_ps_side[:] = flow.log_ps[:, None] - flow.wind[0] * east - flow.wind[1] * north

        right = RightSides(work.covariant_wind, work.temperature_side, work.log_ps_side)
        motion_only = flow._replace(temperature=work.temperature_side, log_ps=flow.log_ps.copy())
        self._form_helmholtz(right, flow, motion_only)
        work.p_increment[:] = 0.0
        self._back_substitute(right, motion_only)

    def _steepness(self, seconds: float) -> Array:
        return steepness(self._terrain, seconds)

    def _find_modes(self, vertical: Vertical, added: Array, settings: CubicDynamics) -> Modes:
        # LAPACK need not give the same bits on every machine of a cluster.
        return self._tiles.world.on_root(
            lambda: vertical_modes(vertical, settings.reference_temperature, added)
        )

    def _form_helmholtz(self, right: RightSides, old: Flow, new: Flow) -> None:
        self._staggering.stagger(right.wind, self._work.faces)
        self._faces_halo.run()
        forcing = self.solver.right_side
        _modal_forcing(self._column, self._staggered, self._modes, right, old, new, forcing)

    def _solve_helmholtz(self, right: RightSides, new: Flow) -> None:
        work = self._work
        self.solver.solve()  # (161)
        _sum_modes(self._modes.to_levels, self.solver.solution, work.p_increment)
        self._back_substitute(right, new)
        self._staggering.unstagger(work.faces, work.covariant_wind)

    def _back_substitute(self, right: RightSides, new: Flow) -> None:
        response = (self._geometry.neighbours, self._response, self._work.p_increment)
        _back_substitute(self._column, *response, self._staggered, right.log_ps, new)


@threaded
def _modal_forcing(
    part: Part,
    column: Column,
    staggered: Staggered,
    modes: Modes,
    right: RightSides,
    old: Flow,
    new: Flow,
    forcing: Array,
) -> None:
    """Find the flow that the provisional wind would give, and its P′: the right side of (161)."""
    work = scratch((11, right.log_ps.shape[1]), right.log_ps)
    motion, change = Motion(work[0], work[1], work[2]), Change(work[3], work[4], work[5], work[6])
    temperature, t_increment, from_sponge, by_mode = work[7], work[8], work[9], work[10]
    for c in share(part, len(column.weight)):
        ahead = staggered.lines.faces[c]
        prefetch_column(ahead[0, 5], (staggered.wind,))
        prefetch_column(ahead[1, 5], (staggered.wind,))
        prefetch_column(c + 1, (right.log_ps, right.temperature, old.temperature))
        prefetch_column(c + 1, (old.divergence, old.terrain_rate))
        log_ps = linear_terms.with_old_divergence(column, right, old, c, motion, temperature)
        find_divergence(staggered, c, change.divergence, change.terrain_rate)  # (101)
        linear_terms.replace(old.divergence[c], new.divergence[c], change.divergence)
        linear_terms.replace(old.terrain_rate[c], new.terrain_rate[c], change.terrain_rate)
        log_ps += linear_terms.compress(column, change, c, temperature)  # (116), (122)

        for k in registers(temperature):
            store(t_increment, (k,), load(temperature, (k,)) - load(old.temperature, (c, k)))
            damped = load(new.divergence, (c, k)) + load(change.terrain_rate, (k,))
            store(from_sponge, (k,), -column.weight[c] * load(column.damping, (k,)) * damped)
        project(modes, log_ps - old.log_ps[c], t_increment, from_sponge, by_mode)  # (146)
        for group in range(len(forcing)):
            store(forcing, (group, c, 0), load(by_mode, (GROUP * group,), FOUR))

        linear_terms.cool_upslope(column, change, c, temperature, new.temperature[c])
        new.log_ps[c] = log_ps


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
    log_ps_side: Array,
    new: Flow,
) -> None:
    """Correct the provisional flow for P′, and find its vertical motion (section 7.7)."""
    work = scratch((4, p_increment.shape[1]), p_increment)
    change = Change(work[0], work[1], work[2], work[3])
    for c in share(part, len(neighbours)):
        correct_wind(response, p_increment, c, staggered.wind)  # (139), (140)
        for k in registers(p_increment):
            divergence, terrain_rate = divergence_change(  # (156)
                response, neighbours, staggered.to_faces, p_increment, c, k
            )
            store(change.divergence, (k,), divergence)
            store(change.terrain_rate, (k,), terrain_rate)
            store(new.divergence, (c, k), load(new.divergence, (c, k)) + divergence)
            store(new.terrain_rate, (c, k), load(new.terrain_rate, (c, k)) + terrain_rate)

        temperature = new.temperature[c]
        new.log_ps[c] += linear_terms.compress(column, change, c, temperature)  # (116), (122)
        linear_terms.cool_upslope(column, change, c, temperature, temperature)
        linear_terms.heat_sponge(column, c, new)
        linear_terms.find_motion(column, log_ps_side, c, change.omega_over_p, new)  # (117), (118)


@threaded
def _transform(part: Part, matrices: Array, wind: Array, result: Array) -> None:
    for c in share(part, len(matrices)):
        matrix = matrix_at(matrices, c)
        for k in registers(wind):
            first, second = transformed(matrix, load(wind, (0, c, k)), load(wind, (1, c, k)))
            store(result, (0, c, k), first)
            store(result, (1, c, k), second)
