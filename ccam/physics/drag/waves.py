"""What all gravity waves share: the stability that they meet, and the force when they break."""

import numpy as np

from ccam.constants import CP_DRY, R_DRY
from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air

_LID = 1000.0  # Pa: flux that passes this is spread through the air above, and not lost to space
_LEAST_STABILITY = 1e-6


@inline
def stability(air: Air, c: int, k: int) -> float:
    """Return N² at the top of a layer, as for dry air, and never quite neutral."""
    above, below = np.float64(air.temperature[c, k - 1]), np.float64(air.temperature[c, k])
    gradient = (above - below) / (air.height[c, k - 1] - air.height[c, k]) + air.gravity / CP_DRY
    return max(2.0 * air.gravity * gradient / (above + below), _LEAST_STABILITY)


@inline
def interface_density(air: Air, c: int, k: int) -> float:
    temperature = 0.5 * (air.temperature[c, k - 1] + air.temperature[c, k])
    return air.interface_pressure[c, k] / (R_DRY * temperature)


@inline
def share_through_top(air: Air, c: int, k: int) -> float:
    """Return the most of the flux into a layer that may leave it: none, from the highest."""
    edges = air.interface_pressure[c]
    spread = min(edges[k + 1], max(_LID, edges[1])) - edges[0]
    return min((edges[k] - edges[0]) / spread, 1.0)


@inline
def accelerate(air: Air, c: int, k: int, du: float, dv: float) -> float:
    """Change the wind, and return the kinetic energy gained by each kilogram."""
    gain = du * (air.u[c, k] + 0.5 * du) + dv * (air.v[c, k] + 0.5 * dv)
    air.u[c, k] += du
    air.v[c, k] += dv
    return gain
