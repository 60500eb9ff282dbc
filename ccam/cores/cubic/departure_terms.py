"""Each equation's terms at time τ, in one column c. `explicit.py` says how they are used.

A tendency acts for `weights.departure` seconds at the departure point, and for `weights.arrival`
at the arrival point. What physics and nudging changed since the last step is shared equally between
the two (section 10.2). So each function has two results. One is the bracket: the field plus its
tendency over `weights.departure`, which will be carried from here. The other is the terms of the
trajectory that ends here.

`trajectories.py` finds the departure points, `stencils.py` locates them, and `interpolation.py`
takes values there.
"""

import math
from typing import NamedTuple

from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.cubic.extrapolation import ETA_DOT, N_T, N_U, N_V, growth
from ccam.cores.cubic.flow import Flow, Forced, Weights
from ccam.cores.cubic.geometry import Geometry, cartesian, compass_at, matrix_at, transformed
from ccam.cores.cubic.terrain import Terrain
from ccam.cores.cubic.vertical import MassField
from ccam.cores.cubic.workspace import (
    LOG_PS,
    TEMPERATURE,
    WIND_X,
    WIND_Y,
    WIND_Z,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, load_within, store
from ccam.kernels.lanes import prefetch_column, registers


class Known(NamedTuple):
    """The atmosphere at time τ."""

    flow: Flow
    forced: Forced
    mass: MassField
    log_ps: Array  # with its halo
    pressure_gradient: Array  # covariant: ∇φ + R Tv ∇ln p
    weights: Weights
    reference_temperature: float  # T̄
    earlier: Array  # the terms that are extrapolated, as they were a step ago
    lead: Array  # by column: the seconds for which their growth acts


@inline
def prefetch_known(known: Known, c: int) -> None:
    flow, forced, mass, gradient = known.flow, known.forced, known.mass, known.pressure_gradient
    prefetch_column(c, (flow.wind[0], flow.wind[1], flow.temperature, flow.omega_over_p))
    prefetch_column(c, (flow.eta_dot, flow.log_ps_rate, flow.terrain_rate))
    prefetch_column(c, (forced.u, forced.v, forced.temperature, gradient[0], gradient[1]))
    prefetch_column(c, (mass.virtual_temperature, mass.effective_temperature))


@inline
def momentum(
    geometry: Geometry,
    known: Known,
    c: int,
    bracket: Array,
    at_arrival: Array,
) -> None:
    """dV/dt = -f k × V - ∇φ - R Tv ∇ln p, in eastward and northward parts: (129), (130).

    The arrival point takes the pressure gradient of time τ. The implicit step adds its change,
    all but that of the nonlinear term -R (Tv - T̄) ∇ln ps, which is extrapolated.
    """
    flow, forced, lead = known.flow, known.forced, known.lead[c]
    early, late = known.weights.departure[c], known.weights.arrival[c]
    to_compass = matrix_at(geometry.from_covariant, c)
    coriolis = early * geometry.coriolis[c]
    ahead_i, ahead_j, behind_i, behind_j = geometry.neighbours[c]
    per_kelvin_u, per_kelvin_v = transformed(
        to_compass,
        0.5 * R_DRY * (known.log_ps[behind_i] - known.log_ps[ahead_i]),
        0.5 * R_DRY * (known.log_ps[behind_j] - known.log_ps[ahead_j]),
    )
    for k in registers(flow.wind):
        anomaly = load(known.mass.effective_temperature, (c, k)) - known.reference_temperature
        nonlinear_u = lead * growth(known.earlier, N_U, anomaly * per_kelvin_u, c, k)  # (131)
        nonlinear_v = lead * growth(known.earlier, N_V, anomaly * per_kelvin_v, c, k)  # (132)
        u, v = load(flow.wind, (0, c, k)), load(flow.wind, (1, c, k))
        forcing_u = 0.5 * (load_within(forced.u, (c, k)) - u)
        forcing_v = 0.5 * (load_within(forced.v, (c, k)) - v)
        gradient_u, gradient_v = transformed(
            to_compass,
            load(known.pressure_gradient, (0, c, k)),
            load(known.pressure_gradient, (1, c, k)),
        )

        u_star = u + forcing_u + coriolis * v - early * gradient_u + nonlinear_u
        v_star = v + forcing_v - coriolis * u - early * gradient_v + nonlinear_v
        store(bracket, (0, k), u_star)
        store(bracket, (1, k), v_star)
        store(at_arrival, (0, c, k), forcing_u - late * gradient_u)
        store(at_arrival, (1, c, k), forcing_v - late * gradient_v)


@inline
def thermodynamic(known: Known, c: int, column: Array, at_arrival: Array) -> None:
    """dT/dt = κ Tv ω/p: (121). The implicit step adds κ T̄ ω/p at the arrival point."""
    flow, lead = known.flow, known.lead[c]
    early, late = known.weights.departure[c], known.weights.arrival[c]
    for k in registers(flow.temperature):
        temperature = load(flow.temperature, (c, k))
        virtual = load(known.mass.virtual_temperature, (c, k))
        anomaly = virtual - known.reference_temperature
        forcing = 0.5 * (load_within(known.forced.temperature, (c, k)) - temperature)
        compression = KAPPA * load_within(flow.omega_over_p, (c, k))

        adiabatic = early * virtual * compression
        adiabatic += lead * growth(known.earlier, N_T, anomaly * compression, c, k)  # (120)
        store(column, (TEMPERATURE, k), temperature + forcing + adiabatic)
        store(at_arrival, (c, k), forcing + late * anomaly * compression)


@inline
def continuity(known: Known, c: int, column: Array, at_arrival: Array) -> None:
    """d ln ps/dt = r on each level: (115). The implicit step adds r at the arrival point."""
    flow, early = known.flow, known.weights.departure[c]
    forcing = 0.5 * (math.log(known.forced.surface_pressure[c] / P0) - flow.log_ps[c])
    for k in registers(flow.log_ps_rate):
        rate = load(flow.log_ps_rate, (c, k))
        store(column, (LOG_PS, k), flow.log_ps[c] + forcing + early * rate)
        store(at_arrival, (c, k), 0.0 * rate + forcing)


@inline
def vertical_velocity(known: Known, c: int, result: Array) -> None:
    """Find η̇ for the first half of vertical advection, which makes the whole extrapolation."""
    lead = known.lead[c] / known.weights.half_step
    for k in registers(result):
        now = load(known.flow.eta_dot, (c, k))
        store(result, (k,), now + lead * growth(known.earlier, ETA_DOT, now, c, k))


@inline
def remove_terrain(terrain: Terrain, known: Known, c: int, column: Array) -> None:
    """Take ℓ's own bracket out of those of ln ps and temperature: (164), (166)."""
    early = known.weights.departure[c]
    for k in registers(terrain.lapse):
        ground = terrain.log_ps[c] + early * load(known.flow.terrain_rate, (c, k))
        temperature = load(column, (TEMPERATURE, k)) - ground * load(terrain.lapse, (k,))
        store(column, (TEMPERATURE, k), temperature)
        store(column, (LOG_PS, k), load(column, (LOG_PS, k)) - ground)
        if not terrain.is_eulerian:
            store(column, (len(column) - 1, k), ground)


@inline
def cartesian_wind(compass: Array, c: int, wind: Array, column: Array) -> None:
    """Cartesian components are smooth across the poles and the panels' edges."""
    axes = compass_at(compass, c)
    for k in registers(wind):
        x, y, z = cartesian(axes, load(wind, (0, k)), load(wind, (1, k)))
        store(column, (WIND_X, k), x)
        store(column, (WIND_Y, k), y)
        store(column, (WIND_Z, k), z)
