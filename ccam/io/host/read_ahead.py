"""Having the system read a host's next record into its cache, while the model steps."""

import os
from contextlib import suppress
from pathlib import Path

from ccam.io.background import in_background

_PIECE = 2**17  # bytes; Linux may ignore the rest of a longer request


def will_need(path: str, spans: list[tuple[int, int]]) -> None:
    """Take offsets and lengths. It is only a hint, and macOS has no way to give it."""
    if hasattr(os, "posix_fadvise"):
        in_background("input", _advise, path, spans)


def _advise(path: str, spans: list[tuple[int, int]]) -> None:
    """This waits whenever the disk's queue is full."""
    with suppress(OSError), Path(path).open("rb", buffering=0) as file:
        for start, length in spans:
            for offset in range(start, start + length, _PIECE):
                size = min(_PIECE, start + length - offset)
                os.posix_fadvise(file.fileno(), offset, size, os.POSIX_FADV_WILLNEED)
