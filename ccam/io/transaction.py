"""Changing an HDF5 file so that it can be mended if the process dies or the disk fills.

HDF5 adds data at the end of a file, and then rewrites its index in place. Here h5py writes to a
stand-in for the file, which lets the additions through and holds the rewrites back. To commit,
the rewrites are first logged at the file's end, where readers ignore them, and a log that
survives is replayed. Those that add a record are made in an order that leaves a readable file
after each one.
"""

import io
import os
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

_PATCH = struct.Struct("<QQ")  # where it goes, and its length
_TRAILER = struct.Struct("<QQI8s")  # the log's length, the file's, a checksum, and the mark
_MARK = b"ccam-log"
_LARGEST_INDEX_BLOCK = 2**16


class Transaction(io.RawIOBase):
    """A file object for h5py. Closing it without `commit` leaves the file as it was."""

    def __init__(self, path: Path, create: bool = False, read_only: bool = False) -> None:
        """With `read_only`, the file is seen as its log would leave it, and is not touched."""
        self._file = self._committed = -1
        self._position = 0
        self._patches: list[tuple[int, bytes]] = []
        self._failure: OSError | None = None
        if read_only:
            self._file = os.open(path, os.O_RDONLY)
            self._patches, self._length = _read_log(self._file) or ([], _size(self._file))
        else:
            flags = os.O_RDWR | (os.O_CREAT | os.O_TRUNC if create else 0)
            self._file = os.open(path, flags, 0o666)
            self._replay_log()
            self._committed = self._length = _size(self._file)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._position
        view[:] = os.pread(self._file, len(view), start).ljust(len(view), b"\0")
        for at, data in self._patches:
            first, end = max(at, start), min(at + len(data), start + len(view))
            if first < end:
                view[first - start : end - start] = data[first - at : end - at]
        self._position += len(view)
        return len(view)

    def write(self, data: Any) -> int:
        """Failures wait for `check`, since HDF5 may crash when it closes after one."""
        view = memoryview(data).cast("B")
        held = len(view) if self._position < self._committed else 0
        if not (held or self._failure):
            try:
                self._write_at(self._position, view)
            except OSError as error:
                self._failure = error
        if held or (self._failure and len(view) <= _LARGEST_INDEX_BLOCK):
            self._patches.append((self._position, bytes(view)))
        self._position += len(view)
        self._length = max(self._length, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._length = self._position if size is None else size
        return self._length

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def commit(self) -> None:
        """Call once h5py has closed the file."""
        self.check()
        patches = sorted(self._final_patches(), key=_safe_order)
        log = b"".join(_PATCH.pack(at, len(data)) + data for at, data in patches)
        trailer = _TRAILER.pack(len(log), self._length, zlib.crc32(log), _MARK)
        self._write_at(max(self._length, _size(self._file)), log + trailer)
        os.fsync(self._file)
        self._committed = -1  # from here on, the log can finish the work
        self._replay_log()

    def close(self) -> None:
        file, self._file = self._file, -1
        if file >= 0:
            try:
                if self._committed >= 0:
                    os.ftruncate(file, self._committed)
            finally:
                os.close(file)
        super().close()

    def _final_patches(self) -> list[tuple[int, bytes]]:
        """Return the rewrites with their last contents, so that they can be made in any order."""
        patches = []
        for at, size in {(at, len(data)) for at, data in self._patches}:
            self.seek(at)
            patches.append((at, self.read(size) or b""))
        return patches

    def _replay_log(self) -> None:
        if log := _read_log(self._file):
            patches, length = log
            for at, data in patches:
                self._write_at(at, data)
            os.fsync(self._file)
            os.ftruncate(self._file, length)

    def _write_at(self, at: int, data: bytes | memoryview) -> None:
        while len(data):
            count = os.pwrite(self._file, data, at)
            at, data = at + count, data[count:]


def has_log(path: Path) -> bool:
    """Whether a commit is under way, or was cut short."""
    with suppress(OSError), path.open("rb") as file:
        return _read_log(file.fileno()) is not None
    return False


def _read_log(file: int) -> tuple[list[tuple[int, bytes]], int] | None:
    """Return the rewrites, and the length that the file has after them."""
    end = _size(file) - _TRAILER.size
    trailer = os.pread(file, _TRAILER.size, max(end, 0))
    if len(trailer) < _TRAILER.size or not trailer.endswith(_MARK):
        return None
    size, length, checksum, _ = _TRAILER.unpack(trailer)
    if size > end or zlib.crc32(log := os.pread(file, size, end - size)) != checksum:
        return None
    patches, read = [], 0
    while read < len(log):
        at, size = _PATCH.unpack_from(log, read)
        read += _PATCH.size + size
        patches.append((at, log[read - size : read]))
    return patches, length


def _size(file: int) -> int:
    return os.fstat(file).st_size


def _safe_order(patch: tuple[int, bytes]) -> tuple[int, int]:
    """The file's length, then trees from the root down, and last the extents that reveal them."""
    at, data = patch
    if data.startswith(b"TREE"):
        return 1, -data[5]
    return 2 if data.startswith((b"OHDR", b"OCHK")) else 0, at
