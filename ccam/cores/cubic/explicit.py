"""The right sides of the semi-Lagrangian equations: all that is known at time τ (section 7).

Every tendency acts partly at the departure point and partly at the arrival point. So do the
changes that physics and nudging made since the last step, as section 10.2 asks.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.config import CubicDynamics
from ccam.constants import GRAVITY, KAPPA, P0, R_DRY, VIRTUAL
from ccam.cores.cubic.departure import Trajectories
from ccam.cores.cubic.differences import Differences
from ccam.cores.cubic.flow import Flow, Weights
from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.interpolation import Treatment
from ccam.cores.cubic.vertical import Vertical, integrate_height
from ccam.cores.cubic.vertical_advection import LIMITERS, advect_column
from ccam.intrinsics import WIDTH
from ccam.parallel.tiles import Tiles
from ccam.state import HUMIDITY, State

# What travels along a trajectory. Group 0 holds the Cartesian wind and then temperature;
# group 1 starts with ln ps and the ground's height; tracers take all the lanes after those.
_TEMPERATURE, _LOG_PS, _GROUND = 3, 0, 1
_FIRST_TRACER = WIDTH + 2

_PER_SCALE_HEIGHT = GRAVITY / (R_DRY * 300.0)  # (164)


class RightSides(NamedTuple):
    """What the implicit solve is given. All are at cell centres."""

    wind: Array  # (column, 2, level), covariant: the new wind, were pressure not to change
    temperature: Array
    log_ps: Array
    tracers: Array  # (tracer, column, level): advected, and final but for the fixer


class Forced(NamedTuple):
    """The state as physics and nudging left it."""

    u: Array
    v: Array
    temperature: Array
    surface_pressure: Array
    tracers: Array
    ground: Array


class ExplicitTerms:
    def __init__(
        self,
        tiles: Tiles,
        geometry: Geometry,
        vertical: Vertical,
        differences: Differences,
        state: State,
        settings: CubicDynamics,
    ) -> None:
        self._tiles, self._geometry, self._vertical = tiles, geometry, vertical
        self._differences = differences
        self._reference = settings.reference_temperature
        self._limiter = LIMITERS.index(settings.limiter)

        levels, dtype = state.levels.count, state.u.dtype
        groups = math.ceil((_FIRST_TRACER + len(state.tracers)) / WIDTH)
        degree = 5 if settings.interpolation == "quintic" else 3
        self._treatment = Treatment.unbounded(groups, dtype, degree)
        self._treatment.slack.flat[WIDTH + _GROUND :] = 0.0
        self._treatment.bend[1, _GROUND] = settings.terrain_interpolation != "bilinear"

        self._virtual = np.zeros((tiles.rows, levels), dtype)
        self._geopotential = np.zeros((tiles.rows, levels), dtype)
        self._log_ps = np.zeros(tiles.rows, dtype)
        self._faces = np.zeros((tiles.rows, 2, levels), dtype)
        self._gradient = np.zeros((tiles.size, 2, levels), dtype)
        self._departing = np.zeros((tiles.rows, groups, levels, WIDTH), dtype)
        self._arriving = np.zeros((tiles.size, groups, levels, WIDTH), dtype)
        self._right = RightSides(
            np.zeros_like(self._gradient),
            np.zeros_like(state.u),
            np.zeros_like(state.u),
            np.zeros_like(state.tracers.stack),
        )

    def right_sides(
        self, flow: Flow, state: State, trajectories: Trajectories, weights: Weights
    ) -> RightSides:
        forced = Forced(
            state.u,
            state.v,
            state.temperature,
            state.surface_pressure,
            state.tracers.stack,
            state.surface_height,
        )
        self._find_pressure_gradient(flow, state)
        common = (self._geometry, self._vertical, self._limiter, weights, flow, forced)
        known = (self._virtual, self._gradient)
        _depart(*common, *known, self._departing)
        trajectories.interpolate(self._departing, self._treatment, self._arriving)
        _arrive(*common, *known, self._reference, trajectories.points, self._arriving, self._right)
        return self._right

    def _find_pressure_gradient(self, flow: Flow, state: State) -> None:
        """Difference on the faces, then unstagger: the key to the scheme's dispersion (7.4.1)."""
        humidity = state.tracers.get(HUMIDITY, state.u[:0])
        mass = (self._virtual, self._geopotential, self._log_ps)
        _hydrostatic(self._vertical, flow, humidity, state.surface_height, *mass)
        self._tiles.halo.fill(*mass)
        _face_gradient(self._geometry, *mass, self._faces)
        self._differences.gradient(self._faces, self._right.wind, self._gradient)


@kernel
def _hydrostatic(
    vertical: Vertical,
    flow: Flow,
    humidity: Array,
    ground: Array,
    virtual: Array,
    geopotential: Array,
    log_ps: Array,
) -> None:
    for c in range(len(ground)):
        for k in range(virtual.shape[1]):
            moistening = VIRTUAL * humidity[c, k] if len(humidity) else 0.0
            virtual[c, k] = flow.temperature[c, k] * (1.0 + moistening)
        integrate_height(vertical, GRAVITY * ground[c], virtual[c], geopotential[c])
        log_ps[c] = flow.log_ps[c]


@kernel
def _face_gradient(
    geometry: Geometry, virtual: Array, geopotential: Array, log_ps: Array, faces: Array
) -> None:
    """Find Δφ + R Tv Δ ln ps across each face."""
    for c in range(len(geometry.area)):
        for line in range(2):
            ahead = geometry.neighbours[c, line]
            slope = 0.5 * R_DRY * (log_ps[ahead] - log_ps[c])
            for k in range(faces.shape[2]):
                rise = geopotential[ahead, k] - geopotential[c, k]
                faces[c, line, k] = rise + slope * (virtual[ahead, k] + virtual[c, k])


