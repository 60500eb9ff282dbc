"""Where compiled kernels are kept, and for how long."""

import os
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

_DAY = 86_400
_LIFETIME = 30 * _DAY  # since a kernel was last used
_MOST_BYTES = 200e6


@cache
def cache_folder() -> Path | None:
    """Return the first writable place for compiled kernels, which is never the install."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    preferred = Path(os.environ.get("CCAM_CACHE_DIR") or Path(user_cache, "ccam"))
    for folder in (preferred, Path(tempfile.gettempdir(), f"ccam-{os.getuid()}")):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code gets executed, so a folder in shared temporary space must be ours.
            is_safe = folder == preferred or folder.lstat().st_uid == os.getuid()
            if is_safe and os.access(folder, os.W_OK | os.X_OK):
                return folder.absolute()
    return None


def mark_used(path: Path) -> None:
    with suppress(OSError):
        if time.time() - path.stat().st_mtime > _DAY:  # so that a thousand ranks need not write
            os.utime(path)


def prune(folder: Path) -> None:
    """Delete kernels that have long been unused, and the least lately used of too many."""
    oldest, files, size = time.time() - _LIFETIME, [], 0
    for path in folder.glob(f"*.{'[0-9a-f]' * 24}.kernel*"):
        with suppress(OSError):  # another process may be pruning too
            status = path.stat()
            files.append((status.st_mtime, status.st_size, path))
    for used, length, path in sorted(files, reverse=True):
        size += length
        if used < oldest or size > _MOST_BYTES:
            with suppress(OSError):
                path.unlink()
    # Version 0.2 kept a folder for each state of its sources, and touched this file at each start.
    for path in folder.glob(f"{'[0-9a-f]' * 16}/writable"):
        with suppress(OSError):
            if path.stat().st_mtime < oldest:
                shutil.rmtree(path.parent)


prune_once = cache(prune)
