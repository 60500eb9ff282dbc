"""Describing and reading the messages of a GRIB 1 or GRIB 2 file, through ecCodes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import cftime
import eccodes
import numpy as np

from ccam.config import HostFiles
from ccam.errors import InputError
from ccam.io.host.dates import to_stamp
from ccam.io.host.points import Arrangement
from ccam.io.host.quantities import QUANTITIES, recognise
from ccam.io.host.series import Level, OpenFiles, Series, Timing
from ccam.kernels.arrays import Array, Indices

_PASCALS = {"isobaricInhPa": 100.0, "isobaricInPa": 1.0}
_SURFACES = ("surface", "meanSea")
_GRIDS = ("regular_ll", "regular_gg", "reduced_gg")


class _Message(NamedTuple):
    stamp: int
    level: Level | None
    member: int
    offset: int
    part: int  # one message may hold several fields, as u and v do in GFS files


@dataclass(frozen=True)
class _Reader:
    path: str
    places: Indices  # (time, level, 2): offset and part
    arrangement: Arrangement | None

    def read(self, files: OpenFiles, time: int, level: int) -> Array:
        assert self.arrangement is not None, "its series has a fault, and is never read"
        offset, part = self.places[time, level].tolist()
        # A fresh, unbuffered file, because ecCodes keeps a buffer of its own.
        with Path(self.path).open("rb", buffering=0) as file:
            file.seek(offset)
            try:
                with closing(_fields(file)) as fields:
                    for index, field in enumerate(fields):
                        if index == part:
                            return self.arrangement.flatten(_values(field))
            except eccodes.CodesInternalError as error:
                raise OSError(str(error)) from None
        raise OSError("the message has gone")

    def read_block(
        self, files: OpenFiles, time: int, level: int, rows: slice, columns: slice
    ) -> Array:
        assert self.arrangement is not None
        return self.read(files, time, level).reshape(len(self.arrangement.rows), -1)[rows, columns]


def scan_grib(
    path: str, settings: HostFiles, table: tuple[Level, ...] | None
) -> tuple[list[Series], list[str]]:
    """Return the file's useful variables, and the names of its other fields."""
    groups: dict[tuple[Any, ...], list[_Message]] = defaultdict(list)
    arrangements: dict[str, Arrangement | None] = {}
    unused: dict[str, None] = {}
    previous, part = -1, 0
    try:
        with Path(path).open("rb", buffering=0) as file:
            for field in _fields(file):
                offset = int(_get(field, "offset"))
                previous, part = offset, part + 1 if offset == previous else 0
                name, kind = _get(field, "shortName"), _get(field, "typeOfLevel")
                quantity = _identify(field, name, kind, settings.names)
                if quantity is None:
                    unused[name] = None
                    continue
                layout = _get(field, "md5GridSection")
                if layout not in arrangements:
                    arrangements[layout] = _arrangement(field)
                level = _level(field, kind, table) if QUANTITIES[quantity].on_levels else None
                message = _Message(_stamp(field), level, _get(field, "number", 0), offset, part)
                groups[name, quantity, _get(field, "units"), layout].append(message)
    except eccodes.CodesInternalError as error:
        raise InputError(f"{path}: is damaged or truncated ({error}). Fetch it again.") from None

    found = []
    with OpenFiles() as files:
        for (name, quantity, units, layout), messages in groups.items():
            member = settings.select.get("number")
            for series in _series(
                path, name, quantity, units, arrangements[layout], messages, member
            ):
                series.settle_units(files, settings.units.get(quantity))
                found.append(series)
    return found, [name for name in unused if all(series.name != name for series in found)]


def _series(
    path: str,
    name: str,
    quantity: str,
    units: str,
    arrangement: Arrangement | None,
    messages: list[_Message],
    member: int | None,
) -> Iterator[Series]:
    """Sort one variable's messages into blocks of times that have the same levels."""
    # Beside their pressure levels, GFS files hold one sigma level, which is no profile.
    if len({m.level for m in messages if m.level and m.level.b}) == 1:
        messages = [m for m in messages if m.level and not m.level.b] or messages
    members, fault = sorted({message.member for message in messages}), None
    if len(members) > 1 and (member is None or member >= len(members)):
        fault = (
            f"has {len(members)} ensemble members. "
            "Choose one in the settings, as in select.number = 0."
        )
    if arrangement is None:
        fault = "is not on a longitude-latitude or Gaussian grid. Ask for it on one, or regrid it."
    chosen = members[min(member or 0, len(members) - 1)]

    # A repeat of a time and level starts a new block, so that the catalogue sees the clash.
    by_time: dict[tuple[int, int], list[_Message]] = defaultdict(list)
    seen: dict[tuple[int, Level | None], int] = defaultdict(int)
    for message in messages:
        if message.member == chosen:
            seen[message.stamp, message.level] += 1
            by_time[message.stamp, seen[message.stamp, message.level]].append(message)
    blocks = defaultdict(list)
    for (_, repeat), stack in by_time.items():
        blocks[tuple(m.level for m in stack if m.level), repeat].append(stack)

    for (levels, _), stacks in blocks.items():
        places = np.array([[(m.offset, m.part) for m in stack] for stack in stacks])
        times = np.array([stack[0].stamp for stack in stacks])
        grid, reader = arrangement and arrangement.grid, _Reader(path, places, arrangement)
        timing = Timing(times, "standard", len(times), method="point")
        yield Series(path, name, quantity, units, grid, levels, timing, reader, fault=fault)


