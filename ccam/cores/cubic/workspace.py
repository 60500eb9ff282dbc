"""The arrays that live for less than a step. They are made once, so a step allocates nothing.

Levels are padded with zeros to whole registers, and every kernel keeps the padding at zero.
"""

import math

import numpy as np

from ccam.kernels.arrays import aligned_zeros, padded
from ccam.parallel.tiles import Tiles

# The fields that travel along a trajectory. Those from EAST on are advected vertically too.
# Between departure and arrival the wind is Cartesian, in the places UP, EAST and NORTH.
LOG_PS, GROUND, UP, EAST, NORTH, TEMPERATURE, FIRST_TRACER = range(7)


class Workspace:
    def __init__(self, tiles: Tiles, levels: int, tracers: int, dtype: np.dtype) -> None:
        rows, size, depth = tiles.rows, tiles.size, padded(levels, dtype)
        self.fields = 4 * math.ceil((FIRST_TRACER + tracers) / 4)

        self.travel = aligned_zeros((rows, depth, 4), dtype)
        """How far the wind goes in a step: a Cartesian vector in units of the planet's radius."""
        self.bundle = aligned_zeros((rows, self.fields * depth), dtype)
        """The fields that travel, laid out for interpolation."""
        self.wind = aligned_zeros((2, rows, depth), dtype)
        """Covariant components at the centres, along each grid line."""
        self.faces = aligned_zeros((2, rows, depth), dtype)
        self.mass = aligned_zeros((2, rows, depth), dtype)
        """Geopotential and virtual temperature."""
        self.surface = np.zeros(rows, dtype)
        """ln ps, with its halo."""
        self.temperature, self.log_ps = aligned_zeros((2, size, depth), dtype)
        """The right sides of their equations."""
        self.tracers = aligned_zeros((tracers, size, levels), dtype)
        """Advected, and final but for the fixer."""

        # What comes later in the step takes over memory that is free by then.
        self.divergence, self.change = self.mass
        self.smoothed, self.potential = self.bundle.reshape(-1)[: 8 * rows * depth].reshape(
            2, rows, 4, depth
        )
