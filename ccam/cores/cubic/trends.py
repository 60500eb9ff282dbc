"""Extrapolation of the terms that are not solved for implicitly, for second order in time.

They are wanted at τ + 1 as well as at τ. Each is given its change over the last step, at the
departure point, which is where that is stable (Hortal 2002).
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import GRAVITY
from ccam.cores.cubic.geometry import Geometry
from ccam.cores.cubic.vertical import Terrain
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.parallel.tiles import Tiles

PUSH_EAST, PUSH_NORTH, WARMING, SIGMA_DOT = range(4)

# Stable air swings up and down a slope at the frequency N × slope, and extrapolation feeds that
# swing. So it fades out where the slope times the step passes these seconds, about 0.1/N.
_STEEP = 5.0


class Trends(NamedTuple):
    earlier: Array  # (column, term, padded level): the terms one step ago
    share: Array  # by column: how much of the extrapolation is made, of the wind as well

    @classmethod
    def of(
        cls, tiles: Tiles, geometry: Geometry, terrain: Terrain, work: Workspace, seconds: float
    ) -> "Trends":
        height = terrain.geopotential / GRAVITY
        rises = abs(tiles.with_halo(height)[geometry.neighbours] - height[:, None])
        slope = rises.max(axis=1) / tiles.width
        nearby = np.maximum(slope, tiles.with_halo(slope)[geometry.neighbours].max(axis=1))
        steepness = np.square(nearby * seconds / _STEEP)
        earlier = aligned_zeros((tiles.size, 4, work.wind.shape[2]), work.wind.dtype)
        return cls(earlier, 1.0 / (1.0 + steepness * steepness))


@inline
def change_in(trends: Trends, c: int, term: int, k: int, now: Lanes) -> Lanes:
    """Return how a term has changed since the last step, and remember it for the next."""
    change = now - load(trends.earlier, (c, term, k))
    store(trends.earlier, (c, term, k), now)
    return change
