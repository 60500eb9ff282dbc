"""How kernels are compiled and cached: the one place for compiler flags."""

import fcntl
import hashlib
import os
import pickle
import re
import tempfile
import threading
import zlib
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ccam.kernels.gc_pause import gc_paused
from ccam.kernels.timers import timed

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken. Reordering sums would make results depend on
# the rank count, and assuming finite values would hide a blow-up. Kernels run without numba's
# heap, whose reference counting would cost more than the arithmetic in an inner loop.
FLAGS = {"fastmath": {"contract"}, "error_model": "numpy", "nogil": True, "_nrt": False}

_IMPORT = re.compile(r"^from (ccam[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# What holds compiled code, or constants in capitals that such code may use.
_MARKS = re.compile(
    rb"numba|ccam\.kernels\.(compiler|threads|intrinsics)|\n[A-Z][A-Z_0-9, ]+ = [-\d]"
)


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    folder = cache_folder(function.__module__)
    if folder is None or numba.config.DISABLE_JIT:
        return cast(Function, numba.njit(**FLAGS)(function))

    # numba reads the folder when it decorates, so other users of numba are left alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, no_cfunc_wrapper=True, **FLAGS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    # A full disk, or a cache that a crash has damaged, should cost only the time to compile.
    for action in ("load_overload", "save_overload"):
        setattr(
            dispatcher._cache,
            action,
            _or_nothing(getattr(dispatcher._cache, action), dispatcher._cache.flush),
        )
    dispatcher.compile = _in_turn(
        dispatcher.compile, folder / f"{function.__module__}.{function.__name__}"
    )
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Mark a helper that is compiled into the kernels that call it."""
    return cast(
        Function,
        numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **FLAGS)(
            function
        ),
    )


def source_key(module: str) -> str:
    """Return a digest of every file that can end up in a module's machine code.

    numba watches only a kernel's own file, and would miss an edited helper or constant.
    """
    digest, seen, waiting = hashlib.sha256(numba.__version__.encode()), set(), [module]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            source, imported = _read_module(name)
            waiting += imported
            if name.rpartition(".")[0] == module.rpartition(".")[0] or _MARKS.search(source):
                digest.update(source)
    return digest.hexdigest()[:16]


@cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """Return a module's source, and the names of what it imports from this package."""
    stem = Path(__file__).parents[2].joinpath(*name.split("."))
    paths = [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]
    source = paths[0].read_bytes() if paths else b""
    imported = []
    for package, names in _IMPORT.findall(source.decode()):
        imported += [package, *(f"{package}.{each}" for each in re.findall(r"\b[a-z]\w*", names))]
    return source, imported


@cache
def cache_folder(module: str) -> Path | None:
    """Return the first writable place for compiled kernels, which is never the install."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    preferred = Path(os.environ.get("CCAM_CACHE_DIR") or Path(user_cache, "ccam"))
    key = source_key(module)
    for base in (preferred, Path(tempfile.gettempdir(), f"ccam-{os.getuid()}")):
        with suppress(OSError):
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a folder in shared temporary space must be ours.
            if base == preferred or base.stat().st_uid == os.getuid():
                (base / key).mkdir(exist_ok=True)
                (base / key / "writable").touch()
                return base / key
    return None


def _or_nothing(action: Callable[..., Any], forget: Callable[[], None]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                forget()
            return None

    return attempt


def _in_turn(compile_: Callable[[Any], Any], stem: Path) -> Callable[[Any], Any]:
    """Let one process compile a kernel. The others sleep on its lock, then find it cached."""

    def compile_or_load(signature: Any) -> Any:
        is_main = threading.current_thread() is threading.main_thread()
        with timed("compiling and loading") if is_main else nullcontext(), gc_paused():
            done = Path(f"{stem}.{zlib.crc32(str(signature).encode()):x}.done")
            if done.exists():  # so that a thousand ranks need not queue
                return compile_(signature)
            with ExitStack() as stack:
                with suppress(OSError):  # some network file systems have no locks
                    fcntl.flock(stack.enter_context(Path(f"{stem}.lock").open("w")), fcntl.LOCK_EX)
                result = compile_(signature)
                with suppress(OSError):
                    done.touch()
                return result

    return compile_or_load
