"""A Zarr store of format 2: a folder of JSON descriptions, and a file for each chunk.

Chunks are written first, where they lie beyond the arrays' ends. Then the descriptions reveal them.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from netCDF4 import Dataset

from ccam.io.history.chunks import compressed
from ccam.io.history.records import as_stored
from ccam.io.output_folder import replacing, reporting_failure
from ccam.kernels.arrays import Array

TIMES_IN_A_CHUNK = 1024

Descriptions = dict[str, dict[str, Any]]
"""The JSON files of a store, by their names."""


def create(store: Path, like: Dataset, chunks: dict[str, int]) -> Descriptions:
    """Lay a store out as a netCDF file is, with that file's values but for those of the fields.

    `chunks` gives their lengths along the dimensions that the fields' chunks do not span.
    """
    described: Descriptions = {".zgroup": {"zarr_format": 2}, ".zattrs": _attributes(like)}
    like.set_auto_mask(False)
    for name, variable in like.variables.items():
        attributes = _attributes(variable) | {"_ARRAY_DIMENSIONS": variable.dimensions}
        attributes.pop("missing_value", None)
        is_field = "cell_methods" in attributes
        lengths = chunks | {"time": 1} if is_field else {"time": TIMES_IN_A_CHUNK}
        sizes = zip(variable.dimensions, variable.shape, strict=True)
        described[f"{name}/.zarray"] = {
            "zarr_format": 2,
            "shape": [*variable.shape],
            "chunks": [lengths.get(dimension, size) for dimension, size in sizes],
            "dtype": variable.dtype.str,
            "order": "C",
            "fill_value": attributes.pop("_FillValue", None),
            "filters": [{"id": "shuffle", "elementsize": variable.dtype.itemsize}],
            "compressor": {"id": "zlib", "level": 1},
        }
        described[f"{name}/.zattrs"] = attributes
        (store / name).mkdir(parents=True)
        if not is_field and "time" not in variable.dimensions:
            write_chunk(store / name, (0,) * max(variable.ndim, 1), variable[...], variable.dtype)
    return described


def write_chunk(array: Path, place: tuple[int, ...], values: Array, precision: Any) -> None:
    _write(array / ".".join(map(str, place)), compressed(as_stored(values, precision).reshape(-1)))


def replace_times(array: Path, first: int, values: Array) -> None:
    """Replace the chunk of times, or of their bounds, that begins with this record."""
    whole = np.zeros((TIMES_IN_A_CHUNK, *values.shape[1:]))
    whole[: len(values)] = values
    with replacing(array / f"{first // TIMES_IN_A_CHUNK}{'.0' * (values.ndim - 1)}") as draft:
        _write(draft, compressed(whole.reshape(-1)))


def read_descriptions(store: Path) -> Descriptions:
    return dict(json.loads((store / ".zmetadata").read_bytes())["metadata"])


def reveal(store: Path, described: Descriptions, records: int, everything: bool) -> None:
    """Set the number of records. The index of the whole store comes last, and changes at once."""
    growing = [
        name.replace(".zattrs", ".zarray")
        for name, attributes in described.items()
        if "time" in attributes.get("_ARRAY_DIMENSIONS", ())
    ]
    for name in growing:
        described[name]["shape"][0] = records
    texts = {name: described[name] for name in (described if everything else growing)}
    texts[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": described}
    for name, content in texts.items():
        with replacing(store / name) as draft:
            _write(draft, json.dumps(content).encode())


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: np.asarray(holder.getncattr(name)).tolist() for name in holder.ncattrs()}


def _write(path: Path, data: bytes) -> None:
    with reporting_failure(path), path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def read_times(store: Path) -> Array:
    (count,) = read_descriptions(store)["time/.zarray"]["shape"]
    chunks = [store / "time" / str(n) for n in range(-(-count // TIMES_IN_A_CHUNK))]
    try:
        planes = [np.frombuffer(zlib.decompress(path.read_bytes()), np.uint8) for path in chunks]
    except zlib.error as error:
        raise OSError(str(error)) from None
    return np.concatenate([each.reshape(8, -1).T for each in planes]).ravel().view("f8")[:count]
