"""Blocks of columns, on which physics acts at once: each column is one of the lanes.

A *profile* holds one field of a block, on the stack. `profile[k]` is its lanes at a level, and
each lane may have a level of its own. `read` and `write` turn a field of the model, shaped
(column, level), into a profile and back. Copies of the last column fill the last block.

A kernel may skip work that no lane needs. It must then leave the other lanes' bits as they were,
or results would depend on the rank count. Called from Python, each function is plain NumPy.
"""

import operator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from ccam.kernels.arrays import BLOCK, Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import Lanes, _Call, _LanesType
from ccam.kernels.masks import converted, teach
from ccam.kernels.threads import Part, share

Profile = Any
Group = TypeVar("Group", bound=tuple[Any, ...])


@inline
def blocks(part: Part, columns: int) -> range:
    """Return the first column of each of one thread's blocks."""
    own = share(part, (columns + BLOCK - 1) // BLOCK)
    return range(BLOCK * own.start, BLOCK * own.stop, BLOCK)


def new_profile(levels: int, like: Array) -> Profile:
    """Return zeros with the precision of `like`. Call it outside all loops."""
    return np.zeros((levels + -levels % BLOCK, BLOCK), like.dtype)


def new_profiles(kind: type[Group], levels: int, like: Array) -> Group:
    """Return a named tuple of them."""
    return kind(*(new_profile(levels, like) for _ in kind.__annotations__))


def gather(values: Array, first: int, like: Array) -> Lanes:
    """Return a block's lanes from a field that has no levels."""
    return values[_columns(values, first)].astype(like.dtype)


def scatter(lanes: Lanes, values: Array, first: int) -> None:
    values[_columns(values, first)] = lanes


@kernel
def read(field: Array, first: int, profile: Profile) -> None:
    for k in range(0, field.shape[1], BLOCK):
        _read_square(field, first, k, profile)


@kernel
def write(profile: Profile, field: Array, first: int) -> None:
    for k in range(0, field.shape[1], BLOCK):
        _write_square(field, first, k, profile)


def _columns(field: Array, first: int) -> Array:
    return np.minimum(first + np.arange(BLOCK), len(field) - 1)


def _read_square(field: Array, first: int, k: int, profile: Profile) -> None:
    square = field[_columns(field, first), k : k + BLOCK].T
    profile[k : k + BLOCK] = np.pad(square, ((0, BLOCK - len(square)), (0, 0)))


def _write_square(field: Array, first: int, k: int, profile: Profile) -> None:
    field[_columns(field, first), k : k + BLOCK] = profile[k : min(k + BLOCK, field.shape[1])].T


# The rest teaches numba these functions.

_INT = ir.IntType(32)


class _ProfileType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.lanes = _LanesType(dtype, BLOCK)
        super().__init__(f"Profile({dtype})")


@register_model(_ProfileType)
class _ProfileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _ProfileType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.lanes).get_value_type().as_pointer())


def _integer(call: _Call, place: int) -> Any:
    return call.context.cast(call.builder, call.values[place], call.kinds[place], types.intp)


def _allocate(call: _Call, kind: _ProfileType, levels: Any) -> Any:
    builder, lanes = call.builder, call.context.get_value_type(kind.lanes)
    count = builder.and_(builder.add(levels, levels.type(BLOCK - 1)), levels.type(-BLOCK))
    memory = builder.alloca(lanes, count)
    cgutils.memset(
        builder, memory, builder.mul(count, count.type(call.context.get_abi_sizeof(lanes))), 0
    )
    return memory


def _new_profiles(call: _Call) -> Any:
    profiles = [_allocate(call, kind, _integer(call, 1)) for kind in call.result]
    return call.context.make_tuple(call.builder, call.result, profiles)


def _assembled(call: _Call, addresses: list[Any]) -> Any:
    numbers = [call.builder.load(address) for address in addresses]
    lanes = ir.VectorType(numbers[0].type, BLOCK)(ir.Undefined)
    for lane, number in enumerate(numbers):
        lanes = call.builder.insert_element(lanes, number, _INT(lane))
    return lanes


def _level(call: _Call) -> Any:
    builder, (profile, k) = call.builder, call.values
    if not isinstance(call.kinds[1], _LanesType):
        return builder.load(builder.gep(profile, [_integer(call, 1)]))
    levels = builder.fptosi(k, ir.VectorType(_INT, BLOCK))
    number = call.context.get_value_type(call.result.dtype).as_pointer()
    rows = [builder.gep(profile, [builder.extract_element(levels, _INT(n))]) for n in range(BLOCK)]
    rows = [builder.bitcast(row, number) for row in rows]
    return _assembled(call, [builder.gep(row, [_INT(n)]) for n, row in enumerate(rows)])


def _set_level(call: _Call) -> None:
    lanes = converted(call, call.values[2], call.kinds[2], call.kinds[0].lanes)
    call.builder.store(lanes, call.builder.gep(call.values[0], [_integer(call, 1)]))


