"""Interpolation over mountains (section 8).

Reduced to sea level, pressure and temperature are smooth along a level. So they are carried in
that form, and are brought back to the height of the ground at the departure point.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import GRAVITY, LAPSE_RATE, R_DRY
from ccam.kernels.arrays import Array, with_padding

LOG_PS_LAPSE = 1.0 / (R_DRY * 300.0)
"""How ln ps falls as the surface geopotential rises: (164)."""


class Terrain(NamedTuple):
    geopotential: Array
    lapse: Array  # by padded level: how temperature along it falls as that rises, (166)

    @classmethod
    def of(cls, state: State) -> "Terrain":
        gamma = np.clip(5.0 * state.levels.b_full - 1.0, 0.0, 1.0)  # (167)-(169)
        lapse = with_padding(LAPSE_RATE / GRAVITY * gamma, state.u.dtype)
        return cls(state.planet.gravity * state.surface_height, lapse)
