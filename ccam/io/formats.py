"""Which files a name stands for, and what kind each is."""

import glob
from pathlib import Path

from ccam.errors import InputError

FORMAT_VERSIONS = {"history": 2, "grid": 1, "points": 1}
"""The newest that this release reads, of each kind of file that it writes."""

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
_ARCHIVES = {b"PK\x03\x04": "zip", b"\x1f\x8b": "gzip", b"BZh": "bzip2"}


def expand(patterns: list[str], key: str) -> list[str]:
    """Return the files and Zarr stores that the names and patterns stand for."""
    paths: list[str] = []
    for pattern in patterns:
        # A folder's real name may hold characters that patterns use.
        path = Path(pattern)
        fixed = next(folder for folder in (path, *path.parents) if folder.exists())
        rest = str(path.relative_to(fixed))
        matches = sorted(glob.glob(rest, root_dir=fixed, recursive=True))  # noqa: PTH207
        found = [fixed] if fixed == path else [fixed / match for match in matches]
        # A pattern that reaches into a store means the store.
        found = [fixed] if _is_store(fixed) and matches else found
        found = [match for match in found if match.is_file() or _is_store(match)]
        if not found:
            hint = f"is a folder. Try {path / '*.nc'}." if path.is_dir() else "matches no file."
            raise InputError(f"{key}: {pattern} {hint}")
        stores = {match for match in found if match.is_dir()}
        paths += [str(match) for match in found if stores.isdisjoint(match.parents)]
    return list(dict.fromkeys(paths))


def _is_store(path: Path) -> bool:
    return any((path / mark).is_file() for mark in _ZARR_MARKS)


def file_format(path: str) -> str:
    """Tell a file's format from its first bytes, since downloads are often misnamed."""
    if _is_store(Path(path)):
        return "zarr"
    try:
        with Path(path).open("rb") as file:
            start = file.read(1024)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if start.startswith((b"CDF", b"\x89HDF")):
        return "netcdf"
    for mark, archive in _ARCHIVES.items():
        if start.startswith(mark):
            raise InputError(
                f"{path}: is a {archive} archive. Unpack it, and name the files inside."
            )
    return "grib" if b"GRIB" in start else "other"