@kernel
def _depart(
    geometry: Geometry,
    vertical: Vertical,
    limiter: int,
    weights: Weights,
    flow: Flow,
    forced: Forced,
    virtual: Array,
    gradient: Array,
    departing: Array,
) -> None:
    """Form the starred brackets of (115), (121), (129) and (130), and advect them vertically."""
    levels, weight = virtual.shape[1], weights.departure
    half_step = 0.5 * (weights.departure + weights.arrival)
    for c in range(len(geometry.area)):
        column, turn = departing[c], weight * geometry.coriolis[c]
        (east_x, east_y), (north_x, north_y) = geometry.from_covariant[c]
        for k in range(levels):
            u, v = flow.wind[0, c, k], flow.wind[1, c, k]
            push_x, push_y = weight * gradient[c, 0, k], weight * gradient[c, 1, k]
            east = 0.5 * (u + forced.u[c, k]) + turn * v - (east_x * push_x + east_y * push_y)
            north = 0.5 * (v + forced.v[c, k]) - turn * u - (north_x * push_x + north_y * push_y)
            for axis in range(3):
                column[0, k, axis] = (
                    east * geometry.compass[c, 0, axis] + north * geometry.compass[c, 1, axis]
                )
            warming = weight * KAPPA * virtual[c, k] * flow.omega_over_p[c, k]
            temperature = 0.5 * (flow.temperature[c, k] + forced.temperature[c, k])
            column[0, k, _TEMPERATURE] = temperature + warming
        for tracer in range(len(forced.tracers)):
            group, lane = divmod(_FIRST_TRACER + tracer, WIDTH)
            for k in range(levels):
                column[group, k, lane] = forced.tracers[tracer, c, k]

        advect_column(vertical, limiter, flow.sigma_dot[c], half_step, column)

        # Reduced to sea level, pressure and temperature are smooth over mountains (section 8).
        ground = forced.ground[c]
        log_ps = 0.5 * (flow.log_ps[c] + math.log(forced.surface_pressure[c] / P0))
        for k in range(levels):
            column[0, k, _TEMPERATURE] += vertical.terrain_lapse[k] * ground
            column[1, k, _LOG_PS] = (
                log_ps + _PER_SCALE_HEIGHT * ground + weight * flow.log_ps_rate[c, k]
            )
            column[1, k, _GROUND] = ground


@kernel
def _arrive(
    geometry: Geometry,
    vertical: Vertical,
    limiter: int,
    weights: Weights,
    flow: Flow,
    forced: Forced,
    virtual: Array,
    gradient: Array,
    reference: float,
    points: Array,
    arriving: Array,
    right: RightSides,
) -> None:
    """Advect the interpolated brackets vertically, and add the terms at the arrival point."""
    levels, weight = virtual.shape[1], weights.arrival
    half_step = 0.5 * (weights.departure + weights.arrival)
    for c in range(len(geometry.area)):
        column = arriving[c]
        up_x, up_y, up_z = geometry.position[c]
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        added_log_ps = 0.5 * (math.log(forced.surface_pressure[c] / P0) - flow.log_ps[c])
        for k in range(levels):
            # Turn the wind along the great circle that ends here. That is the curvature term.
            x, y, z = points[0, c, k], points[1, c, k], points[2, c, k]
            w_x, w_y, w_z = column[0, k, 0], column[0, k, 1], column[0, k, 2]
            span = math.sqrt(x * x + y * y + z * z) + x * up_x + y * up_y + z * up_z
            tilt = (w_x * up_x + w_y * up_y + w_z * up_z) / span
            w_x, w_y, w_z = w_x - tilt * x, w_y - tilt * y, w_z - tilt * z
            column[0, k, 0] = w_x * e_x + w_y * e_y + w_z * e_z
            column[0, k, 1] = w_x * n_x + w_y * n_y + w_z * n_z

            ground = column[1, k, _GROUND]
            column[0, k, _TEMPERATURE] -= vertical.terrain_lapse[k] * ground
            right.log_ps[c, k] = column[1, k, _LOG_PS] - _PER_SCALE_HEIGHT * ground + added_log_ps

        advect_column(vertical, limiter, flow.sigma_dot[c], half_step, column)

        turn = weight * geometry.coriolis[c]
        shrink = 1.0 / (1.0 + turn * turn)
        (east_x, east_y), (north_x, north_y) = geometry.from_covariant[c]
        (x_east, x_north), (y_east, y_north) = geometry.to_covariant[c]
        for k in range(levels):
            push_x, push_y = weight * gradient[c, 0, k], weight * gradient[c, 1, k]
            east = column[0, k, 0] + 0.5 * (forced.u[c, k] - flow.wind[0, c, k])
            north = column[0, k, 1] + 0.5 * (forced.v[c, k] - flow.wind[1, c, k])
            east -= east_x * push_x + east_y * push_y
            north -= north_x * push_x + north_y * push_y
            u, v = shrink * (east + turn * north), shrink * (north - turn * east)  # (133), (134)
            right.wind[c, 0, k] = x_east * u + x_north * v
            right.wind[c, 1, k] = y_east * u + y_north * v

            warming = weight * KAPPA * (virtual[c, k] - reference) * flow.omega_over_p[c, k]
            heating = 0.5 * (forced.temperature[c, k] - flow.temperature[c, k])
            right.temperature[c, k] = column[0, k, _TEMPERATURE] + warming + heating
        for tracer in range(len(forced.tracers)):
            group, lane = divmod(_FIRST_TRACER + tracer, WIDTH)
            for k in range(levels):
                right.tracers[tracer, c, k] = column[group, k, lane]
