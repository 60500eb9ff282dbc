"""A netCDF variable's values, read a few records at a time so that any length fits in memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from netCDF4 import Dataset, Variable

from ccam.errors import InputError
from ccam.io.growing import GrowingFile
from ccam.io.host.axes import unpack
from ccam.io.host.netcdf import open_dataset
from ccam.io.observed.quantities import Units
from ccam.io.output_folder import reporting_failure
from ccam.io.tables.numbers import is_flag
from ccam.kernels.arrays import Array, Indices

_VALUES_AT_ONCE = 1_000_000
_LARGEST_CACHE = 800e6  # bytes


@dataclass
class Reader:
    path: str
    name: str
    time: str | None
    dimensions: tuple[str, ...]
    places: Indices
    units: Units
    origin: str

    def __call__(self, records: Indices, sites: Indices, notes: list[str]) -> Iterator[Array]:
        """Read only the box that holds the sites."""
        with (
            GrowingFile(self.path, open_dataset) as file,
            reporting_failure(Path(self.path), "read"),
        ):
            shape = file.read(lambda f: [len(f.dimensions[d]) for d in self.dimensions])
            indices = np.unravel_index(self.places[sites], shape) if shape else ()
            box = [slice(index.min(), index.max() + 1) for index in indices]
            sizes = [side.stop - side.start for side in box]
            within = [index - side.start for index, side in zip(indices, box, strict=True)]
            wanted = np.ravel_multi_index(within, sizes) if shape else sites
            file.read(lambda f: self._cache_chunks(f[self.name], box, notes))

            count = max(1, _VALUES_AT_ONCE // math.prod(sizes))
            for block in np.split(records, np.flatnonzero(np.diff(records // count)) + 1):
                span = slice(block.min(), block.max() + 1)
                values = file.read(partial(self._read, span=span, box=box))
                for record in block:
                    given = values[record - span.start].take(wanted)
                    yield convert(given, self.units, record, self.origin, notes)

    def _read(self, file: Dataset, span: slice, box: list[slice]) -> Array:
        variable = file[self.name]
        slices = {self.time: span} | dict(zip(self.dimensions, box, strict=True))
        values = unpack(variable, tuple(slices.get(name, 0) for name in variable.dimensions))
        kept = [name for name in variable.dimensions if name in slices]
        values = values.transpose([kept.index(name) for name in slices if name in kept])
        return values.reshape(span.stop - span.start, -1)

    def _cache_chunks(self, variable: Variable, box: list[slice], notes: list[str]) -> None:
        """A chunk may hold many records. Keep those in use, or each is unpacked many times over."""
        chunks = variable.chunking() if isinstance(variable, Variable) else None
        if not isinstance(chunks, list):
            return
        sides = dict(zip(variable.dimensions, chunks, strict=True))
        count = math.prod(
            (side.stop - 1) // sides[name] - side.start // sides[name] + 1
            for name, side in zip(self.dimensions, box, strict=True)
        )
        size = count * math.prod(chunks) * variable.dtype.itemsize
        if size <= _LARGEST_CACHE:
            variable.set_var_chunk_cache(size + 2**20, 100 * count + 1, 1.0)
        else:
            notes.append(f"{self.origin} was slow to read. To mend it: nccopy -c {self.time}/1")


def convert(
    given: Array, units: Units, record: int | slice, origin: str, notes: list[str]
) -> Array:
    """Refuse what is impossible, but for the usual flags, which files often do not declare."""
    values = given * units.scale[record] + units.offset
    impossible = (values < units.lowest) | (values > units.highest)
    if impossible.any():
        for value in np.unique(given[impossible]):
            if not is_flag(value, is_possible=False):
                raise InputError(
                    f"{origin}: holds {value:.6g}, which is impossible in its units. "
                    "Mend them, or declare that value as missing_value."
                )
            note = f"{origin}: {value:.6g} is taken to mean missing."
            notes += [note] * (note not in notes)
        values[impossible] = np.nan
    return values
