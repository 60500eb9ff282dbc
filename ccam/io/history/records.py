"""Adding records to a history file, each one whole or not at all.

netCDF4 lays a file out, but cannot write through a `Transaction`. So records go in by h5py.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccam.io.cf import MISSING
from ccam.io.output_folder import reporting_failure
from ccam.io.transaction import Transaction
from ccam.kernels.arrays import Array


def as_stored(values: Any, precision: Any) -> Array:
    return np.where(np.isnan(values), MISSING, values).astype(precision, "C")


class Edit:
    def __init__(self, file: Any, transaction: Transaction) -> None:
        self._file, self._transaction = file, transaction
        self._chunked: dict[str, Any] = {}

    def close(self) -> None:
        """Finish with HDF5. The commit that is left may be made in any thread."""
        file, self._file, self._chunked = self._file, None, {}
        if file is not None:
            file.close()

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def resize(self, records: int) -> None:
        for dataset in self._file.values():
            if dataset.maxshape[:1] == (None,):
                dataset.resize(records, axis=0)

    def write(self, name: str, index: tuple[int, ...], values: Any) -> None:
        dataset = self._file[name]
        dataset[index] = as_stored(values, dataset.dtype).reshape(dataset.shape[len(index) :])
        self._transaction.check()

    def write_records(self, name: str, first: int, values: Any) -> None:
        dataset = self._file[name]
        values = as_stored(values, dataset.dtype).reshape(-1, *dataset.shape[1:])
        dataset[first : first + len(values)] = values
        self._transaction.check()

    def write_level(self, name: str, index: tuple[int, ...], values: Array, chunk: bytes) -> None:
        """`chunk` holds the values compressed. It serves unless a user has repacked the file."""
        if name not in self._chunked:
            dataset = self._file[name]
            filters = dataset.compression, dataset.shuffle, dataset.fletcher32, dataset.scaleoffset
            level = (1,) * len(index) + dataset.shape[len(index) :]
            is_as_laid_out = filters == ("gzip", True, False, None) and dataset.chunks == level
            is_alike = is_as_laid_out and dataset.dtype == values.dtype
            self._chunked[name] = dataset if is_alike else None
        if (dataset := self._chunked[name]) is None:
            self.write(name, index, values)
            return
        dataset.id.write_direct_chunk(index + (0,) * (dataset.ndim - len(index)), chunk)
        self._transaction.check()

    def set_text(self, attribute: str, text: str) -> None:
        if self._file.attrs.get(attribute) != (encoded := np.bytes_(text.encode())):
            self._file.attrs[attribute] = encoded


def read_times(path: Path) -> Array | None:
    """Return a file's times, if it has any, as they will be once a surviving log is replayed."""
    import h5py

    with Transaction(path, read_only=True) as view, h5py.File(view, "r") as file:
        return file["time"][:] if "time" in file else None


@contextmanager
def editing(path: Path, named: Path | None = None) -> Iterator[Edit]:
    """`named` is what messages call the file."""
    import h5py

    with reporting_failure(named or path), Transaction(path) as transaction:
        with closing(Edit(h5py.File(transaction, "r+", rdcc_nbytes=0), transaction)) as edit:
            yield edit
        transaction.commit()
