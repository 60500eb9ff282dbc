"""A digest of all that decides a kernel's machine code, so that stale code is never found.

numba watches only a kernel's own file, and would miss an edited helper or constant. This follows
the names that the kernel uses to the objects that numba will compile, wherever they come from.
"""

import hashlib
import inspect
import sys
import uuid
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.extending import is_jitted

_LIBRARIES = {*sys.stdlib_module_names, "llvmlite", "numba", "numpy"}  # known by their versions
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_PLAIN = (int, float, complex, str, bytes, slice, range, type(None), np.generic, np.dtype)


def cache_key(dispatcher: Any, argument_types: tuple[Any, ...]) -> str:
    facts = [
        (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        dispatcher.targetctx.codegen().magic_tuple(),  # the processor and its features
        [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS],
        [_describe_type(each) for each in argument_types],
    ]
    reached = [dispatcher]
    for item in reached:
        digest, used = _examine(item)
        reached += [each for each in dict.fromkeys(used) if each not in reached]
        facts.append((digest, [reached.index(each) for each in used]))
    return _digest(facts)[:24]


@cache
def _examine(item: Any) -> tuple[str, list[Any]]:
    """Return a digest of a function or a module, and the others that it uses."""
    used: list[Any] = []
    if isinstance(item, ModuleType):  # one that may teach numba new functions, as `intrinsics` does
        values = [value for name, value in vars(item).items() if not name.startswith("__")]
        compiled = [each for each in values if isinstance(each, _PLAIN) or is_jitted(each)]
        return _digest([inspect.getsource(item), _describe(tuple(compiled), [], used)]), used

    function = getattr(item, "py_func", item)
    names = list(dict.fromkeys(_names_in(function.__code__)))
    inputs = (
        function.__code__,
        function.__defaults__,
        tuple(cell.cell_contents for cell in function.__closure__ or ()),
        _look_up(names, function.__globals__),
        tuple(sorted(getattr(item, "targetoptions", {}).items())),
    )
    local_types = getattr(item, "locals", None)
    return _digest([_full_name(function), local_types, _describe(inputs, names, used)]), used


def _describe(value: Any, names: list[str], used: list[Any]) -> Any:
    """Return what numba would see of a value. Add the functions and modules met to `used`."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_describe(each, names, used) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        parts = (value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames)
        return parts, _describe(value.co_consts, names, used)
    if isinstance(value, ModuleType):
        if _is_library(value.__name__):
            return value.__name__
        further = [name for name in names if not inspect.ismodule(vars(value).get(name))]
        return _describe(_look_up(names, vars(value)), further, used)
    if isinstance(value, EnumMeta):
        return list(map(repr, value))
    if hasattr(value, "_field_defaults"):  # a class of named tuples
        defaults = _describe(tuple(value._field_defaults.values()), names, used)
        return _full_name(value), value._fields, defaults
    if is_jitted(value):
        used.append(value)
    elif callable(value) and not _is_library(home := getattr(value, "__module__", None) or "numpy"):
        used.append(sys.modules[home])
        if getattr(value, "__closure__", None):  # what it was made from may be in another module
            used.append(value)
    return _full_name(value)


def _describe_type(kind: Any) -> Any:
    """numba's name for a named tuple leaves out its fields, whose order matters."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return _describe(kind.instance_class, [], []), [_describe_type(each) for each in kind]
    if isinstance(kind, numba.types.BaseTuple):
        return [_describe_type(each) for each in kind]
    if isinstance(kind, numba.types.EnumMember):
        return _describe(kind.instance_class, [], [])
    if isinstance(kind, numba.types.Dispatcher):  # a function's type holds in one process only
        return uuid.uuid4()
    return str(kind)


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the names of globals and attributes, those of inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _look_up(names: list[str], namespace: dict[str, Any]) -> tuple[Any, ...]:
    return tuple((name, namespace[name]) for name in names if name in namespace)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _full_name(value: Any) -> str:
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__name__)
    return f"{getattr(value, '__module__', '')}.{name}"


def _digest(facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()
