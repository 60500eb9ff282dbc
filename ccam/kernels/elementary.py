"""Exponentials, logarithms and powers for the physics, good to a part in 10⁸.

Unlike the C library's they are inlined and have no branches, so loops that use them vectorise.
"""

import numpy as np

from ccam.kernels.compiler import inline

_LN2 = 0.6931471805599453
_ROOT_HALF = 0x3FE6A09E667F3BCD  # the bits of √½
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_WIDEST = 700.0


@inline
def exp(x: float) -> float:
    """Beyond ±700 it is constant."""
    x = -_WIDEST if x < -_WIDEST else _WIDEST if x > _WIDEST else np.float64(x)
    rounded = np.float64(x * (1.0 / _LN2) + _ROUNDER)
    r = x - (rounded - _ROUNDER) * _LN2
    square = r * r
    low = (1.0 + r) + square * (1 / 2 + r * (1 / 6))
    high = (1 / 24 + r * (1 / 120)) + square * (1 / 720 + r * (1 / 5040))
    scale = np.int64((rounded.view(np.int64) + 1023 & 2047) << 52).view(np.float64)
    return scale * (low + square * square * high)


@inline
def log(x: float) -> float:
    """For finite `x` that is not negative. Zero gives -709."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = (2 / 3 + square * (2 / 5)) + square * square * (2 / 7 + square * (2 / 9))
    return exponent * _LN2 + 2.0 * s + s * square * series


@inline
def power(x: float, exponent: float) -> float:
    """For `x` as in `log`."""
    return exp(exponent * log(x))
