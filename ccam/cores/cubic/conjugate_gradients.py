"""The Helmholtz equations by conjugate gradients: slower than SOR, and a check on it."""

import numpy as np

from ccam.cores.cubic.helmholtz import MOST_ITERATIONS, NEGLIGIBLE, Helmholtz
from ccam.kernels.arrays import Array


class ConjugateGradients(Helmholtz):
    """Conjugate gradients, preconditioned by the diagonal.

    The change of Coriolis parameter with latitude makes the operator very slightly
    unsymmetric. Each step therefore minimises along its own direction, which keeps it sound.
    """

    def _iterate(self) -> int:
        flat = np.hstack(list(self.solution))
        self._tiles.halo.fill(flat)
        iterations = self._descend(np.hstack(list(self.right_side)), flat)
        self.solution[:] = np.hsplit(flat, len(self.solution))
        return iterations

    def _descend(self, right_side: Array, solution: Array) -> int:
        """Take arrays shaped (row, mode)."""
        tiles, own = self._tiles, slice(self._tiles.size)
        diagonal = 1.0 + self._coupling.sum(axis=1)[:, None] * self._stiffness
        residual = right_side[own] - self._apply(solution)
        direction: Array = np.zeros(solution.shape)
        direction[own] = residual / diagonal
        for iteration in range(MOST_ITERATIONS + 1):
            # The operator's inverse is an average, so no error exceeds the largest residual.
            active = direction.shape[1]
            sizes = np.stack([abs(residual), abs(solution[own, :active])], axis=1)
            error, size = tiles.maximum(sizes)
            unsettled = np.flatnonzero(error > self._tolerance * size + NEGLIGIBLE)
            if not len(unsettled):
                return iteration
            active = int(unsettled[-1]) + 1
            direction, residual = direction[:, :active].copy(), residual[:, :active]

            tiles.halo.fill(direction)
            image = self._apply(direction)
            products = np.stack([direction[own] * image, direction[own] * residual], axis=1)
            curvature, slope = tiles.integral(products)
            curvature = np.where(curvature > 0.0, curvature, np.inf)
            solution[:, :active] += slope / curvature * direction
            residual = residual - slope / curvature * image
            descent = residual / diagonal[:, :active]
            direction[own] = descent - tiles.integral(descent * image) / curvature * direction[own]
        return MOST_ITERATIONS + 1

    def _apply(self, field: Array) -> Array:
        own = field[: self._tiles.size]
        faces = zip(self._coupling.T, self._tiles.neighbours.T, strict=True)
        laplacian = sum(coupling[:, None] * (field[rows] - own) for coupling, rows in faces)
        return own - self._stiffness[: field.shape[1]] * laplacian
