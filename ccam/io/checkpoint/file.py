"""One checkpoint: an HDF5 file whose rows are in the grid's order, whatever ranks wrote it."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ccam.atmosphere.state import Kept
from ccam.errors import InputError
from ccam.io.checkpoint import checksum
from ccam.io.output_folder import replacing, reporting_failure
from ccam.io.transaction import Transaction
from ccam.kernels.arrays import Array, Indices
from ccam.parallel.world import World
from ccam.version import __version__

FORMAT_VERSION = 2

_PAGE = 4096  # bytes
_SLAB = 2**23  # about the most bytes of an array that a rank gathers at once


class DamagedError(Exception):
    """A checkpoint is not as it was written."""


def write(path: Path, world: World, arrays: dict[str, Kept], about: dict[str, Any]) -> None:
    """Every rank calls this, and writes a share. The file appears only once it is whole."""
    ends = np.array([kept.numbers.max(initial=-1) + 1 for kept in arrays.values()])
    lengths = dict(zip(arrays, map(int, world.maximum(ends)), strict=True))
    with ExitStack() as stack:

        def lay_out() -> tuple[Path, dict[str, int]]:
            draft = stack.enter_context(replacing(path))
            with reporting_failure(path):
                return draft, _lay_out(draft, arrays, lengths, about)

        draft, offsets = world.on_root(lay_out)
        with reporting_failure(path), draft.open("r+b") as file:
            for turn, (name, kept) in enumerate(arrays.items()):
                for start, slab in _own_slabs(world, kept, lengths[name], turn):
                    file.seek(offsets[name] + start * slab[0].nbytes)
                    file.write(slab.data)
            _sync(file)
        world.barrier()
        with reporting_failure(path), draft.open("r+b") as file:
            header = checksum.header(file, world)
            if world.is_root:
                file.seek(0)
                file.write(header)
                _sync(file)


def _lay_out(
    draft: Path, arrays: dict[str, Kept], lengths: dict[str, int], about: dict[str, Any]
) -> dict[str, int]:
    """Make the file with room for every array. Return where each starts."""
    import h5py

    eager = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    eager.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    eager.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    eager.set_obj_track_times(False)
    spacing = {"userblock_size": _PAGE, "alignment_interval": _PAGE, "alignment_threshold": _PAGE}
    with Transaction(draft, create=True) as transaction:
        with h5py.File(transaction, "w", **spacing) as file:
            file.attrs.update(ccam_format="checkpoint", ccam_format_version=FORMAT_VERSION)
            file.attrs["source"] = f"ccam {__version__}"
            file["about"] = json.dumps(about)
            offsets = {}
            for name, (_, values, _) in arrays.items():
                shape = (lengths[name], *values.shape[1:])
                offsets[name] = file.create_dataset(
                    name, shape, values.dtype, dcpl=eager
                ).id.get_offset()
        transaction.commit()
    return offsets


def _own_slabs(world: World, kept: Kept, length: int, turn: int) -> Iterator[tuple[int, Array]]:
    """Deal an array out in slabs of whole pages, so that no two machines write to the same one.

    Yield this rank's, each with its first row. Small arrays go to the ranks in `turn`.
    """
    numbers, values, _ = kept
    row = np.dtype([("number", np.int64), ("values", values.dtype, values.shape[1:])])
    if not (row_bytes := row["values"].itemsize):
        return
    fewest = _PAGE // math.gcd(_PAGE, row_bytes)
    rows = fewest * max(1, math.ceil(min(_SLAB / row_bytes, length / world.size) / fewest))
    slabs = numbers // rows
    for first in range(0, math.ceil(length / rows), world.size):
        pieces = {}
        for slab in np.unique(slabs[(slabs >= first) & (slabs < first + world.size)]).tolist():
            own = np.flatnonzero(slabs == slab)
            piece = pieces[(slab + turn) % world.size] = np.empty(len(own), row)
            piece["number"], piece["values"] = numbers[own], values[own]
        given, start = (
            world.deliver(pieces, np.empty(0, row)),
            first + (world.rank - turn) % world.size,
        )
        if (count := min(rows, length - start * rows)) > 0:
            whole = np.zeros((count, *values.shape[1:]), values.dtype)
            for each in given.values():
                whole[each["number"] - start * rows] = each["values"]
            yield start * rows, whole


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def describe(path: Path) -> dict[str, Any]:
    """Return what a checkpoint says of its run, once every byte of it has been checked."""
    # A file that cannot be read just now is not thereby damaged, and must not be passed over.
    with reporting_failure(path, "read"), path.open("rb") as whole:
        if not checksum.is_sound(whole):
            raise DamagedError("its checksum is wrong")
    import h5py

    with h5py.File(path, locking=False) as file:
        if (version := file.attrs["ccam_format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {version}, from {file.attrs['source']}, and this "
                f"release reads up to {FORMAT_VERSION}. Upgrade ccam."
            )
        about: dict[str, Any] = json.loads(file["about"][()])
        return about | {"format_version": int(version)}


def read(path: Path, arrays: dict[str, Kept]) -> None:
    """Refill arrays in place. Each rank reads only about its own rows.

    An array that is newer than the checkpoint's format is left as it is.
    """
    import h5py

    with reporting_failure(path, "read"), h5py.File(path, locking=False) as file:
        version = file.attrs["ccam_format_version"]
        for name, (numbers, values, since) in arrays.items():
            if since > version:
                continue
            if name not in file or file[name].shape[1:] != values.shape[1:]:
                raise InputError(
                    f"{path}: has no {name} that fits this run. Use --overwrite to start again."
                )
            for own in _in_slabs(numbers, _SLAB // (values.itemsize * math.prod(values.shape[1:]))):
                first, last = numbers[own[0]], numbers[own[-1]]
                values[own] = file[name][first : last + 1][numbers[own] - first]


def _in_slabs(numbers: Indices, rows: int) -> list[Indices]:
    order = np.argsort(numbers)
    return (
        np.split(order, np.flatnonzero(np.diff(numbers[order] // rows)) + 1) if len(order) else []
    )
