"""Threads that compress records and wait for the disk, while the model steps.

They never call HDF5, which is not safe in two threads, and which the model uses to read its host.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, Literal, TypeVar

Result = TypeVar("Result")
Queue = Literal["input", "output"]


def in_background(queue: Queue, work: Callable[..., Result], *arguments: Any) -> Future[Result]:
    """A queue's work is done in the order in which it is given."""
    return _worker(queue, os.getpid()).submit(work, *arguments)


@cache
def _worker(queue: Queue, process: int) -> ThreadPoolExecutor:
    """A forked process has no threads, and needs its own."""
    return ThreadPoolExecutor(1, f"ccam-{queue}")
