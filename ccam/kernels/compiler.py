"""How kernels are compiled: the one place for compiler flags."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from ccam.kernels.cache import KernelCache
from ccam.kernels.gc_pause import gc_paused
from ccam.kernels.timers import timed

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken, and not in blocks of columns. Reordering sums would
# make results depend on the rank count, and assuming finite values would hide a blow-up. Kernels
# run without numba's heap, whose reference counting would cost more than the arithmetic in an inner
# loop.
FLAGS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(no_cfunc_wrapper=True, **FLAGS)(function)
    cache, compile_or_load = KernelCache(dispatcher), dispatcher.compile

    def in_turn(signature: Any) -> Any:
        is_main = threading.current_thread() is threading.main_thread()
        timer = timed("compiling and loading") if is_main else nullcontext()
        with timer, global_compiler_lock, gc_paused(), cache.turn(signature):
            return compile_or_load(signature)

    dispatcher._cache, dispatcher.compile = cache, in_turn
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Mark a helper that is compiled into the kernels that call it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **FLAGS)(function))
