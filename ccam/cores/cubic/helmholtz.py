"""One Helmholtz equation for each vertical mode (section 7.6):

    P - stiffness[mode] Σ coupling[face] (P[neighbour] - P) = right side.

All modes are solved together, so they share their messages. They are ordered fastest first,
and the slow ones at the end drop out after a sweep or two. Arrays are shaped (group, row, mode),
with four modes to a group: the caller pads them with modes that have no stiffness. They are
float64 at any precision.
"""

from abc import ABC, abstractmethod

import numpy as np

from ccam.errors import BlowUpError
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

GROUP = 4
MOST_ITERATIONS = 5000
NEGLIGIBLE = 1e-9  # m²/s²: lets a solution that is zero converge


class Helmholtz(ABC):
    """The equations, to which each subclass adds a way of solving them."""

    def __init__(
        self, tiles: Tiles, coupling: Array, stiffness: Array, tolerance: float, rows: int = 0
    ) -> None:
        self._tiles, self._coupling, self._stiffness = tiles, coupling, stiffness
        self._tolerance = tolerance
        self.right_side = aligned_zeros((len(stiffness) // GROUP, rows or tiles.rows, GROUP))
        self.solution = aligned_zeros(self.right_side.shape)
        """With its halo. It is also the next solve's first guess."""

    @timed("Helmholtz solve")
    def solve(self) -> int:
        """Return the iterations taken."""
        iterations = self._iterate()
        if iterations > MOST_ITERATIONS:
            size = np.nan_to_num(
                abs(self.solution[:, : self._tiles.size]).max(axis=(0, 2)), nan=np.inf
            )
            own = self._tiles.place(int(size.argmax())) if len(size) else ""
            place = self._tiles.world.best(size.max(initial=-1.0), own)
            raise BlowUpError(
                f"the Helmholtz solve for pressure did not converge in {MOST_ITERATIONS} "
                f"iterations, and is largest at {place}"
            )
        return iterations

    @abstractmethod
    def _iterate(self) -> int:
        """Return more than `MOST_ITERATIONS` on failure."""
