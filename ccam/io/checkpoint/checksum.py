"""The checksum at the head of a checkpoint, in the space that HDF5 leaves to its user.

It is the SHA-256 of the SHA-256s of the file's parts, so that ranks can share the reading.
"""

import hashlib
import os
from typing import BinaryIO

import numpy as np

from ccam.parallel.world import World

_HEADER, _PART = 512, 2**23  # bytes
_OF_PARTS, _OF_WHOLE = b"ccam checkpoint, sha256 of parts ", b"ccam checkpoint, sha256 "


def header(file: BinaryIO, world: World) -> bytes:
    """Every rank calls this, with the whole file on the disk."""
    starts = range(_HEADER, file.seek(0, os.SEEK_END), _PART)
    digests = np.zeros((len(starts), 32))
    for part in range(world.rank, len(starts), world.size):
        file.seek(starts[part])
        digests[part] = list(hashlib.sha256(file.read(_PART)).digest())
    return _padded(_OF_PARTS, hashlib.sha256(world.merge(digests).astype(np.uint8)).hexdigest())


def is_sound(file: BinaryIO) -> bool:
    """Older files have the checksum of the whole in its place."""
    stored = file.read(_HEADER)
    if stored.startswith(_OF_PARTS):
        return stored == header(file, World.alone())
    whole = hashlib.sha256()
    while part := file.read(_PART):
        whole.update(part)
    return stored == _padded(_OF_WHOLE, whole.hexdigest())


def _padded(title: bytes, digest: str) -> bytes:
    return (title + digest.encode() + b"\n").ljust(_HEADER, b"\0")
