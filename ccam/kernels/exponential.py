"""An exponential of float32 lanes, for attenuation along a path."""

from typing import Any

import numpy as np
from llvmlite import ir

from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, _Call, _common, _teach, floor, minimum

_LN2 = 0.6931471805599453
_OPAQUE = 30.0  # products of smaller numbers would be subnormal, which is slow


def power_of_two(lanes: Lanes) -> Lanes:
    """Raise 2 to whole powers, from -126 to 127."""
    return np.exp2(lanes)


@inline
def attenuation(depth: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(-depth) and 1 - exp(-depth). The second keeps its precision at small depths."""
    x = -minimum(_OPAQUE, depth)
    n = floor(x * (1.0 / _LN2) + 0.5)
    r = x - n * _LN2
    series = r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720)))))
    scale = power_of_two(n)
    return scale + scale * series, (1.0 - scale) - scale * series


def _power_of_two(call: _Call) -> Any:
    """Write the power into the exponent's bits."""
    builder, (lanes,), count = call.builder, call.values, call.result.count
    whole = ir.VectorType(ir.IntType(32), count)
    exponent = builder.add(builder.fptosi(lanes, whole), whole([127] * count))
    return builder.bitcast(builder.shl(exponent, whole([23] * count)), lanes.type)


_teach(power_of_two, lambda lanes: _common(lanes), _power_of_two)