def _fields(file: BinaryIO) -> Any:
    eccodes.codes_grib_multi_support_on()
    try:
        while (field := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                yield field
            finally:
                eccodes.codes_release(field)
    finally:
        eccodes.codes_grib_multi_support_reset_file(file)


def _get(field: int, key: str, default: Any = "") -> Any:
    return eccodes.codes_get(field, key) if eccodes.codes_is_defined(field, key) else default


def _identify(field: int, name: str, kind: str, names: dict[str, str]) -> str | None:
    on_levels = kind in (*_PASCALS, "hybrid", "sigma") and name != "lnsp"
    # ECMWF files the ground's geopotential under model level 1.
    on_levels &= not (kind == "hybrid" and name == "z" and _get(field, "level") == 1)
    if not (on_levels or kind in (*_SURFACES, "hybrid")) or _get(field, "stepType") != "instant":
        return None
    for key, chosen in names.items():
        if chosen == name and key in QUANTITIES and QUANTITIES[key].on_levels == on_levels:
            return key
    if kind == "meanSea":
        name = "psl" if name in ("msl", "prmsl", "pres") else ""
    elif name == "t" and not on_levels:
        name = "ts"
    # Short names are ecCodes' own, and so surer than any attribute.
    identity = recognise(name, "", "", on_levels)
    return identity[0] if identity and identity[0] not in names else None


def _stamp(field: int) -> int:
    day, time = _get(field, "validityDate"), _get(field, "validityTime")
    return to_stamp(cftime.datetime(day // 10_000, day // 100 % 100, day % 100, *divmod(time, 100)))


def _level(field: int, kind: str, table: tuple[Level, ...] | None) -> Level:
    number = eccodes.codes_get(field, "level", float)
    if kind in _PASCALS:
        return Level(number * _PASCALS[kind], 0.0)
    if kind == "sigma":
        return Level(0.0, number if number <= 1.0 else number / 10_000)
    k = int(number)
    if table and 1 <= k <= len(table):
        return sorted(table, key=lambda level: level.nominal)[k - 1]
    if _get(field, "NV", 0) < 2 * (k + 1):
        return Level(np.nan, np.nan)
    a, b = eccodes.codes_get_array(field, "pv").reshape(2, -1)[:, k - 1 : k + 1].mean(axis=1)
    return Level(float(a), float(b))


def _arrangement(field: int) -> Arrangement | None:
    kind = _get(field, "gridType")
    if kind not in _GRIDS:
        return None
    lat, lon = (eccodes.codes_get_array(field, key) for key in ("latitudes", "longitudes"))
    if kind == "reduced_gg":
        counts = eccodes.codes_get_array(field, "pl")
        if counts.sum() != len(lat):
            return None
        return Arrangement.of(
            np.arange(counts.max()) * 360.0 / counts.max(), lat[np.cumsum(counts) - 1]
        )
    return Arrangement.of(_as_rows(field, lon)[0], _as_rows(field, lat)[:, 0])


def _as_rows(field: int, values: Array) -> Array:
    if _get(field, "jPointsAreConsecutive", 0):
        return values.reshape(_get(field, "Ni"), -1).T
    return values.reshape(-1, _get(field, "Ni"))


def _values(field: int) -> Array:
    eccodes.codes_set(field, "missingValue", 1e30)
    values = eccodes.codes_get_values(field)
    values[values == 1e30] = np.nan
    if _get(field, "gridType") != "reduced_gg":
        return _as_rows(field, values)
    counts = eccodes.codes_get_array(field, "pl")
    full = np.arange(counts.max()) / counts.max()
    rows = np.split(values, np.cumsum(counts)[:-1])
    return np.stack([np.interp(full, np.arange(len(r)) / len(r), r, period=1.0) for r in rows])
