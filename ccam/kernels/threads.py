"""Sharing a kernel's loop among the threads of one rank.

Each thread takes its own items, and none reads what another writes in the same call. So the
results have the same bits on any number of threads.

numba's pool ties with this one when idle (0.95), but takes 2.5 times as long on a busy machine,
and 13 s more to compile: benchmarks/thread_pool.py.
"""

import os
import threading
import time
from collections.abc import Callable
from itertools import accumulate
from queue import SimpleQueue
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

from ccam.kernels.compiler import inline, kernel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Part = tuple[int, float, float]
"""Which thread this is, and the fractions of the items at which its share starts and ends."""

_ALL = (0, 0.0, 1.0)
_LEARNING_RATE = 0.5

_inboxes: list[SimpleQueue[Any]] = []
_shares = [1.0]  # of the work: a thread on a slower or busier core is given less
os.register_at_fork(after_in_child=_inboxes.clear)


def use(count: int) -> None:
    """Set how many threads later calls will use, the caller's included."""
    if count != len(_shares):
        _shares[:] = [1.0 / count] * count


def count() -> int:
    return len(_shares)


@inline
def share(part: Part, items: int) -> range:
    """Return one thread's items."""
    return range(int(items * part[1]), int(items * part[2]))


def together(work: Callable[..., Result], *arguments: Any) -> list[Result]:
    """Call `work(part, *arguments)` on every thread, and return their results."""
    if len(_shares) == 1:
        return [work(_ALL, *arguments)]
    while len(_inboxes) < len(_shares) - 1:
        _inboxes.append(SimpleQueue())
        threading.Thread(target=_serve, args=(_inboxes[-1],), daemon=True).start()

    began, ends = time.perf_counter(), [0.0, *accumulate(_shares[:-1]), 1.0]
    own, *others = zip(range(len(_shares)), ends, ends[1:], strict=False)
    done: SimpleQueue[tuple[int, float, Any]] = SimpleQueue()
    for inbox, part in zip(_inboxes, others, strict=False):
        inbox.put((work, part, arguments, done))
    try:
        reports = [_attempt(work, own, arguments)]
    finally:
        later = sorted(done.get() for _ in others)
    _, finished, results = zip(*reports, *later, strict=True)
    for result in results:
        if isinstance(result, Exception):
            raise result
    _rebalance([at - began for at in finished])
    return list(results)


def _rebalance(seconds: list[float]) -> None:
    """Move the shares towards those with which all would have finished together."""
    trust = _LEARNING_RATE * min(1.0, min(seconds) / 2e-3)  # short calls say little
    speeds = [share / spent for share, spent in zip(_shares, seconds, strict=True)]
    total, least = sum(speeds), 0.2 / len(speeds)
    moved = [
        max(old + trust * (new / total - old), least)
        for old, new in zip(_shares, speeds, strict=True)
    ]
    total = sum(moved)
    _shares[:] = [share / total for share in moved]


class Threaded(Generic[Arguments, Result]):
    """A kernel whose first argument is its `Part`, which callers leave out."""

    def __init__(self, function: Callable[Concatenate[Part, Arguments], Result]) -> None:
        self.kernel = kernel(function)

    def __call__(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> list[Result]:
        return together(self.kernel, *arguments)

    def alone(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> list[Result]:
        """Do all the work on this thread, where it is too little to be worth waking others."""
        return [self.kernel(_ALL, *arguments, **_)]


threaded = Threaded


def _serve(inbox: SimpleQueue[Any]) -> None:
    while True:
        work, part, arguments, done = inbox.get()
        done.put(_attempt(work, part, arguments))
        del work, arguments  # or a finished run's arrays would stay in memory


def _attempt(work: Callable[..., Any], part: Part, arguments: Any) -> tuple[int, float, Any]:
    try:
        result = work(part, *arguments)
    except Exception as error:
        result = error
    return part[0], time.perf_counter(), result
