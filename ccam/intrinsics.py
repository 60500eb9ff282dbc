"""What kernels need and numba lacks: vector registers, and work arrays on the stack.

Arrays whose last axis has length `WIDTH` hold four fields side by side, in lanes. `load` gives
the four values at one place, on which +, -, *, /, `minimum` and `maximum` act at once.

Called from Python, each function is plain NumPy: that form defines it, and tests the other.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ccam.arrays import Array

WIDTH = 4
Lanes = Any


def load(array: Array, index: tuple[int, ...]) -> Lanes:
    """Return the lanes at an index that names every axis but the last. It is not checked."""
    return array[index].copy()


def store(array: Array, index: tuple[int, ...], lanes: Lanes) -> None:
    array[index] = lanes


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a < b, a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a > b, a, b)


def scratch(shape: tuple[int, ...], like: Array) -> Array:
    """Return a small work array with the precision of `like`. Call it outside all loops."""
    return np.full(shape, np.nan, like.dtype)


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _addressable(array: Any, index: Any) -> bool:
    return bool(array.layout == "C" and len(index) == array.ndim - 1)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True)
    index = [context.cast(builder, value, source, types.intp) for value, source in given]
    width, zero = (context.get_constant(types.intp, number) for number in (WIDTH, 0))
    shape = [*cgutils.unpack_tuple(builder, array.shape)[:-1], width]
    first = cgutils.get_item_pointer2(context, builder, array.data, shape, (), "C", [*index, zero])
    return builder.bitcast(first, context.get_value_type(_LanesType(kind.dtype)).as_pointer())


@type_callable(load)
def _type_load(_: Any) -> Any:
    return lambda array, index: _LanesType(array.dtype) if _addressable(array, index) else None


@lower_builtin(load, types.Array, types.BaseTuple)
def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


@type_callable(store)
def _type_store(_: Any) -> Any:
    return lambda array, index, lanes: (
        types.none if _addressable(array, index) and lanes == _LanesType(array.dtype) else None
    )


@lower_builtin(store, types.Array, types.BaseTuple, _LanesType)
def _emit_store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


@type_callable(scratch)
def _type_scratch(_: Any) -> Any:
    return lambda shape, like: types.Array(like.dtype, len(shape), "C")


@lower_builtin(scratch, types.UniTuple, types.Array)
def _emit_scratch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    element = context.get_data_type(kind.dtype)
    shape = cgutils.unpack_tuple(builder, arguments[0])
    strides: list[Any] = []
    item_size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    size = context.get_constant(types.intp, 1)
    for extent in reversed(shape):
        strides.insert(0, builder.mul(size, item_size))
        size = builder.mul(size, extent)
    array = context.make_array(kind)(context, builder)
    data = builder.alloca(element, size)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None
    )
    return array._getvalue()


def _spread(context: Any, builder: Any, value: Any, source: Any, kind: _LanesType) -> Any:
    """Copy a plain number into every lane, in the lanes' precision."""
    if source == kind:
        return value
    number = context.cast(builder, value, source, kind.dtype)
    lanes = ir.Constant(context.get_value_type(kind), ir.Undefined)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
    return lanes


def _define(function: Callable[..., Any], instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Let a function of two numbers take lanes on either side."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs, kind = zip(arguments, signature.args, strict=True), signature.return_type
        return instruction(builder, *(_spread(context, builder, *pair, kind) for pair in pairs))

    type_callable(function)(
        lambda _: lambda a, b: next((x for x in (a, b) if isinstance(x, _LanesType)), None)
    )
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(emit)


_FUSE = ("contract",)
_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define(maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
