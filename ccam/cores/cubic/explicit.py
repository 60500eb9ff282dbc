"""The right sides of the semi-Lagrangian equations: all that is known at time τ (section 7).

Every tendency acts partly at the departure point and partly at the arrival point. So do the
changes that physics and nudging made since the last step, as section 10.2 asks.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.config import CubicDynamics
from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.cubic.departure import Trajectories
from ccam.cores.cubic.flow import Flow, Weights
from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.interpolation import (
    CUBIC,
    HIGHEST,
    LOWEST,
    QUINTIC,
    SLACK,
    Places,
    Source,
    interpolate,
    pack,
)
from ccam.cores.cubic.squares import take_replies
from ccam.cores.cubic.trends import PUSH_EAST, PUSH_NORTH, SIGMA_DOT, WARMING, Trends, change_in
from ccam.cores.cubic.vertical import Terrain, Vertical
from ccam.cores.cubic.vertical_advection import PLAN_ROWS, Interfaces, advect_column
from ccam.cores.cubic.workspace import (
    EAST,
    FIRST_TRACER,
    GROUND,
    LOG_PS,
    NORTH,
    TEMPERATURE,
    UP,
    Workspace,
)
from ccam.cores.fixers import tracer_ranges
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.intrinsics import (
    lane_count,
    load,
    load_within,
    scratch,
    sqrt,
    store,
    store_within,
)
from ccam.kernels.lanes import registers, transpose
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

_PER_GEOPOTENTIAL = 1.0 / (R_DRY * 300.0)  # the fall of ln ps with the ground's: (164)


class RightSides(NamedTuple):
    """What the implicit solve is given. All are at cell centres."""

    wind: Array  # covariant: the new wind, were pressure not to change
    temperature: Array
    log_ps: Array
    tracers: Array


class Forced(NamedTuple):
    """The state as physics and nudging left it."""

    u: Array
    v: Array
    temperature: Array
    surface_pressure: Array
    tracers: Array


class ExplicitTerms:
    def __init__(
        self,
        geometry: Geometry,
        vertical: Vertical,
        terrain: Terrain,
        trajectories: Trajectories,
        trends: Trends,
        work: Workspace,
        settings: CubicDynamics,
    ) -> None:
        self._trajectories, self._trends, self._work = trajectories, trends, work
        self._reference = settings.reference_temperature
        self._fixed = (
            geometry,
            Interfaces.of(vertical, settings.limiter, work.wind.dtype),
            terrain,
        )
        self.right = RightSides(work.wind, work.temperature, work.log_ps, work.tracers)

        self._bounds = np.zeros((3, work.fields), work.bundle.dtype)
        self._bounds[SLACK, [LOG_PS, UP, EAST, NORTH, TEMPERATURE]] = np.inf
        self._bounds[LOWEST], self._bounds[HIGHEST] = np.inf, -np.inf
        bilinear = [GROUND] if settings.terrain_interpolation == "bilinear" else []
        stencils = trajectories.squares.stencils(
            QUINTIC if settings.interpolation == "quintic" else CUBIC
        )
        self._sources = [
            Source.of(work.bundle, work.fields, rows, self._bounds, bilinear) for rows in stencils
        ]

    @timed("right sides")
    def depart(self, flow: Flow, state: State, weights: Weights, step: int) -> None:
        """Fill the bundle. The workspace's wind must hold the pressure gradient."""
        self._bounds[LOWEST:, FIRST_TRACER:][:, : len(state.tracers)] = tracer_ranges(
            state.columns, state.tracers.stack
        )
        work, tracers = self._work, state.tracers.stack
        forced = Forced(state.u, state.v, state.temperature, state.surface_pressure, tracers)
        geometry, interfaces, terrain = self._fixed
        ahead = weights.arrival if step else 0.0
        known = (flow, forced, work.mass[1], work.surface, self._trends, ahead)
        _depart(
            geometry, interfaces, terrain, weights, self._reference, *known, work.bundle, self.right
        )

    @timed("interpolation")
    def arrive(self, flow: Flow, weights: Weights, step: int) -> None:
        """Complete the right sides. The bundle's wide halo must be filled."""
        paths, source = self._trajectories, self._sources[step % 2]
        places, replies = paths.squares.places, paths.squares.ask_others(source)
        upstream = (flow.sigma_dot, source, places, paths.levels, replies, paths.points)
        geometry, interfaces, terrain = self._fixed
        _arrive(geometry, interfaces, terrain, weights, *upstream, self.right)


