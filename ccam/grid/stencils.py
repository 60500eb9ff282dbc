"""What the grids' interpolation matrices have in common."""

from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from ccam.kernels.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def lagrange_weights(nodes: Array, position: Array) -> Array:
    """Return the weights of the polynomial through `nodes`, which lie along the last axis."""
    weights = np.ones(nodes.shape)
    for own, other in permutations(range(nodes.shape[-1]), 2):
        weights[..., own] *= (position - nodes[..., other]) / (nodes[..., own] - nodes[..., other])
    return weights


def stencil_matrix(cells: Indices, weights: Array, size: int) -> "csr_array":
    """Return a matrix with one row for each stencil along the first axis."""
    from scipy.sparse import csr_array

    starts = np.arange(len(cells) + 1) * int(np.prod(cells.shape[1:]))
    return csr_array((weights.ravel(), cells.ravel(), starts), (len(cells), size))
