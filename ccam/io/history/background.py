"""A thread that compresses records and waits for the disk, while the model steps.

It never calls HDF5, which is not safe in two threads, and which the model uses to read its host.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_background(work: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """Work is done in the order in which it is given."""
    return _worker(os.getpid()).submit(work, *arguments)


@cache
def _worker(process: int) -> ThreadPoolExecutor:
    """A forked process has no threads, and needs its own."""
    return ThreadPoolExecutor(1, "ccam-output")
