"""Kernels that take eight columns at a time, one in each lane of float64.

A *batch* holds the columns' numbers, and indexes arrays as it would in NumPy: `field[c, k]` is
lanes. Comparing lanes gives a mask, for `where`. Where columns would branch apart, a kernel finds
both results and selects, so that no column depends on the others in its batch.

Called from Python, each function is plain NumPy. No index is checked, and none may be negative.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

from ccam.kernels.arrays import Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, _Call, _common, _LanesType, _teach
from ccam.kernels.threads import Part, share

BATCH = 8
Batch = Mask = Row = Any
Rows = TypeVar("Rows")


@inline
def batches(part: Part, columns: Indices) -> range:
    """Number one thread's batches of these columns."""
    return share(part, (len(columns) + BATCH - 1) // BATCH)


def batch(columns: Indices, number: int) -> Batch:
    """The last batch is filled up by repeating its last column."""
    return columns[np.minimum(BATCH * number + np.arange(BATCH), len(columns) - 1)]


def rows(kind: type[Rows], length: int) -> Rows:
    """Return zeroed work space: a row of lanes for each field. Call it outside all loops."""
    return kind(*np.zeros((len(kind._fields), length, BATCH)))  # type: ignore[attr-defined]


def spread(number: float) -> Lanes:
    return np.float64(number)


def where(mask: Mask, a: Lanes, b: Lanes) -> Lanes:
    return np.where(mask, a, b)


def some(mask: Mask) -> bool:
    return bool(np.any(mask))


def least(lanes: Lanes) -> float:
    return float(np.min(lanes))


def with_lane(lanes: Lanes, lane: int, number: float) -> Lanes:
    """For a formula that has no form for lanes, and so is given each of `lanes[lane]` in turn."""
    return np.where(np.arange(BATCH) == lane, number, lanes)


# The rest teaches numba these functions, as in `intrinsics`.

_REALS, _BATCH, _MASK = (_LanesType(kind, BATCH) for kind in (types.f8, types.intp, types.boolean))
_VECTOR = ir.VectorType(ir.DoubleType(), BATCH)


class _RowsType(types.Type):
    """Work space is laid out level by level, so that one address serves all its rows."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        self.fields = fields
        super().__init__(f"Rows{fields}")


class _RowType(types.Type):
    def __init__(self, stride: int) -> None:
        self.stride = stride
        super().__init__(f"Row({stride})")


@register_model(_RowsType)
@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR.as_pointer())


@templates.infer_getattr
class _RowNames(templates.AttributeTemplate):
    key = _RowsType

    def generic_resolve(self, kind: _RowsType, name: str) -> Any:
        return _RowType(len(kind.fields)) if name in kind.fields else None


@lower_getattr_generic(_RowsType)
def _named_row(_: Any, builder: Any, kind: _RowsType, start: Any, name: str) -> Any:
    return builder.gep(start, [cgutils.intp_t(kind.fields.index(name))])


def _define(function: Any, typer: Callable[..., Any], emit: Callable[[_Call], Any]) -> None:
    """Unlike `_teach`, this leaves alone what numba does with a function for other types."""

    @lower_builtin(emit, types.VarArg(types.Any))
    def lower(context: Any, *rest: Any) -> Any:
        value = emit(_Call(context, *rest))
        return context.get_dummy_value() if rest[1].return_type == types.none else value

    @templates.infer_global(function)
    class Rule(templates.AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            result = typer(*kinds)
            return None if result is None else templates.signature(result, *kinds)

        def get_impl_key(self, _: Any) -> Any:
            return emit


def _argument(call: _Call, place: int, kind: Any) -> Any:
    value, given = call.values[place], call.kinds[place]
    if isinstance(kind, _LanesType) and given != kind:
        return call.spread(_argument(call, place, kind.dtype), kind.count)
    return call.context.cast(call.builder, value, given, kind)


def _batch(call: _Call) -> Any:
    builder, result = call.builder, call.context.get_value_type(_BATCH)(None)
    columns = call.context.make_array(call.kinds[0])(call.context, builder, call.values[0])
    whole = cgutils.intp_t
    first = builder.mul(_argument(call, 1, types.intp), whole(BATCH))
    last = builder.sub(columns.nitems, whole(1))
    for lane in map(whole, range(BATCH)):
        place = builder.add(first, lane)
        place = builder.select(builder.icmp_signed("<", place, last), place, last)
        number = builder.load(builder.gep(columns.data, [place]))
        result = builder.insert_element(result, number, lane)
    return result


def _rows(call: _Call) -> Any:
    size = cgutils.intp_t(8 * BATCH * len(call.result.fields))
    size = call.builder.mul(size, _argument(call, 1, types.intp))
    memory = call.builder.alloca(ir.IntType(8), size)
    memory.align = 8 * BATCH
    cgutils.memset(call.builder, memory, size, 0)
    return call.builder.bitcast(memory, _VECTOR.as_pointer())


def _in_row(call: _Call) -> Any:
    stride = cgutils.intp_t(call.kinds[0].stride)
    offset = call.builder.mul(_argument(call, 1, types.intp), stride)
    return call.builder.gep(call.values[0], [offset])


def _is_batched(array: Any, index: Any) -> bool:
    index = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
    return isinstance(array, types.Array) and _BATCH in index and len(index) == array.ndim


def _in_columns(call: _Call) -> list[tuple[Any, Any]]:
    """Return each lane's number and address."""
    context, builder, (kind, kinds, *_) = call.context, call.builder, call.kinds
    array = context.make_array(kind)(context, builder, call.values[0])
    index = [(call.values[1], kinds)]
    if kinds != _BATCH:
        index = list(zip(cgutils.unpack_tuple(builder, call.values[1]), kinds, strict=True))

    def address(lane: Any) -> Any:
        place = [builder.extract_element(i, lane) if of == _BATCH else i for i, of in index]
        return cgutils.get_item_pointer(context, builder, kind, array, place)

    return [(lane, address(lane)) for lane in map(cgutils.int32_t, range(BATCH))]


def _gather(call: _Call) -> Any:
    lanes = call.context.get_value_type(_LanesType(call.kinds[0].dtype, BATCH))(None)
    for lane, address in _in_columns(call):
        lanes = call.builder.insert_element(lanes, call.builder.load(address), lane)
    return lanes if lanes.type == _VECTOR else call.builder.fpext(lanes, _VECTOR)


def _scatter(call: _Call) -> None:
    lanes, kind = _argument(call, 2, _REALS), _LanesType(call.kinds[0].dtype, BATCH)
    if kind != _REALS:
        lanes = call.builder.fptrunc(lanes, call.context.get_value_type(kind))
    for lane, address in _in_columns(call):
        call.builder.store(call.builder.extract_element(lanes, lane), address)


def _some(call: _Call) -> Any:
    bits = ir.IntType(BATCH)
    return call.builder.icmp_unsigned("!=", call.builder.bitcast(call.values[0], bits), bits(0))


def _define_comparison(function: Any, symbol: str) -> None:
    _define(
        function,
        lambda a, b: _MASK if _common(a, b) == _REALS else None,
        lambda call: call.builder.fcmp_ordered(
            symbol, *(_argument(call, i, _REALS) for i in (0, 1))
        ),
    )


def _define_logic(function: Any, instruction: str) -> None:
    _define(
        function,
        lambda *masks: _MASK if set(masks) == {_MASK} else None,
        lambda call: getattr(call.builder, instruction)(*call.values),
    )


for _name, _symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _define_comparison(getattr(operator, _name), _symbol)
for _name, _instruction in (("and_", "and_"), ("or_", "or_"), ("invert", "not_")):
    _define_logic(getattr(operator, _name), _instruction)
_define(batch, lambda columns, number: _BATCH if columns == types.intp[::1] else None, _batch)
_define(rows, lambda kind, length: _RowsType(kind.instance_class._fields), _rows)
_define(spread, lambda number: _REALS, lambda call: _argument(call, 0, _REALS))
_define(some, lambda mask: types.boolean if mask == _MASK else None, _some)
_define(
    where,
    lambda mask, a, b: _REALS if mask == _MASK else None,
    lambda call: call.builder.select(call.values[0], *(_argument(call, i, _REALS) for i in (1, 2))),
)
_define(
    least,
    lambda lanes: types.f8,
    lambda call: call.llvm(f"vector.reduce.fmin.v{BATCH}f64", ir.DoubleType(), *call.values),
)
_define(
    with_lane,
    lambda lanes, lane, number: _REALS,
    lambda call: call.builder.insert_element(
        call.values[0], _argument(call, 2, types.f8), call.values[1]
    ),
)
_define(operator.getitem, lambda *given: _REALS if _is_batched(*given) else None, _gather)
_define(operator.setitem, lambda a, i, _: types.none if _is_batched(a, i) else None, _scatter)
_define(
    operator.getitem,
    lambda lanes, lane: types.f8 if lanes == _REALS else None,
    lambda call: call.builder.extract_element(*call.values),
)
_define(
    operator.getitem,
    lambda row, k: _REALS if isinstance(row, _RowType) else None,
    lambda call: call.builder.load(_in_row(call)),
)
_define(
    operator.setitem,
    lambda row, k, lanes: types.none if isinstance(row, _RowType) else None,
    lambda call: call.builder.store(_argument(call, 2, _REALS), _in_row(call)),
)
_teach(
    operator.pow,
    lambda lanes, power: _REALS if lanes == _REALS and isinstance(power, types.Integer) else None,
    lambda call: call.llvm(
        f"powi.v{BATCH}f64.i32", _VECTOR, call.values[0], _argument(call, 1, types.int32)
    ),
)
