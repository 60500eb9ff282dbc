from typing import NamedTuple

import numpy as np
import pytest

from ccam.kernels.blocks import blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import minimum
from ccam.kernels.masks import anywhere, greatest, least, where
from ccam.kernels.threads import threaded


class Work(NamedTuple):
    given: object
    found: object


@threaded
def sum_powers(part, field, tops, sums, at_top):
    """Sum downwards, from each column's own top."""
    levels = field.shape[1]
    work = new_profiles(Work, levels, sums)
    for first in blocks(part, len(field)):
        read(field, first, work.given)
        top = gather(tops, first, sums)
        total = 0.0 * top
        for k in range(levels):
            value = work.given[k]
            counts = ~(k < top) & ((value > 1.0) | (value <= 0.5))
            if anywhere(counts):
                total, _ = where(counts, (total + power(value, 0.7), 0.0), (total, value))
            work.found[k] = total
        write(work.found, sums, first)
        within = minimum(least(top), greatest(top)) <= top
        scatter(where(within, work.given[top], -1.0), at_top, first)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-8)])
@pytest.mark.parametrize(("columns", "levels"), [(1, 3), (32, 32), (37, 19)])
def test_a_block_of_columns_does_what_numpy_does(columns, levels, dtype, tolerance):
    random = np.random.default_rng(columns)
    field, tops = random.uniform(0, 3, (columns, levels)), random.integers(0, levels, columns)
    room, at_top = np.full((columns + 1, levels), -1, dtype), np.zeros(columns)
    sum_powers(field, tops.astype(float), room[:-1], at_top)
    counts = (np.arange(levels) >= tops[:, None]) & ((field > 1) | (field <= 0.5))
    np.testing.assert_allclose(room[:-1], np.cumsum(counts * field**0.7, axis=1), rtol=tolerance)
    np.testing.assert_array_equal(at_top, field[np.arange(columns), tops].astype(dtype))
    assert (room[-1] == -1).all()
