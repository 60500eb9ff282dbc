"""The terms of dQ/dt that are not solved for: heating, and the wind's rise along sloping levels.

That rise comes from the core's own advection of ln ps. Any other estimate would not cancel ω over
fine ridges, and false waves would stand there. The terrain's share of X and the ground's w lag
together by one step, so the lag acts as inertia and not as compression. The rest must not lag:
short sound waves tilt the levels anew in every step, and would grow in shear.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.cubic.continuity import Layers, Motion, solve_continuity
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import matrix_at, transformed
from ccam.cores.cubic.nonhydrostatic.fields import (
    GAMMA,
    Pressures,
    Terms,
    below_less_above,
    lay_out,
    pressure_in,
)
from ccam.cores.cubic.operators import Operators
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import lane_count, load, load_within, scratch, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded


class Fixed(NamedTuple):
    pressures: Pressures
    from_covariant: Array
    ground_scale: Array  # by column: the ground's rise for a unit fall of the terrain's ℓ
    gravity: float
    seconds: float

    @classmethod
    def of(cls, operators: Operators, gravity: float, seconds: float, dtype: np.dtype) -> "Fixed":
        scale = R_DRY / gravity * standard_temperature(P0 * np.exp(operators.terrain.log_ps))
        pressures = Pressures.of(operators.vertical.levels, dtype)
        return cls(pressures, operators.geometry.from_covariant, scale, gravity, float(seconds))


class Known(NamedTuple):
    flow: Flow
    excess: Array
    heated: Array  # the temperature that physics and nudging left; not padded
    virtual_temperature: Array
    pressure_gradient: Array  # covariant: g times the slope of the isobars


@threaded
def find_terms(part: Part, fixed: Fixed, known: Known, terms: Terms) -> None:
    """Find the terms of time τ. They include X along the isobars' own slope."""
    pressures, flow, gradient = fixed.pressures, known.flow, known.pressure_gradient
    rows = scratch((2, gradient.shape[2] + 2 * lane_count(gradient)), gradient)
    for c in share(part, len(terms.ps)):
        ps = terms.ps[c] = np.exp(flow.log_ps[c])
        terms.ground_w[c] = -fixed.ground_scale[c] * flow.terrain_rate[c, pressures.levels - 1]
        lay_out(flow.wind[0, c], pressures.levels, rows[0])
        lay_out(flow.wind[1, c], pressures.levels, rows[1])
        to_compass = matrix_at(fixed.from_covariant, c)
        for k in registers(gradient):
            is_level = load(pressures.is_level, (k,))
            gas = R_DRY * load(known.virtual_temperature, (c, k)) + (1.0 - is_level)
            gas *= 1.0 - (1.0 - KAPPA) * load(known.excess, (c, k))
            per_pressure = gas / pressure_in(pressures.level, ps, k)
            geopotential_step = per_pressure * pressure_in(pressures.thickness, ps, k)

            east, north = transformed(
                to_compass, load(gradient, (0, c, k)), load(gradient, (1, c, k))
            )
            shear = east * below_less_above(rows[0], k) + north * below_less_above(rows[1], k)
            x = 0.5 * shear / geopotential_step

            temperature = load(flow.temperature, (c, k))
            warming = load_within(known.heated, (c, k)) - temperature
            heating = warming / (fixed.seconds * temperature + (1.0 - is_level))
            store(terms.source, (c, k), GAMMA * is_level * (heating - x))
            store(terms.depth, (c, k), (1.0 / fixed.gravity) * geopotential_step)
            outflow = load(flow.divergence, (c, k)) + load(flow.terrain_rate, (c, k))
            store(terms.mass_divergence, (c, k), outflow)


@threaded
def complete_source(
    part: Part, pressures: Pressures, layers: Layers, weight: Array, log_ps_side: Array, old: Flow,
    terms: Terms,
) -> None:  # fmt: skip
    """Add X along the levels' slope against the isobars, now that ln ps has been advected.

    Also find dQ/dt, but for ∂w/∂z, as it would be were the divergence to last.
    """
    work = scratch((3, log_ps_side.shape[1]), log_ps_side)
    row = scratch((log_ps_side.shape[1] + 2 * lane_count(work),), work)
    motion = Motion(work[0], work[1], work[2])
    for c in share(part, len(weight)):
        ps, divergence = terms.ps[c], old.divergence[c]
        solve_continuity(
            layers, weight[c], 1.0 / ps, log_ps_side[c], divergence, old.terrain_rate[c], motion
        )
        lay_out(motion.log_ps_rate, pressures.levels, row)
        for k in registers(work):
            following = ps * load(pressures.level, (1, k)) / pressure_in(pressures.thickness, ps, k)
            source = load(terms.source, (c, k)) + 0.5 * GAMMA * following * below_less_above(row, k)
            rate = source - GAMMA * load(divergence, (k,)) - load(motion.omega_over_p, (k,))
            store(terms.source, (c, k), source)
            store(terms.prediction, (c, k), rate)
