"""Reading deflated netCDF-4 chunks directly: each only once for a record, and by libdeflate."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Self

import numpy as np

from ccam.io.host.read_ahead import will_need
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import kernel

_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers for its filters
_VARIABLES_HELD = 2  # the two components of the wind are read in turn
_LARGEST_BLOCK = 400e6  # bytes
_IN_CACHE = 2048  # words
_FAULTS = (OSError, RuntimeError, ValueError, KeyError, IndexError)

Index = tuple[int | slice, ...]
Box = tuple[range, ...]


class DeflatedFile:
    """Holds the levels that share the chunks last read, since those are wanted next."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._blocks: dict[str, tuple[Box, Array]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._blocks.clear()

    def read(self, name: str, index: Index, level_axis: int | None) -> Array | None:
        """Return stored values, or None to leave them, and any fault, to the netCDF library.

        Each slice in `index` stands for a whole axis.
        """
        if not self._holds(name, index):
            self._blocks.pop(name, None)
            for other in list(self._blocks)[: 1 - _VARIABLES_HELD]:
                del self._blocks[other]
            try:
                self._blocks[name] = _inflate(self._path, name, index, level_axis)
            except _FAULTS:
                return None
        box, block = self._blocks[name]
        pairs = zip(index, box, strict=True)
        return block[tuple(at - span.start if isinstance(at, int) else at for at, span in pairs)]

    def _holds(self, name: str, index: Index) -> bool:
        return name in self._blocks and all(
            isinstance(at, slice) or at in span
            for at, span in zip(index, self._blocks[name][0], strict=True)
        )


def _inflate(path: str, name: str, index: Index, level_axis: int | None) -> tuple[Box, Array]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        dataset = file[name]
        shape, plan = dataset.chunks, dataset.id.get_create_plist()
        filters = [plan.get_filter(number)[0] for number in range(plan.get_nfilters())]
        if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
            raise ValueError("other filters")
        box = tuple(
            _span(at, dataset.shape[axis], shape[axis] if axis == level_axis else 1)
            for axis, at in enumerate(index)
        )
        sizes = [len(span) for span in box]
        if not 0 < dataset.dtype.itemsize * math.prod(sizes) < _LARGEST_BLOCK:
            raise ValueError("too much to hold")

        block, chunk = np.empty(sizes, dataset.dtype), np.empty(shape, dataset.dtype)
        planes = np.empty((chunk.itemsize, chunk.size), np.uint8) if _SHUFFLE in filters else None
        for corner in _corners(box, shape):
            skipped_filters, data = dataset.id.read_direct_chunk(corner)
            _decode(skipped_filters, data, planes, chunk.reshape(-1))
            to, of = zip(*map(_overlap, box, corner, shape), strict=True)
            block[to] = chunk[of]
    return box, block


def fetch_chunks(path: str, name: str, index: Index) -> None:
    """Ask the system to bring a level's chunks from the disk, without waiting for them."""
    import h5py

    with suppress(*_FAULTS), h5py.File(path, "r", locking=False) as file:
        dataset = file[name]
        if dataset.chunks:
            box = tuple(_span(at, size, 1) for at, size in zip(index, dataset.shape, strict=True))
            chunks = map(dataset.id.get_chunk_info_by_coord, _corners(box, dataset.chunks))
            will_need(path, [(chunk.byte_offset, chunk.size) for chunk in chunks if chunk.size])


def _corners(box: Box, shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Return where the chunks that meet a box begin."""
    return itertools.product(
        *(range(s.start // n * n, s.stop, n) for s, n in zip(box, shape, strict=True))
    )


def _span(at: int | slice, size: int, together: int) -> range:
    """Return a whole axis, or the places along it that are read `together` with one."""
    if isinstance(at, slice):
        return range(size)
    return range(size)[at // together * together :][:together]


def _decode(skipped_filters: int, data: bytes, planes: Array | None, values: Array) -> None:
    """`planes` is room for the bytes, if they are shuffled."""
    from imagecodecs import deflate_decode

    room = values.view(np.uint8) if planes is None else planes.reshape(-1)
    if skipped_filters or len(deflate_decode(data, out=room)) != len(room):
        raise ValueError("not a whole deflated chunk")
    if planes is not None:
        _unshuffle(planes, values.view(f"u{values.itemsize}"))


def _overlap(span: range, start: int, size: int) -> tuple[slice, slice]:
    """Return what a span and a chunk have in common, as a part of each."""
    first, end = max(span.start, start), min(span.stop, start + size)
    return slice(first - span.start, end - span.start), slice(first - start, end - start)


@kernel
def _unshuffle(planes: Array, words: Array) -> None:
    """Each plane holds one byte of every word. All supported processors are little-endian."""
    for start in range(0, len(words), _IN_CACHE):
        part = words[start : start + _IN_CACHE]
        for i in range(len(part)):
            part[i] = 0
        for byte in range(len(planes)):
            plane, shift = planes[byte, start : start + _IN_CACHE], np.uint64(8 * byte)
            for i in range(len(part)):
                part[i] |= np.uint64(plane[i]) << shift
