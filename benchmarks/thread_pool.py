"""The model's thread pool against numba's own, over whole steps of one run.

numba's is given its best chance: a single `prange` loop calls the very same compiled kernels, and
is handed their arguments by address. NUMBA_THREADING_LAYER chooses among numba's pools.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any
from unittest.mock import patch

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from benchmarks.contenders import Figures
from benchmarks.rounds import race, ratio, typical
from ccam import Model
from ccam.kernels import threads
from ccam.kernels.compiler import FLAGS
from validation.common import CHANGES

_own_call = threads.Threaded.__call__


@intrinsic
def _address_of(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once_value(builder, values[0]), cgutils.intp_t)

    return types.intp(value), emit


@intrinsic
def _call(_: Any, entry: Any, thread: Any, count: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.intp_t] * 3)
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.none(*[types.intp] * 4), emit


@numba.njit(parallel=True, _nrt=True)
def _on_every_thread(entry: int, count: int, address: int) -> None:
    for thread in numba.prange(count):
        _call(entry, thread, count, address)


@cache
def _entry_point(kernel: Any, kinds: Any) -> Any:
    """Return a C function that does one thread's part, given the address of the arguments."""

    @intrinsic
    def arguments_at(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = builder.inttoptr(values[0], context.get_value_type(kinds).as_pointer())
            return builder.load(pointer)

        return kinds(address), emit

    @numba.cfunc(types.void(*[types.intp] * 3), _nrt=False, error_model="numpy")
    def entry(thread: int, count: int, address: int) -> None:
        kernel((thread, thread / count, (thread + 1) / count), *arguments_at(address))

    return entry


@cache
def _in_numbas_pool(kernel: Any) -> Callable[..., None] | None:
    """Return None for the few kernels that return something, which stay in the model's pool."""
    if {each.return_type for each in kernel.nopython_signatures} != {types.none}:
        return None

    def entry_for(arguments: Any) -> int: ...

    @overload(entry_for, strict=False)
    def _(arguments: Any) -> Any:
        address = _entry_point(kernel, arguments).address
        return lambda arguments: address

    @numba.njit(**FLAGS)
    def launch(count: int, arguments: Any) -> None:
        _on_every_thread(entry_for(arguments), count, _address_of(arguments))

    return launch


def _numbas_call(threaded: Any, *arguments: Any) -> list[Any]:
    if launch := _in_numbas_pool(threaded.kernel):
        return [launch(threads.count(), arguments)]
    return _own_call(threaded, *arguments)


def _turn(model: Model, call: Callable[..., Any], steps: int = 6) -> Figures:
    with patch.object(threads.Threaded, "__call__", call):
        began = time.perf_counter()
        model.step(steps)
    return {"ns": 1e9 * (time.perf_counter() - began) / steps}


def compare_pools() -> None:
    settings = [f"threads={numba.get_num_threads()}", "output.daily.every=1y", "time.duration=1y"]
    model = Model("baroclinic-wave", changes=[*settings, *CHANGES])
    pools = {"own": partial(_turn, model, _own_call), "numba": partial(_turn, model, _numbas_call)}
    pools["own"]()
    began = time.process_time()
    pools["numba"]()
    print(f"numba's pool took {time.process_time() - began:.0f} s more to compile")
    laps = race(pools, 31)
    for name, each in laps.items():
        least = min(lap["ns"] for lap in each)
        print(f"{name}: {typical(each)['ns'] / 1e6:.1f} ms a step, and {least / 1e6:.1f} at best")
    print(f"  numba's {numba.threading_layer()} / own = {ratio(laps['numba'], laps['own'])}")
