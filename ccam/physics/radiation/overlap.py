"""Exponential-random overlap of cloud in adjacent layers (Hogan and Illingworth 2000)."""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.physics.radiation.profiles import CLEAR, CLOUDY, Clouds

DOWNWARD, UPWARD = 0, 1


@inline
def _chances(leaving: float, entering: float, both: float) -> tuple[float, float]:
    """Return the chances that a ray enters cloud, as it leaves clear air and as it leaves cloud."""
    from_clear = (entering - both) / max(1.0 - leaving, 1e-9)
    return min(max(from_clear, 0.0), 1.0), min(both / max(leaving, 1e-9), 1.0)


@kernel
def find_overlap(clouds: Clouds, c: int, chance: Array) -> float:
    """Return a column's total cover, and find the chance that a ray enters each layer's cloud.

    `chance` is shaped (direction, the region that the ray leaves, the layer that it enters).
    """
    above, clear_sky = 0.0, 1.0
    for k in range(clouds.fraction.shape[1]):
        here, alpha = float(clouds.fraction[c, k]), float(clouds.overlap[c, k])
        both = alpha * min(above, here) + (1.0 - alpha) * above * here
        chance[DOWNWARD, CLEAR, k], chance[DOWNWARD, CLOUDY, k] = _chances(above, here, both)
        if k:
            chance[UPWARD, CLEAR, k - 1], chance[UPWARD, CLOUDY, k - 1] = _chances(
                here, above, both
            )
        clear_sky *= 1.0 - chance[DOWNWARD, CLEAR, k]
        above = here
    chance[UPWARD, CLEAR, -1], chance[UPWARD, CLOUDY, -1] = 0.0, 1.0  # reflection keeps its region
    return 1.0 - clear_sky
