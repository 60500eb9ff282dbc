"""Choices on lanes. Comparing them gives a mask, which combines by `&`, `|` and `~` as in NumPy.

`where`, `minimum`, `maximum` and `sqrt` also take plain numbers, so one formula can serve both.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ccam.kernels.intrinsics import Lanes, _Call, _common, _LanesType, maximum, minimum, sqrt

Mask = Any


def where(mask: Mask, chosen: Any, otherwise: Any) -> Any:
    """Choose between lanes or numbers, or field by field between two tuples of them."""
    if isinstance(chosen, tuple):
        fields = [where(mask, *pair) for pair in zip(chosen, otherwise, strict=True)]
        return getattr(chosen, "_make", tuple)(fields)
    return np.where(mask, chosen, otherwise)


def anywhere(mask: Mask) -> bool:
    return bool(np.any(mask))


def least(lanes: Lanes) -> float:
    return lanes.min()


def greatest(lanes: Lanes) -> float:
    return lanes.max()


def lane_sum(lanes: Lanes) -> float:
    """Add by halves. Never use it across columns, whose places depend on the rank count."""
    while len(lanes) > 1:
        lanes = np.add(*np.split(lanes, 2))
    return lanes[0]


# The rest teaches numba these functions.


class _MaskType(types.Type):
    def __init__(self, lanes: _LanesType) -> None:
        self.lanes = lanes
        super().__init__(f"Mask({lanes})")


@register_model(_MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _MaskType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), kind.lanes.count))


def teach(function: Any, typer: Any, emit: Callable[[_Call], Any], *forms: tuple[Any, ...]) -> None:
    """Give a function its rule for types, and its code for each form of arguments."""

    def lower(context: Any, *rest: Any) -> Any:
        value = emit(_Call(context, *rest))
        return context.get_dummy_value() if rest[1].return_type == types.none else value

    type_callable(function)(lambda _: typer)
    for form in forms or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *form)(lower)


def converted(call: _Call, value: Any, kind: Any, wanted: Any) -> Any:
    """Give a number, or lanes, or a tuple of these, the wanted type."""
    builder = call.builder
    if isinstance(wanted, types.BaseTuple):
        fields = zip(cgutils.unpack_tuple(builder, value), kind, wanted, strict=True)
        return call.context.make_tuple(builder, wanted, [converted(call, *each) for each in fields])
    if kind == wanted or not isinstance(wanted, _LanesType):
        return call.context.cast(builder, value, kind, wanted)
    return call.spread(call.context.cast(builder, value, kind, wanted.dtype), wanted.count)


def _chosen_type(mask: Any, chosen: Any, otherwise: Any) -> Any:
    lanes = mask.lanes if isinstance(mask, _MaskType) else types.float64
    if isinstance(chosen, types.BaseTuple):
        kind = getattr(chosen, "instance_class", None)
        return types.BaseTuple.from_types([lanes] * len(chosen), kind)
    return lanes


def _where(call: _Call) -> Any:
    builder, (mask, *choices) = call.builder, call.values
    a, b = (
        converted(call, *each, call.result) for each in zip(choices, call.kinds[1:], strict=True)
    )
    if not isinstance(call.result, types.BaseTuple):
        return builder.select(mask, a, b)
    pairs = zip(cgutils.unpack_tuple(builder, a), cgutils.unpack_tuple(builder, b), strict=True)
    return call.context.make_tuple(builder, call.result, [builder.select(mask, *p) for p in pairs])


def _anywhere(call: _Call) -> Any:
    bits = ir.IntType(call.kinds[0].lanes.count)
    return call.builder.icmp_unsigned("!=", call.builder.bitcast(call.values[0], bits), bits(0))


def _lane_sum(call: _Call) -> Any:
    (lanes,), count = call.values, call.kinds[0].count
    while count := count // 2:
        halves = (call.shuffle(lanes, lanes, range(n, n + count)) for n in (0, count))
        lanes = call.builder.fadd(*halves)
    return call.builder.extract_element(lanes, ir.IntType(32)(0))


def _both(call: _Call, kind: Any) -> list[Any]:
    return [converted(call, *each, kind) for each in zip(call.values, call.kinds, strict=True)]


def _teach_comparison(function: Any, sign: str) -> None:
    teach(
        function,
        lambda a, b: _common(a, b) and _MaskType(_common(a, b)),
        lambda call: call.builder.fcmp_ordered(sign, *_both(call, call.result.lanes)),
        *((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)),
    )


def _teach_logic(name: str) -> None:
    for function in (getattr(operator, f"{name}_"), getattr(operator, f"i{name}")):
        teach(
            function,
            lambda a, b: a if isinstance(a, _MaskType) and a == b else None,
            lambda call: getattr(call.builder, f"{name}_")(*call.values),
            (_MaskType, _MaskType),
        )


def _teach_extremes(of_pair: Any, of_lanes: Any, sign: str, reduction: str) -> None:
    def choose(call: _Call) -> Any:
        a, b = _both(call, types.float64)
        return call.builder.select(call.builder.fcmp_ordered(sign, a, b), a, b)

    def reduce(call: _Call) -> Any:
        name = f"vector.reduce.{reduction}.v{call.kinds[0].count}f{call.result.bitwidth}"
        return call.llvm(name, call.values[0].type.element, *call.values)

    teach(of_pair, lambda a, b: _plain(a) and _plain(b), choose, (types.Number, types.Number))
    teach(of_lanes, lambda lanes: lanes.dtype, reduce)


def _plain(kind: Any) -> Any:
    return types.float64 if isinstance(kind, types.Number) else None


for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
    _teach_comparison(getattr(operator, _name), _sign)
_teach_logic("and")
_teach_logic("or")
_teach_extremes(minimum, least, "<", "fmin")
_teach_extremes(maximum, greatest, ">", "fmax")
teach(lane_sum, lambda lanes: lanes.dtype, _lane_sum)
teach(where, _chosen_type, _where)
teach(anywhere, lambda mask: types.boolean if isinstance(mask, _MaskType) else None, _anywhere)
teach(
    operator.invert,
    lambda mask: mask if isinstance(mask, _MaskType) else None,
    lambda call: call.builder.xor(*call.values, call.values[0].type([1] * call.result.lanes.count)),
    (_MaskType,),
)
teach(
    sqrt,
    lambda lanes: _plain(lanes),
    lambda call: call.llvm("sqrt.f64", ir.DoubleType(), *_both(call, types.float64)),
    (types.Number,),
)


def _whole_power(call: _Call) -> Any:
    """LLVM turns a constant power into multiplications."""
    lanes, power = call.values[0], converted(call, call.values[1], call.kinds[1], types.int32)
    name = f"powi.v{call.result.count}f{call.result.dtype.bitwidth}.i32"
    return call.llvm(name, lanes.type, lanes, power)


teach(
    operator.pow,
    lambda lanes, power: _common(lanes) if isinstance(power, types.Integer) else None,
    _whole_power,
    (_LanesType, types.Integer),
)
