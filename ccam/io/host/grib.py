"""Describing and reading the messages of a GRIB 1 or GRIB 2 file, through ecCodes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import cftime
import eccodes
import numpy as np

from ccam.config import HostFiles
from ccam.constants import DAY, GRAVITY
from ccam.errors import InputError
from ccam.io.host.dates import add_months, to_stamp
from ccam.io.host.points import Arrangement
from ccam.io.host.quantities import QUANTITIES, SEA, recognise
from ccam.io.host.read_ahead import will_need
from ccam.io.host.series import Level, OpenFiles, Series, Timing
from ccam.kernels.arrays import Array, Indices

_PASCALS = {"isobaricInhPa": 100.0, "isobaricInPa": 1.0}
_SURFACES = ("surface", "meanSea")
_MODEL_LEVELS = ("hybrid", "generalVerticalLayer")
_STEP_SECONDS = {0: 60, 1: 3600, 2: DAY, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600, 13: 1}
_GRIDS = ("regular_ll", "regular_gg", "reduced_gg")


class _Kind(NamedTuple):
    name: str
    quantity: str
    units: str
    layout: str
    is_mean: bool


class _Message(NamedTuple):
    stamp: int
    level: Level | None
    level_from_ground: Level | None
    member: int
    offset: int
    length: int
    part: int  # one message may hold several fields, as u and v do in GFS files


@dataclass(frozen=True)
class _Reader:
    path: str
    places: Indices  # (time, level, 3): offset, length and part
    arrangement: Arrangement | None

    def read(self, files: OpenFiles, time: int, level: int) -> Array:
        assert self.arrangement is not None, "its series has a fault, and is never read"
        offset, _, part = self.places[time, level].tolist()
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

    def fetch_ahead(self, files: OpenFiles, time: int, level: int) -> None:
        offset, length, _ = self.places[time, level].tolist()
        will_need(self.path, [(offset, length)])


def scan_grib(
    path: str, settings: HostFiles, table: tuple[Level, ...] | None
) -> tuple[list[Series], list[str]]:
    """Return the file's useful variables, and the names of its other fields."""
    try:
        groups, arrangements, others = _index(path, settings.names, table)
    except eccodes.CodesInternalError as error:
        raise InputError(f"{path}: is damaged or truncated ({error}). Fetch it again.") from None

    found = []
    with OpenFiles() as files:
        for kind, messages in groups.items():
            if kind.is_mean and any(k.quantity == kind.quantity and not k.is_mean for k in groups):
                continue
            member = settings.select.get("number")
            for series in _series(path, kind, arrangements[kind.layout], messages, member):
                series.settle_units(files, settings.units.get(kind.quantity))
                found.append(series)
    return found, [name for name in others if all(series.name != name for series in found)]


def _index(
    path: str, names: dict[str, str], table: tuple[Level, ...] | None
) -> tuple[dict[_Kind, list[_Message]], dict[str, Arrangement | None], list[str]]:
    """Return the useful messages by kind, their grids, and the names of the other messages."""
    groups: dict[_Kind, list[_Message]] = defaultdict(list)
    arrangements: dict[str, Arrangement | None] = {}
    others: dict[str, None] = {}
    grounds: list[tuple[_Kind, _Message]] = []
    previous, part = -1, 0
    with Path(path).open("rb", buffering=0) as file:
        for field in _fields(file):
            offset = int(_get(field, "offset"))
            previous, part = offset, part + 1 if offset == previous else 0
            name, surface = _get(field, "shortName"), _get(field, "typeOfLevel")
            is_mean = _get(field, "stepType").startswith("avg")
            quantity = _identify(field, name.removeprefix("avg_"), surface, names)
            if not quantity or not (
                _get(field, "stepType") == "instant" or (is_mean and quantity in SEA)
            ):
                others[name] = None
                continue
            kind = _Kind(
                name, quantity, _get(field, "units"), _get(field, "md5GridSection"), is_mean
            )
            if kind.layout not in arrangements:
                arrangements[kind.layout] = _arrangement(field)
            on_levels = QUANTITIES[quantity].on_levels
            level, from_ground = _levels(field, surface, table) if on_levels else (None, None)
            stamp = _middle(field) if is_mean else _stamp(field, "validity")
            place = offset, _get(field, "totalLength"), part
            message = _Message(stamp, level, from_ground, _get(field, "number", 0), *place)
            if _may_be_ground(field, name, surface):
                grounds.append((kind, message))
            else:
                groups[kind].append(message)
    _file_first_levels(groups, grounds)
    return groups, arrangements, list(others)


def _may_be_ground(field: int, name: str, surface: str) -> bool:
    """ECMWF files the ground's geopotential under model level 1, which is also the top."""
    if (name, surface, _get(field, "level")) != ("z", "hybrid", 1):
        return False
    return _get(field, "maximum") < GRAVITY * QUANTITIES["orog"].highest


