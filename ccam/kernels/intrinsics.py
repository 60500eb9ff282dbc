"""What kernels need and numba lacks: vector registers, and work arrays on the stack.

`load` gives consecutive values along an array's last axis as *lanes*, on which arithmetic acts
at once. By default they fill one register: four in float64, and eight in float32. A plain
number beside lanes takes their precision. Nothing here names a processor: LLVM picks the
instructions. No index is checked.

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

from ccam.kernels.arrays import BLOCK, REGISTER, Array

Lanes = Any
Index = tuple[Any, ...]
Width = tuple[int, ...]
"""The numbers of the lanes, so that their count is known when a kernel is compiled."""

FOUR, EIGHT = tuple(range(4)), tuple(range(8))


def lane_count(array: Array) -> int:
    return REGISTER // array.itemsize


def load(array: Array, index: Index, width: Width = ()) -> Lanes:
    return array[index[:-1]][index[-1] + np.arange(len(width) or lane_count(array))]


def store(array: Array, index: Index, lanes: Lanes) -> None:
    array[index[:-1]][index[-1] + np.arange(len(lanes))] = lanes


def pick(array: Array, index: Index) -> Any:
    """Return one value, without numba's test for a negative index."""
    return array[index]


def load_within(array: Array, index: Index) -> Lanes:
    """Load from an array that is not padded. Lanes beyond the end of its last axis are zero."""
    values = array[index[:-1]][index[-1] :][: lane_count(array)]
    return np.pad(values, (0, lane_count(array) - len(values)))


def store_within(array: Array, index: Index, lanes: Lanes) -> None:
    place = array[index[:-1]][index[-1] :][: len(lanes)]
    place[:] = lanes[: len(place)]


def prefetch(array: Array, index: Index) -> None:
    """Start to bring a value into the cache."""


