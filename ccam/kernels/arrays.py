"""Array types for annotations, and arrays laid out for vector instructions."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
"""Real or complex numbers, in the precision that the caller chose."""

Indices = NDArray[Any]
"""Integers that number cells, rows, tiles or ranks."""

REGISTER = 32  # bytes; twice as many make the dynamics no faster, even with AVX-512
BLOCK = 16  # columns on which physics acts at once
_CACHE_LINE, _PAGE = 64, 4096
_starts = itertools.count(0, 23 * _CACHE_LINE)


def padded(count: int, dtype: DTypeLike) -> int:
    """Round a count of values up to whole registers."""
    return count + -count % (REGISTER // np.dtype(dtype).itemsize)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> Array:
    """Return zeros that start a cache line, so that no register's load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _PAGE, np.uint8)
    # Arrays that start at the same place in a page would compete for the same cache sets.
    start = (next(_starts) - memory.ctypes.data) % _PAGE
    return memory[start : start + size].view(dtype).reshape(shape)


def with_padding(values: Array, dtype: DTypeLike) -> Array:
    """Return an aligned copy whose last axis is filled up to whole registers with zeros."""
    result = aligned_zeros((*values.shape[:-1], padded(values.shape[-1], dtype)), dtype)
    result[..., : values.shape[-1]] = values
    return result