def _file_first_levels(
    groups: dict[_Kind, list[_Message]], grounds: list[tuple[_Kind, _Message]]
) -> None:
    """Such a message is terrain, unless other model levels have geopotential and lack this one."""
    aloft = {
        kind: {m.level for m in groups.get(kind, []) if m.level and not m.level.is_isobaric}
        for kind in {kind for kind, _ in grounds}
    }
    for kind, message in grounds:
        if aloft[kind] and message.level not in aloft[kind]:
            groups[kind].append(message)
        else:
            terrain = message._replace(level=None, level_from_ground=None)
            groups[kind._replace(quantity="orog")].append(terrain)


def _series(
    path: str,
    kind: _Kind,
    arrangement: Arrangement | None,
    messages: list[_Message],
    member: int | None,
) -> Iterator[Series]:
    """Sort one variable's messages into blocks of times that have the same levels."""
    # Beside their pressure levels, GFS files hold one sigma level, which is no profile.
    if len({m.level for m in messages if m.level and not m.level.is_isobaric}) == 1:
        messages = [m for m in messages if m.level and m.level.is_isobaric] or messages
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
        places = np.array([[(m.offset, m.length, m.part) for m in stack] for stack in stacks])
        times = np.array([stack[0].stamp for stack in stacks])
        grid, reader = arrangement and arrangement.grid, _Reader(path, places, arrangement)
        timing = Timing(times, "standard", len(times), method="point")
        if kind.is_mean:
            timing = replace(timing, method="mean", middles=times)
        series = Series(path, kind.name, kind.quantity, kind.units, grid, levels, timing, reader)
        series.fault = fault
        series.levels_from_ground = tuple(filter(None, (m.level_from_ground for m in stacks[0])))
        yield series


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
    on_levels = kind in (*_PASCALS, *_MODEL_LEVELS, "sigma") and name != "lnsp"
    is_named_soil = kind == "depthBelowLandLayer" and name in names.values()
    if not (on_levels or kind in (*_SURFACES, "hybrid") or is_named_soil):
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


def _date(field: int, prefix: str) -> cftime.datetime:
    day, time = _get(field, f"{prefix}Date"), _get(field, f"{prefix}Time")
    return cftime.datetime(day // 10_000, day // 100 % 100, day % 100, *divmod(time, 100))


def _stamp(field: int, prefix: str) -> int:
    return to_stamp(_date(field, prefix))


def _middle(field: int) -> int:
    """Return the middle of a mean's period."""
    start, end = _stamp(field, "data"), _stamp(field, "validity")
    if _get(field, "stepType") == "avg" and end > start:
        unit = _STEP_SECONDS.get(eccodes.codes_get(field, "stepUnits", int), 0)
        return (start + unit * eccodes.codes_get(field, "startStep", int) + end) // 2
    # A mean of many analyses or forecasts bears the first one's date, and may say how many.
    unit = _STEP_SECONDS.get(_get(field, "unitOfTimeRange", -1), 0)
    length = _get(field, "numberIncludedInAverage", 0) * _get(field, "P2", 0) * unit
    date = _date(field, "data")
    if date.day == 1 and not DAY <= length < 27 * DAY:
        return to_stamp(add_months(date.replace(hour=0), 0.5))
    return start + length // 2


def _levels(field: int, kind: str, table: tuple[Level, ...] | None) -> tuple[Level, Level | None]:
    """Return the level, and what it is if the table's are counted from the ground."""
    number = eccodes.codes_get(field, "level", float)
    if kind in _PASCALS and _get(field, "edition") == 2:  # whose `level` is cut to whole hPa
        scaled, power = (
            _get(field, f"{key}OfFirstFixedSurface") for key in ("scaledValue", "scaleFactor")
        )
        return Level(scaled / 10.0**power, 0.0), None
    if kind in _PASCALS:
        return Level(number * _PASCALS[kind], 0.0), None
    if kind == "sigma":
        return Level(0.0, number if number <= 1.0 else number / 10_000), None
    k = int(number)
    if table and 1 <= k <= len(table):
        ordered = sorted(table, key=lambda level: level.nominal)
        return ordered[k - 1], ordered[-k]
    if kind != "hybrid" or _get(field, "NV", 0) < 2 * (k + 1):
        return Level(k, 0.0, "number"), None
    a, b = eccodes.codes_get_array(field, "pv").reshape(2, -1)[:, k - 1 : k + 1].mean(axis=1)
    return Level(float(a), float(b)), None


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


def _as_rows(field: int, values: Array, as_scanned: bool = False) -> Array:
    by_columns = _get(field, "jPointsAreConsecutive", 0)
    lines = values.reshape(-1, _get(field, "Nj" if by_columns else "Ni"))
    if as_scanned and _get(field, "alternativeRowScanning", 0):
        lines[1::2] = lines[1::2, ::-1].copy()
    return lines.T if by_columns else lines


def _values(field: int) -> Array:
    eccodes.codes_set(field, "missingValue", 1e30)
    values = eccodes.codes_get_values(field)
    values[values == 1e30] = np.nan
    if _get(field, "gridType") != "reduced_gg":
        return _as_rows(field, values, as_scanned=True)
    counts = eccodes.codes_get_array(field, "pl")
    full = np.arange(counts.max()) / counts.max()
    rows = np.split(values, np.cumsum(counts)[:-1])
    return np.stack([np.interp(full, np.arange(len(r)) / len(r), r, period=1.0) for r in rows])