def scratch(shape: tuple[int, ...], like: Array) -> Array:
    """Return a small array of zeros with the precision of `like`. Call it outside all loops."""
    return np.zeros(shape, like.dtype)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """Return `b` where either is not a number, as does `maximum`."""
    return np.where(a < b, a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.where(a > b, a, b)


def where_positive(test: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return np.asarray(np.where(test > 0.0, a, b), test.dtype)


def any_positive(lanes: Lanes) -> bool:
    return bool((lanes > 0.0).any())


def sqrt(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


def slide(before: Lanes, lanes: Lanes) -> Lanes:
    """Move the lanes up by one, and put the last of `before` first."""
    return np.r_[before[-1], lanes[:-1]]


def running_sum(before: Lanes, lanes: Lanes) -> Lanes:
    """Return the sums up to each lane, carrying on from the last of `before`."""
    return before[-1] + np.cumsum(lanes)


# The rest teaches numba these functions. Each has a rule for its type, and one for its code.


class _LanesType(types.Type):
    def __init__(self, dtype: Any, count: int = 0) -> None:
        self.dtype, self.count = dtype, count or 8 * REGISTER // dtype.bitwidth
        super().__init__(f"Lanes({dtype}, {self.count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


class _Call:
    """One use of a function, for which instructions are wanted."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = signature.args, signature.return_type

    def llvm(self, name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}")
        return self.builder.call(function, values)

    def shuffle(self, a: Any, b: Any, order: Any) -> Any:
        picks = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
        return self.builder.shuffle_vector(a, b, picks)

    def spread(self, number: Any, count: int) -> Any:
        blank = ir.Constant(ir.VectorType(number.type, count), ir.Undefined)
        first = self.builder.insert_element(blank, number, ir.IntType(32)(0))
        return self.shuffle(first, blank, [0] * count)

    def lanes(self) -> list[Any]:
        """Return the arguments, with plain numbers copied into every lane."""
        cast, result = self.context.cast, self.result
        return [
            value
            if kind == result
            else self.spread(cast(self.builder, value, kind, result.dtype), result.count)
            for value, kind in zip(self.values, self.kinds, strict=True)
        ]

    def address(self, kind: Any) -> tuple[Any, Any]:
        """Return where the first two arguments point, and how many values follow on that axis."""
        context, builder = self.context, self.builder
        array = context.make_array(self.kinds[0])(context, builder, self.values[0])
        given = zip(cgutils.unpack_tuple(builder, self.values[1]), self.kinds[1], strict=True)
        index = [context.cast(builder, value, source, types.intp) for value, source in given]
        shape = cgutils.unpack_tuple(builder, array.shape)
        first = cgutils.get_item_pointer2(context, builder, array.data, shape, (), "C", index)
        pointer = builder.bitcast(first, context.get_value_type(kind).as_pointer())
        return pointer, builder.sub(shape[-1], index[-1])


def _teach(function: Any, typer: Callable[..., Any], emit: Callable[[_Call], Any]) -> None:
    def lower(context: Any, *rest: Any) -> Any:
        value = emit(_Call(context, *rest))
        return context.get_dummy_value() if rest[1].return_type == types.none else value

    type_callable(function)(lambda _: typer)
    if function.__module__ == __name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return
    for kinds in ((), (_LanesType,), (types.Number,)):  # Python's own serve other types too
        lower_builtin(function, _LanesType, *kinds)(lower)
    lower_builtin(function, types.Number, _LanesType)(lower)


def _loaded(array: Any, index: Any, width: Any = ()) -> Any:
    fits = array.layout == "C" and len(index) == array.ndim
    return _LanesType(array.dtype, len(width)) if fits else None


def _stored(array: Any, index: Any, lanes: Any) -> Any:
    return types.none if _loaded(array, index) and isinstance(lanes, _LanesType) else None


def _common(*kinds: Any) -> Any:
    lanes = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = lanes.pop() if len(lanes) == 1 else None
    return only if isinstance(only, _LanesType) else None


def _store(call: _Call) -> None:
    builder, source, value = call.builder, call.kinds[2], call.values[2]
    target = _LanesType(call.kinds[0].dtype, source.count)
    if target != source:
        convert = builder.fpext if target.dtype == types.float64 else builder.fptrunc
        value = convert(value, call.context.get_value_type(target))
    builder.store(value, call.address(target)[0], align=4)


def _suffix(lanes: _LanesType) -> str:
    return f"v{lanes.count}f{lanes.dtype.bitwidth}"


def _has_room(call: _Call, left: Any, lanes: _LanesType) -> Any:
    """Masks are slow on some processors, so only an array's last register takes one."""
    return call.builder.icmp_signed(">=", left, left.type(lanes.count))


def _inside(call: _Call, left: Any, lanes: _LanesType) -> Any:
    left = call.spread(call.builder.trunc(left, ir.IntType(32)), lanes.count)
    return call.builder.icmp_signed(">", left, ir.Constant(left.type, list(range(lanes.count))))


def _load_within(call: _Call) -> Any:
    builder, lanes = call.builder, call.result
    (pointer, left), kind = call.address(lanes), call.context.get_value_type(lanes)
    result = cgutils.alloca_once(builder, kind)
    with builder.if_else(_has_room(call, left, lanes), likely=True) as (plain, masked):
        with plain:
            builder.store(builder.load(pointer, align=4), result)
        with masked:
            arguments = (pointer, ir.IntType(32)(4), _inside(call, left, lanes), kind(None))
            builder.store(call.llvm(f"masked.load.{_suffix(lanes)}.p0", kind, *arguments), result)
    return builder.load(result)


def _store_within(call: _Call) -> None:
    lanes, value = call.kinds[2], call.values[2]
    pointer, left = call.address(lanes)
    with call.builder.if_else(_has_room(call, left, lanes), likely=True) as (plain, masked):
        with plain:
            call.builder.store(value, pointer, align=4)
        with masked:
            arguments = (value, pointer, ir.IntType(32)(4), _inside(call, left, lanes))
            call.llvm(f"masked.store.{_suffix(lanes)}.p0", ir.VoidType(), *arguments)


def _pick(call: _Call) -> Any:
    return call.builder.load(call.address(call.result)[0])


def _prefetch(call: _Call) -> None:
    pointer = call.address(types.int8)[0]
    call.llvm("prefetch.p0", ir.VoidType(), pointer, *map(ir.IntType(32), (0, 3, 1)))


def _scratch(call: _Call) -> Any:
    context, builder = call.context, call.builder
    element = context.get_data_type(call.result.dtype)
    shape = cgutils.unpack_tuple(builder, call.values[0])
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    for extent in reversed(shape):
        strides.insert(0, builder.mul(strides[0], extent))
    memory = builder.alloca(ir.IntType(8), strides[0])
    memory.align = 2 * REGISTER
    cgutils.memset(builder, memory, strides[0], 0)
    array = context.make_array(call.result)(context, builder)
    data = builder.bitcast(memory, element.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def _select(comparison: str) -> Callable[[_Call], Any]:
    def emit(call: _Call) -> Any:
        a, b = call.lanes()
        return call.builder.select(call.builder.fcmp_ordered(comparison, a, b), a, b)

    return emit


def _where_positive(call: _Call) -> Any:
    test, a, b = call.lanes()
    return call.builder.select(call.builder.fcmp_ordered(">", test, test.type(None)), a, b)


def _any_positive(call: _Call) -> Any:
    (lanes,), bits = call.values, ir.IntType(call.kinds[0].count)
    marks = call.builder.bitcast(call.builder.fcmp_ordered(">", lanes, lanes.type(None)), bits)
    return call.builder.icmp_unsigned("!=", marks, bits(0))


def _slide(call: _Call) -> Any:
    (before, lanes), count = call.values, call.result.count
    return call.shuffle(before, lanes, range(count - 1, 2 * count - 1))


def _running_sum(call: _Call) -> Any:
    (before, sums), count = call.values, call.result.count
    for by in (2**power for power in range(count.bit_length() - 1)):
        sums = call.builder.fadd(
            sums, call.shuffle(sums.type(None), sums, range(count - by, 2 * count - by))
        )
    return call.builder.fadd(sums, call.shuffle(before, before, [count - 1] * count))


def _teach_arithmetic(name: str, instruction: str) -> None:
    def emit(call: _Call) -> Any:
        # A loop's first pass may be fused otherwise than the rest. In a block, where a loop starts
        # depends on all its columns, and so a column's bits would depend on the rank count.
        # numba lets any operation without a flag be fused; "afn" means nothing to arithmetic.
        flags = ("afn",) if call.result.count == BLOCK else ("contract",)
        return getattr(call.builder, instruction)(*call.lanes(), flags=flags)

    for function in (getattr(operator, name), getattr(operator, f"i{name}")):
        _teach(function, lambda a, b: _common(a, b), emit)


def _teach_function(function: Any, name: str) -> None:
    def emit(call: _Call) -> Any:
        return call.llvm(f"{name}.{_suffix(call.result)}", call.values[0].type, *call.values)

    _teach(function, lambda lanes: _common(lanes), emit)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _teach_arithmetic(*_names)
for _function, _name in ((sqrt, "sqrt"), (floor, "floor"), (abs, "fabs")):
    _teach_function(_function, _name)
_teach(operator.neg, lambda lanes: _common(lanes), lambda call: call.builder.fneg(*call.values))
_teach(minimum, lambda a, b: _common(a, b), _select("<"))
_teach(maximum, lambda a, b: _common(a, b), _select(">"))
_teach(where_positive, lambda test, a, b: _common(test, a, b), _where_positive)
_teach(any_positive, lambda lanes: _common(lanes) and types.boolean, _any_positive)
_teach(slide, lambda before, lanes: _common(before, lanes), _slide)
_teach(running_sum, lambda before, lanes: _common(before, lanes), _running_sum)
_teach(
    lane_count,
    lambda array: types.intp,
    lambda call: call.context.get_constant(types.intp, _LanesType(call.kinds[0].dtype).count),
)
_teach(
    load,
    lambda array, index, width=None: _loaded(array, index, width or ()),
    lambda call: call.builder.load(call.address(call.result)[0], align=4),
)
_teach(pick, lambda array, index: _loaded(array, index) and array.dtype, _pick)
_teach(store, _stored, _store)
_teach(load_within, lambda array, index: _loaded(array, index), _load_within)
_teach(store_within, _stored, _store_within)
_teach(prefetch, lambda array, index: types.none, _prefetch)
_teach(scratch, lambda shape, like: types.Array(like.dtype, len(shape), "C"), _scratch)
