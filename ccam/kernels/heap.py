"""Sparing the C library's heap from giving memory back, only to ask for it again."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # glibc's numbers
_KEEPING = {_TRIM_THRESHOLD: 2**30, _MMAP_MAX: 0}
# What glibc comes to by itself, once large arrays have been freed.
_USUAL = {_TRIM_THRESHOLD: 2**26, _MMAP_THRESHOLD: 2**25, _MMAP_MAX: 2**16}


@contextmanager
def freed_memory_kept() -> Iterator[None]:
    """For work that makes many large arrays in turn: a new page costs more than filling it."""
    _set(_KEEPING)
    try:
        yield
    finally:
        _set(_USUAL)


def _set(options: dict[int, int]) -> None:
    if platform.libc_ver()[0] == "glibc":
        for option, value in options.items():
            ctypes.CDLL(None).mallopt(option, value)
