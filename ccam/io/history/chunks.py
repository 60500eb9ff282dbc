"""Compressing a level as HDF5's shuffle and deflate filters would, but several times faster."""

import struct
import zlib

import numpy as np

from ccam.kernels.arrays import Array

_ZLIB_HEADER, _LONGEST_STORED_BLOCK = b"\x78\x01", 0xFFFF
_REPEATS_IN_NOISE = 0.02  # random bytes repeat the one before 0.4 % of the time


def compressed(values: Array) -> bytes:
    """The last bytes of most numbers are noise, so those are stored as they are (RFC 1951)."""
    from imagecodecs import deflate_encode

    planes = np.ascontiguousarray(values.view(np.uint8).reshape(-1, values.itemsize).T)
    noisy = 0
    while noisy < len(planes) - 1 and _is_noise(planes[noisy]):
        noisy += 1
    parts, stored = [_ZLIB_HEADER], planes[:noisy].reshape(-1)
    for start in range(0, len(stored), _LONGEST_STORED_BLOCK):
        block = stored[start : start + _LONGEST_STORED_BLOCK]
        parts += [struct.pack("<BHH", 0, len(block), len(block) ^ 0xFFFF), block.tobytes()]
    parts += [
        bytes(deflate_encode(planes[noisy:], 1, raw=True)),
        struct.pack(">I", zlib.adler32(planes.data)),
    ]
    return b"".join(parts)


def _is_noise(plane: Array) -> bool:
    return bool(np.count_nonzero(plane[1:] == plane[:-1]) < _REPEATS_IN_NOISE * len(plane))
