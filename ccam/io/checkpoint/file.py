"""One checkpoint: an HDF5 file whose rows are in the grid's order, whatever ranks wrote it."""

import hashlib
import json
import math
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ccam.atmosphere.state import Kept
from ccam.errors import InputError
from ccam.io.output_folder import replacing, reporting_failure
from ccam.io.transaction import Transaction
from ccam.kernels.arrays import Indices
from ccam.parallel.world import World
from ccam.version import __version__

FORMAT_VERSION = 2

_HEADER = 512  # bytes that HDF5 leaves to its user, and that hold a checksum of the rest
_SLAB = 2**23  # the most bytes of an array that the writing rank holds at once


class DamagedError(Exception):
    """A checkpoint is not as it was written."""


def write(path: Path, world: World, arrays: dict[str, Kept], about: dict[str, Any]) -> None:
    """Every rank calls this. The file appears only once it is whole."""
    lengths = world.maximum(
        np.array([kept.numbers.max(initial=-1) + 1 for kept in arrays.values()])
    )
    with ExitStack() as stack:
        if world.is_root:
            import h5py

            draft = stack.enter_context(replacing(path))
            transaction = stack.enter_context(Transaction(draft, create=True))
            file = stack.enter_context(h5py.File(transaction, "w", userblock_size=_HEADER))
            file.attrs.update(ccam_format="checkpoint", ccam_format_version=FORMAT_VERSION)
            file.attrs["source"] = f"ccam {__version__}"
            file["about"] = json.dumps(about)

        for (name, (numbers, values, _)), length in zip(
            arrays.items(), map(int, lengths), strict=True
        ):
            row = np.dtype([("number", np.int64), ("values", values.dtype, values.shape[1:])])
            if world.is_root:
                dataset = file.create_dataset(name, (length, *values.shape[1:]), values.dtype)
            for start in range(0, length, rows := math.ceil(_SLAB / row.itemsize)):
                own = np.flatnonzero((numbers >= start) & (numbers < start + rows))
                piece = np.empty(len(own), row)
                piece["number"], piece["values"] = numbers[own], values[own]
                pieces = world.deliver({0: piece}, piece)
                if world.is_root:
                    slab = np.zeros((min(rows, length - start), *values.shape[1:]), values.dtype)
                    for each in pieces.values():
                        slab[each["number"] - start] = each["values"]
                    dataset[start : start + len(slab)] = slab
                    transaction.check()

        if world.is_root:
            file.close()
            transaction.commit()
            with draft.open("r+b") as whole:
                whole.write(_header(draft))
                whole.flush()
                os.fsync(whole.fileno())


def describe(path: Path) -> dict[str, Any]:
    """Return what a checkpoint says of its run, once every byte of it has been checked."""
    # A file that cannot be read just now is not thereby damaged, and must not be passed over.
    with reporting_failure(path, "read"), path.open("rb") as whole:
        if whole.read(_HEADER) != _header(path):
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


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(_HEADER)
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return f"ccam checkpoint, sha256 {digest}\n".encode().ljust(_HEADER, b"\0")
