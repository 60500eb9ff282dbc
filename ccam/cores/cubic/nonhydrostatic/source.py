"""The terms of dQ/dt that are not solved for: heating, and the wind's rise along sloping levels.

That rise comes from the core's own advection of ln ps. Any other estimate would not cancel ω over
fine ridges, and false waves would stand there. X and the ground's w lag together by one step, so
the lag acts as inertia and not as compression. That is stable on slopes of under 45°.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.constants import KAPPA, P0, R_DRY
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
    pressures, flow, gradient = fixed.pressures, known.flow, known.pressure_gradient
    rows = scratch((3, gradient.shape[2] + 2 * lane_count(gradient)), gradient)
    for c in share(part, len(terms.ps)):
        ps = terms.ps[c] = np.exp(flow.log_ps[c])
        terms.ground_w[c] = -fixed.ground_scale[c] * flow.terrain_rate[c, pressures.levels - 1]
        lay_out(flow.wind[0, c], pressures.levels, rows[0])
        lay_out(flow.wind[1, c], pressures.levels, rows[1])
        lay_out(flow.log_ps_rate[c], pressures.levels, rows[2])
        to_compass = matrix_at(fixed.from_covariant, c)
        for k in registers(gradient):
            is_level = load(pressures.is_level, (k,))
            gas = R_DRY * load(known.virtual_temperature, (c, k)) + (1.0 - is_level)
            gas *= 1.0 - (1.0 - KAPPA) * load(known.excess, (c, k))
            per_pressure = gas / pressure_in(pressures.level, ps, k)
            geopotential_step = per_pressure * pressure_in(pressures.thickness, ps, k)

            # The level's slope is that of the isobars, and its own against them.
            east, north = transformed(
                to_compass, load(gradient, (0, c, k)), load(gradient, (1, c, k))
            )
            shear = east * below_less_above(rows[0], k) + north * below_less_above(rows[1], k)
            shear -= (
                per_pressure * ps * load(pressures.level, (1, k)) * below_less_above(rows[2], k)
            )
            x = 0.5 * shear / geopotential_step

            temperature = load(flow.temperature, (c, k))
            warming = load_within(known.heated, (c, k)) - temperature
            heating = warming / (fixed.seconds * temperature + (1.0 - is_level))
            store(terms.source, (c, k), GAMMA * is_level * (heating - x))
            store(terms.depth, (c, k), (1.0 / fixed.gravity) * geopotential_step)
            outflow = load(flow.divergence, (c, k)) + load(flow.terrain_rate, (c, k))
            store(terms.mass_divergence, (c, k), outflow)
