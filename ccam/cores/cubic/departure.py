"""Each equation's terms at time τ, in one column c. `explicit.py` says how they are used.

A tendency acts for `weights.departure` seconds at the departure point, and for `weights.arrival`
at the arrival point. What physics and nudging changed since the last step is shared equally between
the two (section 10.2). So each function has two results: the bracket, which will be carried from
here, and the terms of the trajectory that ends here.
"""

import math
from typing import NamedTuple

from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.cubic.extrapolation import N_T, N_U, N_V, SIGMA_DOT, Extrapolation, extrapolated
from ccam.cores.cubic.flow import Flow, Forced, Weights
from ccam.cores.cubic.geometry import Geometry, cartesian, compass_at, matrix_at, transformed
from ccam.cores.cubic.terrain import LOG_PS_LAPSE, Terrain
from ccam.cores.cubic.workspace import (
    LOG_PS,
    SURFACE_GEOPOTENTIAL,
    TEMPERATURE,
    WIND_X,
    WIND_Y,
    WIND_Z,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, load_within, store
from ccam.kernels.lanes import registers


class Known(NamedTuple):
    """The atmosphere at time τ."""

    flow: Flow
    forced: Forced
    virtual_temperature: Array
    log_ps: Array  # with its halo
    pressure_gradient: Array  # covariant: ∇φ + R Tv ∇ln ps
    weights: Weights
    reference_temperature: float  # T̄


@inline
def momentum(
    geometry: Geometry,
    known: Known,
    extrapolation: Extrapolation,
    c: int,
    bracket: Array,
    at_arrival: Array,
) -> None:
    """dV/dt = -f k × V - ∇φ - R Tv ∇ln ps, in eastward and northward parts: (129), (130).

    The arrival point takes the pressure gradient of time τ. The implicit step adds its change,
    all but that of the nonlinear term -R (Tv - T̄) ∇ln ps, which is extrapolated.
    """
    flow, forced, weights = known.flow, known.forced, known.weights
    to_compass = matrix_at(geometry.from_covariant, c)
    coriolis = weights.departure * geometry.coriolis[c]
    ahead_i, ahead_j, behind_i, behind_j = geometry.neighbours[c]
    per_kelvin_u, per_kelvin_v = transformed(
        to_compass,
        0.5 * R_DRY * (known.log_ps[behind_i] - known.log_ps[ahead_i]),
        0.5 * R_DRY * (known.log_ps[behind_j] - known.log_ps[ahead_j]),
    )
    for k in registers(flow.wind):
        anomaly = load(known.virtual_temperature, (c, k)) - known.reference_temperature
        nonlinear_u = extrapolated(extrapolation, N_U, anomaly * per_kelvin_u, c, k)  # (131)
        nonlinear_v = extrapolated(extrapolation, N_V, anomaly * per_kelvin_v, c, k)  # (132)
        u, v = load(flow.wind, (0, c, k)), load(flow.wind, (1, c, k))
        forcing_u = 0.5 * (load_within(forced.u, (c, k)) - u)
        forcing_v = 0.5 * (load_within(forced.v, (c, k)) - v)
        gradient_u, gradient_v = transformed(
            to_compass,
            load(known.pressure_gradient, (0, c, k)),
            load(known.pressure_gradient, (1, c, k)),
        )

        u_star = u + forcing_u + coriolis * v - weights.departure * gradient_u + nonlinear_u
        v_star = v + forcing_v - coriolis * u - weights.departure * gradient_v + nonlinear_v
        store(bracket, (0, k), u_star)
        store(bracket, (1, k), v_star)
        store(at_arrival, (0, c, k), forcing_u - weights.arrival * gradient_u)
        store(at_arrival, (1, c, k), forcing_v - weights.arrival * gradient_v)


@inline
def thermodynamic(
    known: Known, extrapolation: Extrapolation, c: int, column: Array, at_arrival: Array
) -> None:
    """dT/dt = κ Tv ω/p: (121). The implicit step adds κ T̄ ω/p at the arrival point."""
    flow, weights = known.flow, known.weights
    for k in registers(flow.temperature):
        temperature = load(flow.temperature, (c, k))
        virtual = load(known.virtual_temperature, (c, k))
        anomaly = virtual - known.reference_temperature
        forcing = 0.5 * (load_within(known.forced.temperature, (c, k)) - temperature)
        compression = KAPPA * load_within(flow.omega_over_p, (c, k))

        adiabatic = weights.departure * virtual * compression
        adiabatic += extrapolated(extrapolation, N_T, anomaly * compression, c, k)  # (120)
        store(column, (TEMPERATURE, k), temperature + forcing + adiabatic)
        store(at_arrival, (c, k), forcing + weights.arrival * anomaly * compression)


@inline
def continuity(terrain: Terrain, known: Known, c: int, column: Array, at_arrival: Array) -> None:
    """d ln ps/dt = -(D + ∂σ̇/∂σ) on each level: (115). ln ps is reduced to sea level: (164)."""
    flow, ground = known.flow, terrain.geopotential[c]
    forcing = 0.5 * (math.log(known.forced.surface_pressure[c] / P0) - flow.log_ps[c])
    at_sea_level = flow.log_ps[c] + forcing + LOG_PS_LAPSE * ground
    for k in registers(flow.log_ps_rate):
        rate = load(flow.log_ps_rate, (c, k))
        store(column, (LOG_PS, k), at_sea_level + known.weights.departure * rate)
        store(column, (SURFACE_GEOPOTENTIAL, k), 0.0 * rate + ground)
        store(at_arrival, (c, k), 0.0 * rate + forcing)


@inline
def vertical_velocity(
    sigma_dot: Array, extrapolation: Extrapolation, half_step: float, c: int, result: Array
) -> None:
    """Find σ̇ for the first half of vertical advection, which makes the whole extrapolation."""
    for k in registers(result):
        now = load(sigma_dot, (c, k))
        growth = extrapolated(extrapolation, SIGMA_DOT, now, c, k)
        store(result, (k,), now + (1.0 / half_step) * growth)


@inline
def prepare_to_carry(compass: Array, terrain: Terrain, c: int, wind: Array, column: Array) -> None:
    """Make the fields smooth along a level: wind Cartesian, and temperature at sea level (166)."""
    ground, axes = terrain.geopotential[c], compass_at(compass, c)
    for k in registers(terrain.lapse):
        x, y, z = cartesian(axes, load(wind, (0, k)), load(wind, (1, k)))
        store(column, (WIND_X, k), x)
        store(column, (WIND_Y, k), y)
        store(column, (WIND_Z, k), z)
        at_sea_level = load(column, (TEMPERATURE, k)) + ground * load(terrain.lapse, (k,))
        store(column, (TEMPERATURE, k), at_sea_level)