def _rows(call: _Call, place: int, *level: Any) -> tuple[list[Any], Any]:
    """Return the addresses of a block's columns in the field at this place, and its last size."""
    context, builder, first = call.context, call.builder, _integer(call, place + 1)
    field = context.make_array(call.kinds[place])(context, builder, call.values[place])
    shape, addresses = cgutils.unpack_tuple(builder, field.shape), []
    last = builder.sub(shape[0], first.type(1))
    for lane in range(BLOCK):
        column = call.llvm("smin.i64", first.type, builder.add(first, first.type(lane)), last)
        kind, index = call.kinds[place], [column, *level]
        addresses.append(cgutils.get_item_pointer(context, builder, kind, field, index))
    return addresses, shape[-1]


def _in_precision(call: _Call, lanes: Any, dtype: Any) -> Any:
    wanted = ir.VectorType(call.context.get_value_type(dtype), BLOCK)
    convert = call.builder.fpext if dtype == types.float64 else call.builder.fptrunc
    return lanes if lanes.type == wanted else convert(lanes, wanted)


def _scatter(call: _Call) -> None:
    lanes = _in_precision(call, call.values[0], call.kinds[1].dtype)
    for lane, address in enumerate(_rows(call, 1)[0]):
        call.builder.store(call.builder.extract_element(lanes, _INT(lane)), address)


def _turned(call: _Call, rows: list[Any]) -> list[Any]:
    """Transpose a square, by swapping the off-diagonal quarters of ever larger squares in it."""
    for size in (2**power for power in range(BLOCK.bit_length() - 1)):
        upper = [n + (BLOCK - size) * bool(n & size) for n in range(BLOCK)]
        lower = [n + size for n in upper]
        rows = [
            call.shuffle(rows[n & ~size], rows[n | size], lower if n & size else upper)
            for n in range(BLOCK)
        ]
    return rows


def _square(call: _Call) -> tuple[Any, list[Any], Any, list[Any]]:
    """Return the type of the field's rows, their addresses, a mask, and the profile's addresses."""
    builder, k = call.builder, _integer(call, 2)
    kind = ir.VectorType(call.context.get_value_type(call.kinds[0].dtype), BLOCK)
    rows, levels = _rows(call, 0, k)
    left = call.spread(builder.trunc(builder.sub(levels, k), _INT), BLOCK)
    inside = builder.icmp_signed(">", left, left.type(list(range(BLOCK))))
    places = [builder.gep(call.values[3], [builder.add(k, k.type(n))]) for n in range(BLOCK)]
    return kind, [builder.bitcast(row, kind.as_pointer()) for row in rows], inside, places


def _emit_read(call: _Call) -> None:
    kind, rows, inside, places = _square(call)
    name = f"masked.load.v{BLOCK}f{call.kinds[0].dtype.bitwidth}.p0"
    rows = [call.llvm(name, kind, row, _INT(4), inside, kind(None)) for row in rows]
    rows = [_in_precision(call, row, call.kinds[3].lanes.dtype) for row in rows]
    for lanes, place in zip(_turned(call, rows), places, strict=True):
        call.builder.store(lanes, place)


def _emit_write(call: _Call) -> None:
    builder, (_, rows, inside, places), dtype = call.builder, _square(call), call.kinds[0].dtype
    turned = [
        _in_precision(call, each, dtype) for each in _turned(call, [*map(builder.load, places)])
    ]
    name = f"masked.store.v{BLOCK}f{dtype.bitwidth}.p0"
    # A masked store is ten times slower on some processors, so only the last square takes it.
    with builder.if_else(builder.extract_element(inside, _INT(BLOCK - 1))) as (whole, cut):
        with whole:
            for lanes, row in zip(turned, rows, strict=True):
                builder.store(lanes, row, align=4)
        with cut:
            for lanes, row in zip(turned, rows, strict=True):
                call.llvm(name, ir.VoidType(), lanes, row, _INT(4), inside)


def _profiles_type(kind: Any, levels: Any, like: Any) -> Any:
    group = kind.instance_class
    return types.NamedUniTuple(_ProfileType(like.dtype), len(group._fields), group)


def _square_type(field: Any, first: Any, k: Any, profile: Any) -> Any:
    return types.none if field.layout == "C" and field.ndim == 2 else None


teach(
    new_profile,
    lambda levels, like: _ProfileType(like.dtype),
    lambda call: _allocate(call, call.result, _integer(call, 0)),
)
teach(new_profiles, _profiles_type, _new_profiles)
teach(
    operator.getitem,
    lambda profile, k: profile.lanes if isinstance(profile, _ProfileType) else None,
    _level,
    (_ProfileType, types.Any),
)
teach(
    operator.setitem,
    lambda profile, k, lanes: types.none if isinstance(profile, _ProfileType) else None,
    _set_level,
    (_ProfileType, types.Integer, types.Any),
)
teach(
    gather,
    lambda values, first, like: _LanesType(like.dtype, BLOCK),
    lambda call: _in_precision(call, _assembled(call, _rows(call, 0)[0]), call.result.dtype),
)
teach(scatter, lambda lanes, values, first: types.none, _scatter)
teach(_read_square, _square_type, _emit_read)
teach(_write_square, _square_type, _emit_write)
