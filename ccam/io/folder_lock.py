"""Keeping a second run out of an output folder.

`flock` does it best, since it ends with the process. But some network file systems refuse it,
and others let it bind one node only. So the holder also makes a guard file, which names it, and
touches that every few seconds. A guard whose owner is gone is taken over.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from ccam.errors import InputError

_TOUCH_SECONDS = 2.0
_SILENCE_SECONDS = 30.0  # after which an owner on another machine is taken to be dead


class FolderLock:
    """Held until `release`, or until it is dropped or the process ends."""

    def __init__(self, folder: Path, linger: float) -> None:
        """Give a holder `linger` seconds to go, and then refuse."""
        self._folder, self._guard = folder, folder / ".guard"
        self._deadline = time.monotonic() + linger
        with ExitStack() as stack:
            self._file = stack.enter_context((folder / ".lock").open("a"))
            self.has_flock = self._flock()
            guard = stack.enter_context(self._make_guard())
            stack.callback(_remove_if_own, self._guard, guard)
            guard.write(json.dumps(self._identity(os.getpid())))
            guard.flush()
            done = threading.Event()
            toucher = threading.Thread(target=_keep_touching, args=(guard, done), daemon=True)
            toucher.start()
            stack.callback(toucher.join)
            stack.callback(done.set)
            self.release = weakref.finalize(self, stack.pop_all().close)

    def _flock(self) -> bool:
        while True:
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    return False
                self._wait("")
            else:
                return True

    def _make_guard(self) -> IO[str]:
        first_seen = None
        while True:
            with suppress(FileExistsError):
                return self._guard.open("x")
            # Opening the file is what makes NFS fetch its time afresh.
            with suppress(FileNotFoundError), self._guard.open("rb") as guard:
                status, owner = os.fstat(guard.fileno()), _parse(guard.read())
                first_seen = first_seen or status.st_mtime
                if self._is_abandoned(owner, status.st_mtime):
                    _remove_if_own(self._guard, guard)
                elif owner.get("machine") == _machine() or status.st_mtime != first_seen:
                    self._wait(f" (process {owner.get('process')} on {owner.get('host')})")
                else:
                    time.sleep(0.1)

    def _is_abandoned(self, owner: dict[str, Any], touched: float) -> bool:
        if owner.get("machine") == _machine():
            # The identity differs if the process has ended, or this folder is a copy.
            return owner != self._identity(owner["process"])
        os.utime(self._file.fileno())  # the file system's clock, since those of nodes differ
        return abs(os.fstat(self._file.fileno()).st_mtime - touched) > _SILENCE_SECONDS

    def _identity(self, process: int) -> dict[str, Any]:
        return {
            "host": socket.gethostname(),
            "machine": _machine(),
            "process": process,
            "started": _start_of(process),
            "folder": self._folder.stat().st_ino,
        }

    def _wait(self, owner: str) -> None:
        if time.monotonic() > self._deadline:
            raise InputError(
                f"{self._folder} is in use by another run{owner}. Wait for it to end, or choose "
                "another --output."
            )
        time.sleep(0.05)


def _machine() -> str:
    """Name the set of processes whose numbers mean the same as here. Containers have their own."""
    name = socket.gethostname()
    with suppress(OSError):
        name += f" {Path('/proc/self/ns/pid').readlink()}"
        name += f" {Path('/proc/sys/kernel/random/boot_id').read_text().strip()}"
    return name


def _start_of(process: int) -> str | None:
    """Return what tells a process from a later one of its number, or None if it has ended."""
    with suppress(OSError):
        state, *rest = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        return None if state in "ZX" else rest[18]
    try:
        os.kill(process, 0)  # no signal is sent
    except ProcessLookupError:
        return None
    except PermissionError:
        pass
    return "unknown"


def _parse(text: bytes) -> dict[str, Any]:
    """A guard is empty for a moment, and stays so if its maker is killed just then."""
    with suppress(ValueError, TypeError):
        return dict(json.loads(text))
    return {}


def _keep_touching(guard: IO[str], done: threading.Event) -> None:
    while not done.wait(_TOUCH_SECONDS):
        with suppress(OSError):
            os.utime(guard.fileno())


def _remove_if_own(path: Path, opened: IO[Any]) -> None:
    with suppress(FileNotFoundError):
        if os.path.samestat(path.stat(), os.fstat(opened.fileno())):
            path.unlink()
