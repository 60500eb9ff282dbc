"""Sums that come out the same in whatever order their terms are added.

A number is cut into pieces of 32 bits on a fixed scale, and each piece goes to the bin for its
place on that scale. A bin holds 53 bits, so two million pieces add without rounding. The bins of
all ranks can then be added in one short message, whatever the number of ranks.
"""

import math

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline, kernel

_UNITS = 2.0 ** np.arange(-1022, 1024, 32)
_RUN = 128  # terms that are added in the ordinary way, in a fixed order


def weighted_sums(ends: Indices, weights: Array, values: Array) -> Array:
    """Return the bins of each column of `values`, summed over blocks of rows that have `ends`."""
    bins = np.zeros((values.shape[1], len(_UNITS)))
    _add_blocks(ends, weights, values, np.empty(len(bins)), bins)
    return bins


def value_of(bins: Array) -> Array:
    return np.cumsum(bins[:, ::-1], axis=1)[:, -1]


@kernel
def _add_blocks(ends: Indices, weights: Array, values: Array, sums: Array, bins: Array) -> None:
    for block in range(len(ends) - 1):
        for start in range(ends[block], ends[block + 1], _RUN):
            sums[:] = 0.0
            for row in range(start, min(start + _RUN, ends[block + 1])):
                for column in range(len(sums)):
                    sums[column] += weights[row] * values[row, column]
            for column in range(len(sums)):
                _deposit(sums[column], bins[column])


@inline
def _deposit(value: float, bins: Array) -> None:
    if not math.isfinite(value):
        bins[0] += value
        return
    top = max(0, (math.frexp(value)[1] + 1021) // 32)
    for place in range(top, max(top - 3, -1), -1):
        piece = math.trunc(value / _UNITS[place]) * _UNITS[place]
        bins[place] += piece
        value -= piece
