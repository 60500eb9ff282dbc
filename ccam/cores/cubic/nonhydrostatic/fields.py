"""The non-hydrostatic fields. All are shaped (column, padded level) unless they say otherwise."""

from typing import NamedTuple

import numpy as np

from ccam.constants import KAPPA, P0
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, aligned_zeros, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, store
from ccam.kernels.lanes import registers

GAMMA = 1.0 / (1.0 - KAPPA)
CARRIED_W, CARRIED_EXCESS = range(2)  # among the workspace's extras


class Acoustic(NamedTuple):
    """What lasts from step to step."""

    w: Array  # at the top of each layer
    excess: Array  # Q
    excess_rate: Array  # dQ/dt
    level_w: Array  # on the levels, for the state; not padded

    @classmethod
    def zeros(cls, like: Array) -> "Acoustic":
        w, excess, rate = (with_padding(np.zeros_like(like), like.dtype) for _ in range(3))
        return cls(w, excess, rate, np.zeros_like(like))


class Terms(NamedTuple):
    """What is found at time τ for use later in the step."""

    depth: Array  # of each layer, in metres
    source: Array  # γ (heating/T - X)
    mass_divergence: Array
    w_side: Array  # the part of w's bracket that trajectories do not carry
    prediction: Array  # were the divergence to last: first of the rate of Q, and then of Q
    ground_w: Array  # by column
    ps: Array  # by column, in units of P0

    @classmethod
    def zeros(cls, like: Array) -> "Terms":
        return cls(*aligned_zeros((5, *like.shape), like.dtype), *np.zeros((2, len(like))))


class Pressures(NamedTuple):
    """Each is A and B, shaped (2, padded level), in units of P0. The padding is 1, to divide by."""

    level: Array
    thickness: Array
    gap: Array  # from the level above, or from the top
    span: Array  # from the level above to that below, or to itself at either end
    is_level: Array
    levels: int

    @classmethod
    def of(cls, levels: Levels, dtype: np.dtype) -> "Pressures":
        full = np.stack([levels.a_full / P0, levels.b_full])
        half = np.stack([levels.a_half / P0, levels.b_half])
        around = np.pad(full, ((0, 0), (1, 1)), "edge")
        spans = around[:, 2:] - around[:, :-2]
        rows = [full, np.diff(half), np.diff(full, prepend=half[:, :1]), spans]
        level, thickness, gap, span = (with_padding(row, dtype) for row in rows)
        for row in (level, thickness, gap, span):
            row[0, levels.count :] = 1.0
        is_level = with_padding(np.ones(levels.count), dtype)
        return cls(level, thickness, gap, span, is_level, levels.count)


@inline
def pressure_in(coefficients: Array, ps: float, k: int) -> Lanes:
    """Return a register of levels in one column."""
    return load(coefficients, (0, k)) + ps * load(coefficients, (1, k))


@inline
def lay_out(values: Array, count: int, row: Array) -> None:
    """Copy a column, with its end values repeated, to a row that is two registers longer."""
    start = lane_count(row)
    for k in registers(values):
        store(row, (start + k,), load(values, (k,)))
    row[start - 1], row[start + count] = values[0], values[count - 1]


@inline
def below_less_above(row: Array, k: int) -> Lanes:
    """Take a row that `lay_out` has filled."""
    at = lane_count(row) + k
    return load(row, (at + 1,)) - load(row, (at - 1,))
