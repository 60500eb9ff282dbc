"""Extrapolation of the terms that are not solved for implicitly, for second order in time.

They are wanted at τ + 1 as well as at τ. Each is given its change over the last step, at the
departure point, which is where that is stable (SETTLS: Hortal 2002).
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import GRAVITY
from ccam.cores.cubic.terrain import Terrain
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.parallel.tiles import Tiles

# The terms: N_u and N_v of (131) and (132), N_T of (120), and the vertical velocity.
N_U, N_V, N_T, SIGMA_DOT = range(4)

# Stable air oscillates up and down a slope at the frequency N × slope, and extrapolation amplifies
# that. So it fades out where the slope times the step passes these seconds, about 0.1/N.
_STEEP = 5.0


class Extrapolation(NamedTuple):
    earlier: Array  # (column, term, padded level): the terms one step ago
    fraction: Array  # by column: how much of the extrapolation is made, of the wind as well
    seconds: float  # for which a term's change acts; none on the first step

    @classmethod
    def of(cls, tiles: Tiles, terrain: Terrain, seconds: float) -> "Extrapolation":
        height = terrain.geopotential / GRAVITY
        rises = abs(tiles.with_halo(height)[tiles.neighbours] - height[:, None])
        slope = rises.max(axis=1) / tiles.width
        nearby = np.maximum(slope, tiles.with_halo(slope)[tiles.neighbours].max(axis=1))
        steepness = np.square(nearby * seconds / _STEEP)
        earlier = aligned_zeros((tiles.size, 4, len(terrain.lapse)), terrain.lapse.dtype)
        return cls(earlier, 1.0 / (1.0 + steepness * steepness), 0.0)


@inline
def extrapolated(extrapolation: Extrapolation, term: int, now: Lanes, c: int, k: int) -> Lanes:
    """Return what a term's growth adds over the step, and remember the term for the next."""
    change = now - load(extrapolation.earlier, (c, term, k))
    store(extrapolation.earlier, (c, term, k), now)
    return extrapolation.seconds * extrapolation.fraction[c] * change