@threaded
def _depart(
    part: Part,
    geometry: Geometry,
    interfaces: Interfaces,
    terrain: Terrain,
    weights: Weights,
    reference: float,
    flow: Flow,
    forced: Forced,
    virtual: Array,
    surface: Array,
    trends: Trends,
    ahead: float,
    bundle: Array,
    right: RightSides,
) -> None:
    """Form the starred brackets of (115), (121), (129) and (130), and advect them vertically.

    The terms at the arrival point wait in `right`, the wind's as eastward and northward parts.
    The trends act for `ahead` seconds.
    """
    room = virtual.shape[1] + lane_count(virtual)
    column = scratch((bundle.shape[1] // virtual.shape[1], room), virtual)
    plan = scratch((PLAN_ROWS, room), virtual)
    early, late = weights
    sigma_dot, half_step = scratch(virtual.shape[1:], virtual), 0.5 * (early + late)
    for c in share(part, len(geometry.area)):
        (east_x, east_y), (north_x, north_y) = geometry.from_covariant[c]
        turn, lead = early * geometry.coriolis[c], ahead * trends.share[c]
        added_log_ps = 0.5 * (math.log(forced.surface_pressure[c] / P0) - flow.log_ps[c])
        ahead_i, ahead_j, behind_i, behind_j = geometry.neighbours[c]
        fall_i = 0.5 * R_DRY * (surface[behind_i] - surface[ahead_i])
        fall_j = 0.5 * R_DRY * (surface[behind_j] - surface[ahead_j])
        fall_east = east_x * fall_i + east_y * fall_j
        fall_north = north_x * fall_i + north_y * fall_j
        for k in registers(virtual):
            temperature, warmth = load(flow.temperature, (c, k)), load(virtual, (c, k))
            excess = warmth - reference
            push_u = lead * change_in(trends, c, PUSH_EAST, k, excess * fall_east)
            push_v = lead * change_in(trends, c, PUSH_NORTH, k, excess * fall_north)
            u, v = load(flow.wind, (0, c, k)), load(flow.wind, (1, c, k))
            added_u = 0.5 * (load_within(forced.u, (c, k)) - u)
            added_v = 0.5 * (load_within(forced.v, (c, k)) - v)
            along_x, along_y = load(right.wind, (0, c, k)), load(right.wind, (1, c, k))
            east, north = east_x * along_x + east_y * along_y, north_x * along_x + north_y * along_y
            store(column, (EAST, k), u + added_u + turn * v - early * east + push_u)
            store(column, (NORTH, k), v + added_v - turn * u - early * north + push_v)
            store(right.wind, (0, c, k), added_u - late * east)
            store(right.wind, (1, c, k), added_v - late * north)

            heating = 0.5 * (load_within(forced.temperature, (c, k)) - temperature)
            squeeze = KAPPA * load_within(flow.omega_over_p, (c, k))
            warming = early * warmth * squeeze
            warming += lead * change_in(trends, c, WARMING, k, excess * squeeze)
            store(column, (TEMPERATURE, k), temperature + heating + warming)
            store(right.temperature, (c, k), heating + late * excess * squeeze)
            store(right.log_ps, (c, k), 0.0 * u + added_log_ps)

            descent = load(flow.sigma_dot, (c, k))
            further = lead * change_in(trends, c, SIGMA_DOT, k, descent)
            store(sigma_dot, (k,), descent + (1.0 / half_step) * further)
        for tracer in range(len(forced.tracers)):
            for k in registers(virtual):
                store(
                    column, (FIRST_TRACER + tracer, k), load_within(forced.tracers, (tracer, c, k))
                )

        moving = column[EAST : FIRST_TRACER + len(forced.tracers)]
        advect_column(interfaces, sigma_dot, half_step, moving, plan)

        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        ground = terrain.geopotential[c]
        log_ps = flow.log_ps[c] + added_log_ps + _PER_GEOPOTENTIAL * ground
        for k in registers(virtual):
            u, v = load(column, (EAST, k)), load(column, (NORTH, k))
            store(column, (UP, k), e_x * u + n_x * v)
            store(column, (EAST, k), e_y * u + n_y * v)
            store(column, (NORTH, k), e_z * u + n_z * v)
            reduced = load(column, (TEMPERATURE, k)) + ground * load(terrain.lapse, (k,))
            store(column, (TEMPERATURE, k), reduced)
            store(column, (LOG_PS, k), log_ps + early * load(flow.log_ps_rate, (c, k)))
            store(column, (GROUND, k), 0.0 * u + ground)
        pack(column, virtual.shape[1], bundle[c])


@threaded
def _arrive(
    part: Part,
    geometry: Geometry,
    interfaces: Interfaces,
    terrain: Terrain,
    weights: Weights,
    sigma_dot: Array,
    source: Source,
    places: Places,
    levels: Indices,
    replies: Array,
    points: Array,
    right: RightSides,
) -> None:
    """Interpolate the brackets, advect them vertically, and add the terms at the arrival point."""
    fields, room = replies.shape[1], points.shape[2] + lane_count(points)
    column, plan = scratch((fields, room), points), scratch((PLAN_ROWS, room), points)
    arrived = scratch((points.shape[2], fields), points)
    stencil = scratch((QUINTIC * room,), points)
    for c in share(part, len(geometry.area)):
        interpolate(source, places, c, levels, stencil, arrived)
        take_replies(places, c, len(levels), replies, arrived)
        transpose(arrived, column)

        up_x, up_y, up_z = geometry.position[c]
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        for k in registers(points):
            # Turn the wind along the great circle that ends here. That is the curvature term.
            x, y, z = load(points, (0, c, k)), load(points, (1, c, k)), load(points, (2, c, k))
            w_x, w_y, w_z = load(column, (UP, k)), load(column, (EAST, k)), load(column, (NORTH, k))
            span = sqrt(x * x + y * y + z * z) + x * up_x + y * up_y + z * up_z
            tilt = (w_x * up_x + w_y * up_y + w_z * up_z) / span
            w_x, w_y, w_z = w_x - tilt * x, w_y - tilt * y, w_z - tilt * z
            store(column, (EAST, k), w_x * e_x + w_y * e_y + w_z * e_z)
            store(column, (NORTH, k), w_x * n_x + w_y * n_y + w_z * n_z)

            ground = load(column, (GROUND, k))
            restored = load(column, (TEMPERATURE, k)) - ground * load(terrain.lapse, (k,))
            store(column, (TEMPERATURE, k), restored)
            log_ps = load(column, (LOG_PS, k)) - _PER_GEOPOTENTIAL * ground
            store(right.log_ps, (c, k), log_ps + load(right.log_ps, (c, k)))

        moving = column[EAST : FIRST_TRACER + len(right.tracers)]
        advect_column(interfaces, sigma_dot[c], 0.5 * (weights[0] + weights[1]), moving, plan)

        turn = weights.arrival * geometry.coriolis[c]
        shrink = 1.0 / (1.0 + turn * turn)
        (x_east, x_north), (y_east, y_north) = geometry.to_covariant[c]
        for k in registers(points):
            east = load(column, (EAST, k)) + load(right.wind, (0, c, k))
            north = load(column, (NORTH, k)) + load(right.wind, (1, c, k))
            u, v = shrink * (east + turn * north), shrink * (north - turn * east)  # (133), (134)
            store(right.wind, (0, c, k), x_east * u + x_north * v)
            store(right.wind, (1, c, k), y_east * u + y_north * v)
            temperature = load(column, (TEMPERATURE, k)) + load(right.temperature, (c, k))
            store(right.temperature, (c, k), temperature)
        for tracer in range(len(right.tracers)):
            for k in registers(points):
                store_within(
                    right.tracers, (tracer, c, k), load(column, (FIRST_TRACER + tracer, k))
                )
