"""Reading a netCDF file that a run may still be adding to.

HDF5 caches a file's index. When the writer splits a node of it, a reader that has the file open
loses sight of some old chunks, and takes them for missing values without any error.
"""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
from netCDF4 import Dataset

from ccam.errors import InputError
from ccam.io.transaction import has_log

_ATTEMPTS = 50
_COMMIT_SECONDS = 2.0  # a log older than this was left by a run that was killed

Result = TypeVar("Result")


class GrowingFile:
    """Opens a file again, and reads again, when a change to it may have spoilt a reading."""

    def __init__(self, path: str, opener: Callable[[str], Dataset]) -> None:
        self.path, self._opener = path, opener
        self._file: Dataset | None = None
        self._when_opened: os.stat_result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()

    def read(self, reading: Callable[[Dataset], Result]) -> Result:
        """Return `reading(file)`. It must raise, or return an array with NaN, if it meets a gap.

        A later call may close the file, so keep none of its variables.
        """
        earlier = None
        for _ in range(_ATTEMPTS):
            try:
                result = reading(self._opened())
            except Exception:
                if not self._has_changed():
                    raise
            else:
                has_gaps = isinstance(result, np.ndarray) and np.isnan(result).any()
                # Gaps that two openings agree on are the file's own missing values.
                if not (has_gaps and self._has_changed()) or _same(result, earlier):
                    return result
                earlier = result
            self.close()
        raise InputError(f"{self.path}: keeps changing as it is read. Try again when it is whole.")

    def _opened(self) -> Dataset:
        if self._file is None:
            self._wait_for_commit()
            self._when_opened = self._status()
            self._file = self._opener(self.path)
        return self._file

    def _wait_for_commit(self) -> None:
        deadline = time.monotonic() + _COMMIT_SECONDS
        while time.monotonic() < deadline and (status := self._status()):
            if time.time() - status.st_mtime > _COMMIT_SECONDS or not has_log(Path(self.path)):
                return
            time.sleep(0.002)

    def _has_changed(self) -> bool:
        """A file that has been moved or replaced is still as it was to those who have it open."""
        then, now = self._when_opened, self._status()
        if not (then and now and os.path.samestat(then, now)):
            return False
        return (then.st_size, then.st_mtime_ns) != (now.st_size, now.st_mtime_ns)

    def _status(self) -> os.stat_result | None:
        try:
            return Path(self.path).stat()
        except OSError:
            return None


def _same(first: object, second: object) -> bool:
    return second is not None and np.array_equal(np.asarray(first), np.asarray(second), True)
