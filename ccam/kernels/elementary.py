"""Exponentials, logarithms and powers for the physics, of numbers or lanes, good to 1 in 10⁸.

Unlike the C library's they are inlined and have no branches, so loops that use them vectorise.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, _Call, _common, maximum, minimum
from ccam.kernels.masks import converted, teach

_LN2 = 0.6931471805599453
_WIDEST = 700.0


@inline
def exp(x: Lanes) -> Lanes:
    """It is constant beyond ±700, and never subnormal or infinite."""
    x = minimum(_WIDEST, maximum(-_WIDEST, x))
    n, scale = _nearest_power_of_two(x * (1.0 / _LN2))
    r = x - n * _LN2
    square = r * r
    low = (1.0 + r) + square * (1 / 2 + r * (1 / 6))
    high = (1 / 24 + r * (1 / 120)) + square * (1 / 720 + r * (1 / 5040))
    return scale * (low + square * square * high)


@inline
def log(x: Lanes) -> Lanes:
    """For finite `x` that is not negative. Zero gives -709, or -88 in lanes of float32."""
    exponent, mantissa = _binary_parts(x)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = (2 / 3 + square * (2 / 5)) + square * square * (2 / 7 + square * (2 / 9))
    return exponent * _LN2 + 2.0 * s + s * square * series


@inline
def power(x: Lanes, exponent: float) -> Lanes:
    """For `x` as in `log`."""
    return exp(exponent * log(x))


def _nearest_power_of_two(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return the nearest whole number n, and 2ⁿ."""
    return np.rint(x), np.exp2(np.rint(x))


def _binary_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return n and m in x = 2ⁿ m, with m between √½ and √2."""
    exponent = np.rint(np.log2(np.maximum(x, 1e-300)))
    return exponent, x / np.exp2(exponent)


class _Bits:
    """The one argument of a call, and the layout of its floating-point numbers."""

    def __init__(self, call: _Call) -> None:
        kind = call.result.dtype
        self.value = converted(call, call.values[0], call.kinds[0], kind)
        self.count, self.width = getattr(kind, "count", 0), getattr(kind, "dtype", kind).bitwidth
        self.format = np.finfo(np.dtype(f"float{self.width}"))
        self.whole = self.integers(self.width)

    def integers(self, width: int) -> Any:
        return ir.VectorType(ir.IntType(width), self.count) if self.count else ir.IntType(width)

    def constant(self, kind: Any, number: float) -> Any:
        return kind([number] * self.count if self.count else number)


def _emit_power_of_two(call: _Call) -> Any:
    builder, x = call.builder, _Bits(call)
    real, mantissa, bias = x.value.type, x.format.nmant, x.format.maxexp - 1
    name = f"rint.v{x.count}f{x.width}" if x.count else "rint.f64"
    n = held = call.llvm(name, real, x.value)
    for sign, limit, beyond in ((">", 1.0 - bias, -bias), ("<", bias, bias)):
        is_inside = builder.fcmp_ordered(sign, held, x.constant(real, float(limit)))
        held = builder.select(is_inside, held, x.constant(real, float(beyond)))
    # This sum has the biased exponent in its lowest bits.
    bits = builder.bitcast(builder.fadd(held, x.constant(real, 2.0**mantissa + bias)), x.whole)
    scale = builder.bitcast(builder.shl(bits, x.constant(x.whole, mantissa)), real)
    return call.context.make_tuple(builder, call.result, [n, scale])


def _emit_binary_parts(call: _Call) -> Any:
    builder, x = call.builder, _Bits(call)
    bits, shift = builder.bitcast(x.value, x.whole), x.constant(x.whole, x.format.nmant)
    root_half = int(np.array(0.5**0.5, x.format.dtype).view(f"int{x.width}"))
    exponent = builder.ashr(builder.sub(bits, x.constant(x.whole, root_half)), shift)
    mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), x.value.type)
    exponent = builder.sitofp(builder.trunc(exponent, x.integers(32)), x.value.type)
    return call.context.make_tuple(builder, call.result, [exponent, mantissa])


def _pair(x: Any) -> Any:
    return types.UniTuple(_common(x) or types.float64, 2)


teach(_nearest_power_of_two, _pair, _emit_power_of_two)
teach(_binary_parts, _pair, _emit_binary_parts)
