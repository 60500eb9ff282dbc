"""Advection over mountains (section 8).

Along a level, most of the change in ln ps and in temperature merely follows the ground. That part
is ℓ, the standard atmosphere's ln ps, and a multiple of it. It is taken out of both fields, so
that what is interpolated is smooth, and is advected apart.

The paper interpolates ℓ to the departure point. By default its advection V·∇ℓ is instead a tendency
like any other (Ritchie and Tanguay 1996), found from the same fluxes as the divergence. Then the
terrain makes and destroys no air, and does not resonate with the step.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import standard_pressure, standard_temperature
from ccam.constants import CP_DRY, GRAVITY, KAPPA, LAPSE_RATE, P0, R_DRY
from ccam.cores.cubic.differences import Lines
from ccam.cores.cubic.vertical import Vertical
from ccam.kernels.arrays import Array, with_padding
from ccam.parallel.tiles import Tiles

_TEMPERATURE = 250.0  # at which static stability is estimated


class Terrain(NamedTuple):
    geopotential: Array
    log_ps: Array  # ℓ
    lapse: Array  # by padded level: ∂T/∂ℓ along it, (166)
    to_faces: Array  # (column, 4): V·∇ℓ is the sum of these times the faces' shares of divergence
    slope: Array  # the steepest beside each column, in heights that the Earth's gravity would give
    buoyancy: Array  # by padded level: N β, so that air oscillates along it at this times the slope
    is_eulerian: bool  # if not, ℓ is interpolated and `to_faces` is zero

    @classmethod
    def of(
        cls, tiles: Tiles, lines: Lines, vertical: Vertical, state: State, is_eulerian: bool
    ) -> "Terrain":
        ps = standard_pressure(state.weight * state.surface_height)
        gamma = np.clip(5.0 * vertical.eta - 1.0, 0.0, 1.0)  # (167)-(169)
        per_log_p = R_DRY * LAPSE_RATE / GRAVITY * standard_temperature(P0 * vertical.eta)
        lapse = with_padding(gamma * per_log_p * vertical.following, state.u.dtype)

        # With these values on the faces, ∇·(ps V) is of fourth order.
        along = tiles.with_halo(ps)[lines.rows] / ps[:, None, None] - 1.0
        ahead, behind = (
            (7.0 * (along[..., i + 1] + along[..., i + 2]) - (along[..., i] + along[..., i + 3]))
            / 12
            for i in (1, 0)
        )
        to_faces = is_eulerian * np.c_[ahead, behind]
        geopotential = state.planet.gravity * state.surface_height
        stability = 1.0 - gamma * per_log_p / (KAPPA * _TEMPERATURE)
        frequency = GRAVITY * np.sqrt(stability / (CP_DRY * _TEMPERATURE))
        buoyancy = with_padding(is_eulerian * frequency * vertical.following, state.u.dtype)
        slope = _steepest_slope(tiles, state.weight * state.surface_height)
        return cls(geopotential, np.log(ps / P0), lapse, to_faces, slope, buoyancy, is_eulerian)


def _steepest_slope(tiles: Tiles, height: Array) -> Array:
    rises = abs(tiles.with_halo(height)[tiles.neighbours] - height[:, None])
    slope = rises.max(axis=1) / tiles.width
    return np.maximum(slope, tiles.with_halo(slope)[tiles.neighbours].max(axis=1))


def steepness(terrain: Terrain, seconds: float) -> Array:
    """Return a number that goes from 0 on a plain to 1 beside slopes that are steep for the step.

    Stable air oscillates up and down a slope at the frequency N × slope. The number is a half where
    that oscillation turns through 0.05 radians in a step, for N = 0.01/s.
    """
    squared = np.square(terrain.slope * seconds / 5.0)
    return 1.0 - 1.0 / (1.0 + squared * squared)
