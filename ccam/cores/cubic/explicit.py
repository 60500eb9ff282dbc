"""The right sides of the semi-Lagrangian equations: all that is known at time τ (section 7).

Along the trajectory that ends at a cell, dX/dt = F becomes

    X(τ + 1) - (1 + ε) Δt/2 F(τ + 1) = [X + (1 - ε) Δt/2 F]*,

where the star marks a value at time τ at the departure point. `_depart` forms that bracket in
every cell. `_arrive` interpolates it, and adds the part of F(τ + 1) that is already known. The rest
is left to the implicit step. Trajectories keep to their level, so each kernel also advects its
column vertically for half a step.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.cores.cubic import arrival_terms, departure_terms
from ccam.cores.cubic.departure_terms import Known
from ccam.cores.cubic.extrapolation import Extrapolation
from ccam.cores.cubic.flow import Flow, Forced, RightSides, Weights
from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.interleaving import prefetch_field, store_field
from ccam.cores.cubic.interpolation import CUBIC, HIGHEST, LOWEST, QUINTIC, WEIGHTS, Source, Work
from ccam.cores.cubic.stencils import Upstream, take_upstream
from ccam.cores.cubic.terrain import Terrain
from ccam.cores.cubic.tracer_transport import TracerTransport, arrive_tracers, depart_tracers
from ccam.cores.cubic.trajectories import Trajectories
from ccam.cores.cubic.vertical_advection import PLAN_ROWS, Interfaces, advect_column
from ccam.cores.cubic.workspace import FIRST_EXTRA, TEMPERATURE, Workspace
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import lane_count, load, scratch
from ccam.kernels.lanes import copy_values, prefetch_column, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class Fixed(NamedTuple):
    """What does not change from step to step."""

    geometry: Geometry
    terrain: Terrain
    interfaces: Interfaces


class Results(NamedTuple):
    right: RightSides
    arrival_wind: Array  # eastward and northward: the wind's known terms at the arrival point
    extras: Array
    tracers: Array


class ExplicitTerms:
    def __init__(
        self,
        fixed: Fixed,
        trajectories: Trajectories,
        extrapolation: Extrapolation,
        tracers: TracerTransport,
        work: Workspace,
        settings: CubicDynamics,
    ) -> None:
        self._fixed, self._trajectories, self._extrapolation = fixed, trajectories, extrapolation
        self._tracers, self._work = tracers, work
        self._reference_temperature = settings.reference_temperature
        self.right = RightSides(work.covariant_wind, work.temperature_side, work.log_ps_side)
        self._lead = np.zeros(len(extrapolation.fraction))
        self._results = Results(self.right, work.arrival_wind, work.extras, tracers.advected)

        bounded = work.carried.shape[2] - FIRST_EXTRA - len(work.extras)
        self._bounds = np.zeros((2, bounded), work.carried.dtype)
        self._bounds[LOWEST], self._bounds[HIGHEST] = np.inf, -np.inf
        is_bilinear = settings.terrain_interpolation == "bilinear"
        nodes = QUINTIC if settings.interpolation == "quintic" else CUBIC
        self._sources = [
            Source.of(work.carried, trajectories.stencils.levels, rows, self._bounds, is_bilinear)
            for rows in trajectories.stencils.rows(nodes)
        ]

    @timed("right sides")
    def depart(self, flow: Flow, state: State, weights: Weights, step: int) -> None:
        """Fill the workspace's carried fields. Its pressure gradient must have been found."""
        work = self._work
        self._tracers.set_bounds(state, self._bounds)
        earlier, fraction = self._extrapolation
        known = Known(
            flow=flow,
            forced=Forced.of(state),
            mass=work.mass,
            log_ps=work.log_ps,
            pressure_gradient=work.pressure_gradient,
            weights=weights,
            reference_temperature=self._reference_temperature,
            earlier=earlier,
            lead=np.multiply(weights.arrival, fraction if step else 0.0, out=self._lead),
        )
        _depart(self._fixed, known, work.carried, self._results)

    @timed("interpolation")
    def arrive(self, flow: Flow, weights: Weights, step: int) -> None:
        """Complete the right sides. The wide halo of the carried fields must be filled."""
        upstream = self._trajectories.stencils.upstream(self._sources[step % 2])
        points = self._trajectories.points
        _arrive(self._fixed, weights, upstream, points, flow, self._results)


