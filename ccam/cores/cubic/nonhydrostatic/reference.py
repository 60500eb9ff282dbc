"""What vertical acceleration adds to the waves of an isothermal atmosphere at rest.

These matrices only anticipate the columns' response for the Helmholtz solver. The step is stable
so long as they overstate it, which a warm T̄ ensures.
"""

import numpy as np

from ccam.constants import KAPPA, R_DRY
from ccam.cores.cubic.modes import height_matrix, mass_above
from ccam.cores.cubic.nonhydrostatic.columns import Stepping
from ccam.cores.cubic.nonhydrostatic.fields import GAMMA
from ccam.cores.cubic.vertical import Vertical
from ccam.kernels.arrays import Array

_WORST_CONDITION = 300.0  # of the modes, beyond which float32 could not tell them apart


def pressure_from_excess(vertical: Vertical, temperature: float) -> Array:
    """Return the P on each level that Q gives: by itself, and by squeezing the layers below."""
    identity = np.eye(len(vertical.eta))
    return temperature * (R_DRY * identity - (1.0 - KAPPA) * height_matrix(vertical))


def excess_from_divergence(
    vertical: Vertical, temperature: float, stepping: Stepping, seconds: float, gravity: float
) -> Array:
    """Return the fall of Q for a unit of divergence times time, by the operators of `columns`.

    Q's own tendency acts for so many `seconds` at the arrival point.
    """
    count, eta = len(vertical.eta), vertical.eta
    identity, gap = np.eye(count), np.diff(eta, prepend=vertical.levels.eta_half[0])
    yielding = stepping.kept * stepping.w_arrival / gap
    w_from_excess = yielding[:, None] * (identity - np.eye(count, k=-1)) * eta
    depth = R_DRY * temperature / gravity * vertical.thickness / eta
    stretching = (identity - np.eye(count, k=1)) / depth[:, None] @ w_from_excess
    expansion = GAMMA * identity - mass_above(vertical) / eta[:, None]
    return np.linalg.solve(identity + seconds * GAMMA * stretching, expansion)


def with_distinct_modes(matrix: Array, vertical: Vertical) -> Array:
    """At very short steps the deep modes all near the speed of sound, and may merge.

    The part of the matrix that conserves energy then serves, since its modes are orthogonal.
    """
    weight = np.sqrt(vertical.thickness)
    scaled = weight[:, None] * matrix / weight
    values, vectors = np.linalg.eig(scaled)
    if not values.imag.any() and np.linalg.cond(vectors) < _WORST_CONDITION:
        return matrix
    return 0.5 * (scaled + scaled.T) * weight / weight[:, None]
