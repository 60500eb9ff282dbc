"""Exponentials and logarithms of lanes, good to about the precision of float32."""

from typing import Any

import numpy as np
from llvmlite import ir

from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, _Call, _common, _teach, floor, maximum, minimum

_LN2 = 0.6931471805599453
_OPAQUE = 30.0  # products of smaller numbers would be subnormal, which is slow


def power_of_two(lanes: Lanes) -> Lanes:
    """Raise 2 to whole powers, from -126 to 127."""
    return np.exp2(lanes)


def binary_exponent(lanes: Lanes) -> Lanes:
    """Return the whole part of the logarithm to base 2, of positive numbers."""
    return (np.frexp(lanes)[1] - 1).astype(lanes.dtype)


@inline
def _exponential_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return a and b, such that exp(x) is a (1 + b)."""
    n = floor(x * (1.0 / _LN2) + 0.5)
    r = x - n * _LN2
    series = r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))))
    return power_of_two(n), series


@inline
def exp(x: Lanes) -> Lanes:
    """Beyond ±80 it is constant."""
    scale, series = _exponential_parts(minimum(80.0, maximum(-80.0, x)))
    return scale + scale * series


@inline
def log(x: Lanes) -> Lanes:
    """Below 1e-30 it is constant."""
    x = maximum(1e-30, x)
    n = binary_exponent(x * 2.0**0.5)
    whole = power_of_two(n)
    s = (x - whole) / (x + whole)
    square = s * s
    return n * _LN2 + s * (2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@inline
def cube_root(x: Lanes) -> Lanes:
    return exp(log(x) * (1.0 / 3.0))


@inline
def attenuation(depth: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(-depth) and 1 - exp(-depth). The second keeps its precision at small depths."""
    scale, series = _exponential_parts(-minimum(_OPAQUE, depth))
    return scale + scale * series, (1.0 - scale) - scale * series


def _layout(call: _Call) -> tuple[Any, Any, Any]:
    """Return lanes of integers as wide as the reals, the exponent's bias, and its first bit."""
    width, count = call.result.dtype.bitwidth, call.result.count
    whole, limits = ir.VectorType(ir.IntType(width), count), np.finfo(f"float{width}")
    return whole, whole([limits.maxexp - 1] * count), whole([limits.nmant] * count)


def _power_of_two(call: _Call) -> Any:
    """Write the power into the exponent's bits."""
    builder, (lanes,), (whole, bias, place) = call.builder, call.values, _layout(call)
    power = builder.fptosi(lanes, ir.VectorType(ir.IntType(32), whole.count))
    exponent = builder.add(builder.sext(power, whole), bias)
    return builder.bitcast(builder.shl(exponent, place), lanes.type)


def _binary_exponent(call: _Call) -> Any:
    builder, (lanes,), (whole, bias, place) = call.builder, call.values, _layout(call)
    exponent = builder.sub(builder.lshr(builder.bitcast(lanes, whole), place), bias)
    return builder.sitofp(exponent, lanes.type)


_teach(power_of_two, lambda lanes: _common(lanes), _power_of_two)
_teach(binary_exponent, lambda lanes: _common(lanes), _binary_exponent)