@threaded
def _depart(
    part: Part,
    fixed: Fixed,
    known: Known,
    carried: Array,
    results: Results,
) -> None:
    """Form the starred brackets in `carried`, and start `results` with the arrival's terms."""
    geometry, terrain, interfaces = fixed
    right, half_step = results.right, known.weights.half_step
    depth = right.temperature.shape[1]
    room = depth + lane_count(carried)
    column, wind = scratch((carried.shape[2], room), carried), scratch((2, room), carried)
    eta_dot, plan = scratch((depth,), carried), scratch((PLAN_ROWS, room), carried)
    first_tracer = FIRST_EXTRA + len(results.extras)
    scalars = column[TEMPERATURE : first_tracer + len(results.tracers)]

    for c in share(part, len(geometry.area)):
        departure_terms.momentum(geometry, known, c, wind, results.arrival_wind)  # (129)
        departure_terms.thermodynamic(known, c, column, right.temperature)  # (121)
        departure_terms.continuity(known, c, column, right.log_ps)  # (115)
        for extra in range(len(results.extras)):
            copy_values(results.extras[extra, c], column[FIRST_EXTRA + extra])
        depart_tracers(known.forced.tracers, c, column[first_tracer:])  # (99)

        departure_terms.vertical_velocity(known, c, eta_dot)
        departure_terms.prefetch_known(known, c + 1)
        advect_column(interfaces, eta_dot, half_step, wind, scalars, plan)  # (92)

        departure_terms.remove_terrain(terrain, known, c, column)  # (164), (166)
        departure_terms.cartesian_wind(geometry.compass, c, wind, column)
        for k in registers(eta_dot):
            for field in range(len(column)):
                prefetch_field(carried, c + 2, field, k)
                store_field(carried, c, field, k, load(column, (field, k)))


@threaded
def _arrive(
    part: Part,
    fixed: Fixed,
    weights: Weights,
    upstream: Upstream,
    points: Array,
    flow: Flow,
    results: Results,
) -> None:
    """Take the brackets from the departure `points`, and add them to the arrival's terms."""
    geometry, terrain, interfaces = fixed
    right, half_step = results.right, weights.half_step
    depth = right.temperature.shape[1]
    room = depth + lane_count(points)
    column, wind = scratch((upstream.source.fields, room), points), scratch((2, room), points)
    work = Work(scratch((depth,), upstream.locations.box), scratch((WEIGHTS * depth,), points))
    plan = scratch((PLAN_ROWS, room), points)
    first_tracer = FIRST_EXTRA + len(results.extras)
    scalars = column[TEMPERATURE : first_tracer + len(results.tracers)]

    for c in share(part, len(geometry.area)):
        prefetch_column(c, (points[0], points[1], points[2], flow.eta_dot, right.log_ps))
        prefetch_column(c, (results.arrival_wind[0], results.arrival_wind[1], right.temperature))
        for tracer in range(len(results.tracers)):
            prefetch_column(c, (results.tracers[tracer],))
        take_upstream(upstream, c, work, column)  # section 3.3

        arrival_terms.turn_wind(geometry, points, c, column, wind)  # in place of f_m, (97)
        arrival_terms.restore_terrain(terrain, c, column, right.log_ps)  # (165), (170)
        advect_column(interfaces, flow.eta_dot[c], half_step, wind, scalars, plan)  # (92)

        arrival_terms.momentum(
            geometry, weights, c, wind, results.arrival_wind, right.wind
        )  # (133)
        arrival_terms.slow_on_slopes(geometry, terrain, 2.0 * half_step, flow.wind, c, right.wind)
        arrival_terms.thermodynamic(c, column, right.temperature)  # (121)
        for extra in range(len(results.extras)):
            copy_values(column[FIRST_EXTRA + extra], results.extras[extra, c])
        arrive_tracers(column[first_tracer:], c, results.tracers)
