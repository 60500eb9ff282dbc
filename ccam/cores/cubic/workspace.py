"""The arrays that live for less than a step. They are made once, so a step allocates nothing.

Levels are padded with zeros to whole registers, and every kernel keeps the padding at zero.
"""

import numpy as np

from ccam.cores.cubic.interleaving import interleaved
from ccam.cores.cubic.vertical import MassField
from ccam.kernels.arrays import aligned_zeros, padded
from ccam.parallel.tiles import Tiles

# The fields that are carried along a trajectory, in their order. The wind is Cartesian. Any
# non-hydrostatic fields follow, and then the tracers. Where ℓ of `terrain.py` is carried too, it
# takes the last place.
LOG_PS, WIND_X, WIND_Y, WIND_Z, TEMPERATURE, FIRST_EXTRA = range(6)


class Workspace:
    """Names that share an array are in use one after another, which keeps it in the cache."""

    def __init__(
        self, tiles: Tiles, levels: int, extras: int, passengers: int, dtype: np.dtype
    ) -> None:
        """`passengers` counts the tracers, and ℓ if it is carried."""
        rows, size, depth = tiles.rows, tiles.size, padded(levels, dtype)
        fields = FIRST_EXTRA + extras + passengers
        shared = aligned_zeros((max(fields, 8) * rows, depth), dtype)

        self.displacement = interleaved(aligned_zeros((3 * rows, depth), dtype), 3)
        """How far the wind goes in a step: a Cartesian vector in units of the planet's radius."""
        self.carried = interleaved(shared[: fields * rows], fields)
        """The fields to be interpolated to the departure points."""
        self.extras = aligned_zeros((extras, size, depth), dtype)
        """The non-hydrostatic brackets, and then their values at the departure points."""
        self.log_ps = np.zeros(rows, dtype)
        self.temperature_side, self.log_ps_side = aligned_zeros((2, size, depth), dtype)
        """The right sides of their equations."""
        self.faces = aligned_zeros((2, rows, depth), dtype)
        """A staggered vector's covariant components, along each grid line."""

        centres = aligned_zeros((2, rows, depth), dtype)
        self.pressure_gradient = centres
        """Covariant."""
        self.arrival_wind = centres
        """Eastward and northward: what the wind gains at the arrival point."""
        self.covariant_wind = centres

        scalars = aligned_zeros((4, rows, depth), dtype)
        self.mass = MassField(*scalars)
        self.mass_with_halo = scalars[:3]
        """Those of its fields that are differenced."""
        self.p_increment = scalars[0]

        self.diffused, self.hyperviscous = (
            interleaved(each, 4) for each in shared[: 8 * rows].reshape(2, 4 * rows, depth)
        )
        self.curvature = interleaved(scalars.reshape(4 * rows, depth), 4)
        """These three hold Cartesian wind and temperature, and what diffusion makes of them."""
