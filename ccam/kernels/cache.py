"""Compiled kernels on disk: a file for each, named by all that decides its machine code.

numba's own cache numbers its files in a shared index, so two processes can mix theirs up. Here a
name has only one possible content, and a file appears whole or not at all. So locks only save
work, and a full disk or a damaged file costs only the time to compile.
"""

import os
import pickle
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, serialize, sigutils

from ccam.kernels.cache_folder import cache_folder, mark_used, prune_once
from ccam.kernels.cache_key import cache_key
from ccam.kernels.cache_lock import locked


class KernelCache(caching.NullCache):
    """Stands in for the cache of one of numba's dispatchers."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._path = cache(self._find_path)

    @contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Let one process compile. The others sleep, and then find the kernel cached."""
        path = self._path(signature)
        with nullcontext() if path is None or os.access(path, os.R_OK) else locked(path):
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self._path(signature):
            with suppress(OSError, zlib.error):  # zlib's checksum finds any damage
                parts = pickle.loads(zlib.decompress(path.read_bytes()))
                mark_used(path)
                return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature)
        if path is None or compiled.library.has_dynamic_globals:  # addresses in this process
            return
        prune_once(path.parent)
        draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
        with suppress(OSError):
            try:
                draft.write_bytes(zlib.compress(serialize.dumps(compiled._reduce()), 1))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _find_path(self, signature: Any) -> Path | None:
        folder, function = cache_folder(), self._dispatcher.py_func
        key = cache_key(self._dispatcher, sigutils.normalize_signature(signature)[0])
        return folder and folder / f"{function.__module__}.{function.__name__}.{key}.kernel"
