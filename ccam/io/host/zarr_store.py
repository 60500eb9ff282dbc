"""A Zarr store of format 2 or 3, dressed as a netCDF file so that one reader serves both."""

import base64
import itertools
import struct
import warnings
from pathlib import Path
from typing import Any, Self

import numpy as np

from ccam.errors import InputError

_LARGEST_BLOCK = 400e6  # bytes
_BLOCKS_HELD = 2  # the two components of the wind are read in turn


class _Labelled:
    """Gives attributes as netCDF4's objects do."""

    _attributes: dict[str, Any]

    def ncattrs(self) -> list[str]:
        return list(self._attributes)

    def getncattr(self, name: str) -> Any:
        return self._attributes[name]


class ZarrStore(_Labelled):
    def __init__(self, path: str) -> None:
        try:
            import zarr
        except ImportError:
            raise InputError(f"{path}: reading Zarr needs zarr. Run: pip install zarr") from None
        try:
            with warnings.catch_warnings(action="ignore"):  # about stray files in the folder
                # A consolidated index goes stale when a store is added to, so it comes second.
                group = zarr.open_group(path, mode="r", use_consolidated=False)
                if "ccam_format" in group.attrs and (Path(path) / ".zmetadata").exists():
                    group = zarr.open_group(path, mode="r")  # there, it alone changes at once
                arrays = dict(group.arrays()) or dict(zarr.open_group(path, mode="r").arrays())
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path}: cannot be opened as a Zarr store ({error}). Name the folder that holds "
                "the variables, or fetch it again."
            ) from None
        self._attributes = dict(group.attrs)
        self.blocks: dict[str, tuple[tuple[slice, ...], np.ndarray]] = {}
        every = (_ZarrVariable(self, Path(path), name, arrays[name]) for name in sorted(arrays))
        self.variables = {one.name: one for one in every if len(one.dimensions) == one.ndim}
        if not self.variables:
            raise InputError(
                f"{path}: holds no arrays with named dimensions. Name the group that has them, "
                "or write the store with xarray."
            )
        self.dimensions = {
            name: range(size)
            for variable in self.variables.values()
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
        }

    def __getitem__(self, name: str) -> "_ZarrVariable":
        return self.variables[name]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.blocks.clear()


class _ZarrVariable(_Labelled):
    def __init__(self, store: ZarrStore, folder: Path, name: str, array: Any) -> None:
        self._store, self._folder, self._array = store, folder / name, array
        self.name, self.dtype, self.shape = name, array.dtype, array.shape
        self.ndim, self.size = array.ndim, array.size
        self._attributes = dict(array.attrs)
        names = getattr(array.metadata, "dimension_names", None)
        self.dimensions = tuple(names or self._attributes.get("_ARRAY_DIMENSIONS", ()))
        if self.dtype.kind in "iuf":
            self._find_fill_value()

    def _find_fill_value(self) -> None:
        """Format 2 has the array's own, but zero is only a default. Format 3 has an attribute."""
        stated, own = self._attributes.get("_FillValue"), self._array.fill_value
        if isinstance(stated, str):
            is_packed = stated.endswith("=")
            stated = struct.unpack("<d", base64.b64decode(stated))[0] if is_packed else stated
            self._attributes["_FillValue"] = float(stated)
        elif stated is None and own:
            self._attributes["_FillValue"] = own

    def chunking(self) -> list[int]:
        return list(self._array.chunks)

    def group(self) -> ZarrStore:
        return self._store

    def set_auto_maskandscale(self, _: bool) -> None:
        """Values always come as they are stored."""

    def __getitem__(self, index: tuple[int | slice, ...]) -> np.ndarray:
        """Read whole chunks and keep them, since one chunk often holds every level."""
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        wanted = [
            range(size)[at] if isinstance(at, slice) else range(size)[at:][:1]
            for at, size in zip(index, self.shape, strict=True)
        ]
        exact = tuple(slice(span.start, span.stop) for span in wanted)
        box = tuple(
            at if isinstance(was, slice) else slice(at.start // n * n, (at.start // n + 1) * n)
            for was, at, n in zip(index, exact, self._array.chunks, strict=True)
        )
        if np.prod([at.stop - at.start for at in box]) * self.dtype.itemsize > _LARGEST_BLOCK:
            box = exact
        within = tuple(
            slice(None) if isinstance(was, slice) else at.start - outer.start
            for was, at, outer in zip(index, exact, box, strict=True)
        )
        return np.asarray(self._block(box)[within])

    def _block(self, box: tuple[slice, ...]) -> np.ndarray:
        blocks = self._store.blocks
        if self.name not in blocks or blocks[self.name][0] != box:
            self._require_chunks(box)
            try:
                block = np.asarray(self._array[box])
            except (ValueError, RuntimeError, EOFError) as error:
                raise OSError(f"a chunk of {self.name} is damaged: {error}") from None
            if self.ndim < 3:
                return block
            blocks.pop(self.name, None)
            blocks[self.name] = box, block
            for name in list(blocks)[:-_BLOCKS_HELD]:
                del blocks[name]
        return blocks[self.name][1]

    def _require_chunks(self, box: tuple[slice, ...]) -> None:
        """A chunk that was never copied reads as zero, which would pass for a wind."""
        if self._array.fill_value or (self.ndim < 4 and "scale_factor" not in self._attributes):
            return
        sizes = self._array.shards or self._array.chunks
        spans = (
            range(at.start // n, (min(at.stop, end) - 1) // n + 1)
            for at, n, end in zip(box, sizes, self.shape, strict=True)
        )
        for place in itertools.product(*spans):
            if not (self._folder / (key := self._array.metadata.encode_chunk_key(place))).exists():
                raise OSError(f"its chunk {key} is absent")
