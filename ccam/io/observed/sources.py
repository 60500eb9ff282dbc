"""From lists of files to sources: files with the same sites belong together."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.formats import expand
from ccam.io.observed.netcdf import read_netcdf
from ccam.io.observed.quantities import QUANTITIES, Hints
from ccam.io.observed.series import Source
from ccam.io.observed.station_tables import read_station_tables
from ccam.io.observed.times import format_day
from ccam.io.output_folder import reporting_failure

_NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")
_WANTED = "pr, tas, tasmax or tasmin"


def open_run(patterns: list[str], key: str) -> Source:
    """A folder stands for all the netCDF files in it."""
    patterns = [f"{each}/**/*.nc" if _is_folder(Path(each)) else each for each in patterns]
    joined = _join(each for path in expand(patterns, key) for each in read_netcdf(path, Hints()))
    sources = [source for source in joined if source.series]
    if not sources:
        remarks = "".join(f" {note}" for source in joined for note in source.notes[:2])
        raise InputError(
            f"{key}: {patterns[0]} holds no {_WANTED} to evaluate.{remarks} "
            'Write them in a stream with every = "1d" and mean = true.'
        )
    if len(sources) > 1:
        raise InputError(
            f"{key}: {sources[0].files[0]} and {sources[1].files[0]} are on different grids. "
            "Name the files of one."
        )
    return sources[0]


def open_observations(patterns: list[str], hints: Hints) -> list[Source]:
    paths = expand(patterns, "--observed")
    tables = [Path(path) for path in paths if not _is_netcdf(Path(path))]
    others = (path for path in paths if Path(path) not in tables)
    sources = _join(each for path in others for each in _read_observed(path, hints))
    for source in sources:
        if not source.series:
            remark = " ".join(source.notes) or "No other file has values at its points."
            raise InputError(f"{source.files[0]}: holds no {_WANTED} to compare with. {remark}")
    return sources + ([read_station_tables(tables, hints)] if tables else [])


def _read_observed(path: str, hints: Hints) -> list[Source]:
    if not (sources := read_netcdf(path, hints)):
        raise InputError(f"{path}: holds no {_WANTED}. If it does, say as in --names pr=RR.")
    return sources


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix != ".zarr"


def _is_netcdf(path: Path) -> bool:
    if path.is_dir() or path.suffix in (".nc", ".nc4"):
        return True
    with reporting_failure(path, "read"), path.open("rb") as file:
        start = file.read(4)
    if start in (b"GRIB", b"II*\0", b"MM\0*"):
        raise InputError(f"{path}: is GRIB or TIFF. Convert it to netCDF.")
    return start in _NETCDF


def _join(parts: Iterable[Source]) -> list[Source]:
    """Keep one copy of the sites, however many files there are."""
    sources: list[Source] = []
    for part in parts:
        whole = next((each for each in sources if each.sites.is_same(part.sites)), None)
        if whole is None:
            sources.append(part)
            continue
        whole.series += part.series
        whole.files += [path for path in part.files if path not in whole.files]
        whole.notes += part.notes
        if whole.sites.height is None:
            whole.sites.height = part.sites.height
        if whole.sites.land is None:
            whole.sites.land = part.sites.land
    for source in sources:
        _check_overlaps(source)
    return sources


def _check_overlaps(source: Source) -> None:
    for stream in (each for quantity in QUANTITIES for each in source.streams(quantity)):
        moments = [(s.times.day * DAY + s.times.seconds)[s.times.length > 0.0] for s in stream]
        values, counts = np.unique(np.concatenate(moments), return_counts=True)
        if (counts > 1).any():
            moment = values[counts.argmax()]
            files = [s.origin for s, own in zip(stream, moments, strict=True) if moment in own]
            when = format_day(moment // DAY) if stream[0].times.is_dated else "the same month"
            raise InputError(
                f"{' and '.join(files[:2])}: {stream[0].quantity} is given twice for {when}. "
                "Name one run, or one set of observations on each grid."
            )
