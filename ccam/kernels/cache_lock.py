"""Taking turns to compile, on file systems with locks and without."""

import fcntl
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_LONGEST_COMPILATION = 60.0  # seconds, after which a claim is taken for a killed process's


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait until no other process is making a file."""
    lock = path.with_name(f"{path.name}.lock")
    with ExitStack() as stack:
        with suppress(OSError):  # a full disk
            file = stack.enter_context(lock.open("w"))
            stack.callback(_remove, lock)
            try:
                fcntl.flock(file, fcntl.LOCK_EX)
            except OSError:  # Lustre and NFS may be mounted without locks
                stack.enter_context(_claimed(path))
        yield


@contextmanager
def _claimed(path: Path) -> Iterator[None]:
    """Be the one to create a marker. Unlike a lock, that outlives a killed process."""
    claim, deadline = path.with_name(f"{path.name}.claim"), time.monotonic() + _LONGEST_COMPILATION
    while not path.exists() and time.monotonic() < deadline:
        try:
            os.close(os.open(claim, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            time.sleep(0.1)
        else:
            warnings.warn(
                f"{path.parent} has no file locks, so ranks take turns to compile by marker "
                "files, which is slower. CCAM_CACHE_DIR can name another folder.",
                stacklevel=1,
            )
            break
    try:
        yield
    finally:
        _remove(claim)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
