"""Extrapolation of the terms that are not solved for implicitly, for second order in time.

They are wanted at τ + 1 as well as at τ. Each is given its change over the last step, at the
departure point, which is where that is stable (SETTLS: Hortal 2002).
"""

from typing import NamedTuple

from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store

# The terms: N_u and N_v of (131) and (132), N_T of (120), and the vertical velocity.
N_U, N_V, N_T, ETA_DOT = range(4)


class Extrapolation(NamedTuple):
    earlier: Array  # (column, term, padded level): the terms one step ago
    fraction: Array  # by column: how much of the extrapolation is made, of the wind as well

    @classmethod
    def of(cls, steepness: Array, like: Array) -> "Extrapolation":
        """It fades out on steep slopes, where it would amplify the oscillation of stable air."""
        return cls(aligned_zeros((len(like), 4, like.shape[1]), like.dtype), 1.0 - steepness)


@inline
def growth(earlier: Array, term: int, now: Lanes, c: int, k: int) -> Lanes:
    """Return how a term has changed since the last step, and remember it for the next."""
    change = now - load(earlier, (c, term, k))
    store(earlier, (c, term, k), now)
    return change
