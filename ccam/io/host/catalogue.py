"""The index of a host's files: which quantity is where, at which times and levels."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable

import cftime
import numpy as np

from ccam.atmosphere.clock import format_date
from ccam.config import HostFiles
from ccam.config.loading import nearest
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.formats import expand, file_format
from ccam.io.host.axes import AXES
from ccam.io.host.dates import from_stamp
from ccam.io.host.horizontal_axes import Mesh, read_meshes
from ccam.io.host.level_order import place_levels
from ccam.io.host.level_table import read_level_table
from ccam.io.host.means import centre_means
from ccam.io.host.netcdf import open_dataset, scan_netcdf
from ccam.io.host.quantities import QUANTITIES, STATIC
from ccam.io.host.series import Level, OpenFiles, Series, Slab
from ccam.io.host.vertical_axis import midpoints
from ccam.kernels.arrays import Indices


class Host:
    """Holds descriptions and no data, so one rank can scan the files and send it to the rest."""

    def __init__(self, settings: HostFiles, key: str) -> None:
        """Scan the files. `key` names the section of the settings, for messages."""
        found, unused = scan_files(settings, key)
        require_named(settings, key, found)
        self._index(settings, key, found, unused)

    @classmethod
    def of(cls, settings: HostFiles, key: str, found: list[Series], unused: list[str]) -> "Host":
        """Index variables that have been scanned already."""
        host = cls.__new__(cls)
        host._index(settings, key, found, unused)
        return host

    def _index(self, settings: HostFiles, key: str, found: list[Series], unused: list[str]) -> None:
        self.settings, self.key, self.unused, self._found = settings, key, unused, found
        self.paths = expand(settings.files, key)
        self.series: dict[str, list[Series]] = {}
        for series in found:
            self.series.setdefault(series.quantity, []).append(series)
        self.series = {key: _surest(rivals) for key, rivals in self.series.items()}
        self._choose_terrain()
        potential = [level for series in self.series.get("theta", []) for level in series.levels]
        if "ta" not in self and not all(level.is_isobaric for level in potential):
            self.series["ta"] = self.series.pop("theta")  # which is converted as it is read
        place_levels(self.series, settings.level_one, key)
        self.calendar = self._common_calendar()
        self.objections: dict[tuple[str, ...], str | None] = {}
        """What the cross-checks made of each set of quantities, so that they are made once."""
        self._static: dict[str, list[Slab]] = {}
        self._spans = {key: np.array([_span(s) for s in all_]) for key, all_ in self.series.items()}

    def by_area(self) -> list["Host"]:
        """Return a host for the global grids together, and one for each other grid."""
        return [Host.of(self.settings, self.key, part, self.unused) for part in _areas(self._found)]

    def __str__(self) -> str:
        more = len(self.paths) - 1
        return self.paths[0] + (f" and {more} more file{'s' * (more > 1)}" if more else "")

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.series

    def level_kinds(self, *quantities: str) -> set[str]:
        every = (series for key in quantities for series in self.series.get(key, []))
        return {series.levels[0].kind for series in every if series.levels}

    def first_of(self, *quantities: str) -> str | None:
        return next((quantity for quantity in quantities if quantity in self), None)

    def notes(self, quantities: Iterable[str]) -> list[str]:
        """Return what had to be guessed about these quantities."""
        every = (note for key in quantities for series in self.series[key] for note in series.notes)
        return list(dict.fromkeys(every))

    def date(self, stamp: int) -> cftime.datetime:
        return from_stamp(stamp, self.calendar or "standard")

    def times(self, quantity: str) -> Indices | None:
        """Return the stamps in order, or None for a quantity that holds at any time."""
        dated = [series.times for series in self.series[quantity] if series.times is not None]
        return np.unique(np.concatenate(dated)) if dated and quantity not in STATIC else None

    def climatology(self, quantity: str) -> list[Slab] | None:
        """Return the twelve months from January, if the quantity is a monthly climatology."""
        months: list[tuple[int, Slab]] = []
        for series in self.series[quantity]:
            if series.months is None:
                return None
            months += [(month, Slab(series, time, 0)) for time, month in enumerate(series.months)]
        months.sort(key=lambda pair: pair[0])
        whole = [month for month, _ in months] == list(range(1, 13))
        return [slab for _, slab in months] if whole else None

    def slabs(self, quantity: str, stamp: int | None, files: OpenFiles) -> list[Slab]:
        """Return a quantity's levels at one time, top first."""
        if quantity in self._static:
            return self._static[quantity]
        slabs = [self._undisputed(rivals, files) for rivals in self.rivals(quantity, stamp)]
        if quantity in STATIC:  # which every file may repeat, and need be compared only once
            self._static[quantity] = slabs
        return slabs

    def rivals(self, quantity: str, stamp: int | None) -> list[list[Slab]]:
        """Return every file's copy of each of those levels, with nothing read."""
        spans, by_level = self._spans[quantity], defaultdict(list)
        timeless = stamp is None or quantity in STATIC
        near = timeless or (spans[:, 0] <= stamp) & (stamp <= spans[:, 1])
        for number in np.flatnonzero(np.broadcast_to(near, len(spans))):
            series = self.series[quantity][number]
            times = (
                [0] if timeless or series.times is None else np.flatnonzero(series.times == stamp)
            )
            for time in times:
                for index in range(len(series.levels) or 1):
                    slab = Slab(series, int(time), index)
                    by_level[slab.level].append(slab)
        return sorted(by_level.values(), key=lambda rivals: rivals[0].level.nominal)

    def _undisputed(self, rivals: list[Slab], files: OpenFiles) -> Slab:
        """Let files overlap in time, so long as they agree."""
        for other in rivals[1:2]:
            a, b = rivals[0].read(files), other.read(files)
            slack = 1e-3 * np.nanmax(abs(a - np.nanmean(a)), initial=0.0)
            if a.shape != b.shape or not np.allclose(a, b, rtol=0.0, atol=slack, equal_nan=True):
                first, times = rivals[0].series, other.series.times
                when = "" if times is None else f" at {format_date(self.date(times[other.time]))}"
                raise InputError(
                    f"{first} and {other.series} give different values for the "
                    f"{QUANTITIES[first.quantity].title}{when}. Leave one out of {self.key}.files."
                )
        return rivals[0]

    def _choose_terrain(self) -> None:
        """CMIP puts terrain in each variable's file, on that variable's own staggered grid."""
        if (air := self.first_of("ta", "theta")) and "orog" in self:
            grid, every = self.series[air][0].grid, self.series["orog"]
            self.series["orog"] = [series for series in every if series.grid is grid] or every

    def _common_calendar(self) -> str | None:
        every = (s for key, all_ in self.series.items() if key not in STATIC for s in all_)
        users = {series.calendar: series.path for series in every if series.calendar}
        if len(users) > 1:
            clash = "; ".join(f"{path} uses {calendar}" for calendar, path in users.items())
            raise InputError(f"{self.key}.files mixes calendars: {clash}. Use files of one model.")
        return next(iter(users), None)


def hosts_by_area(settings: HostFiles, key: str) -> list[Host]:
    """Like `Host.by_area`, but the areas may have different calendars."""
    found, unused = scan_files(settings, key)
    require_named(settings, key, found)
    return [Host.of(settings, key, part, unused) for part in _areas(found)]


def _areas(found: list[Series]) -> list[list[Series]]:
    areas = defaultdict(list)
    for series in found:
        regional = isinstance(series.grid, LatLonGrid) and not series.grid.is_global
        areas[series.grid if regional else series.points].append(series)
    return list(areas.values()) or [[]]


def scan_files(settings: HostFiles, key: str) -> tuple[list[Series], list[str]]:
    """Return every useful variable of the files, and the names of their other fields."""
    found, unused = scan_as_stamped(settings, key)
    centre_means(found, settings.stamped, key)
    return found, unused


def scan_as_stamped(settings: HostFiles, key: str) -> tuple[list[Series], list[str]]:
    """Do the same, but leave the sea's means at the dates that the files give."""
    _check_overrides(settings, key)
    paths = expand(settings.files, key)
    table = midpoints(read_level_table(settings.levels, False)) if settings.levels else None
    meshes = functools.cache(lambda: _meshes(paths, settings.names))
    scans = [_scan(path, settings, table, meshes) for path in paths]
    found = [series for useful, _ in scans for series in useful]
    return found, list(dict.fromkeys(name for _, unused in scans for name in unused))


def _scan(
    path: str,
    settings: HostFiles,
    table: tuple[Level, ...] | None,
    meshes: Callable[[], list[Mesh]],
) -> tuple[list[Series], list[str]]:
    kind = file_format(path)
    if kind in ("netcdf", "zarr"):
        return scan_netcdf(path, settings, table, meshes)
    if kind != "grib":
        raise InputError(
            f"{path}: is neither netCDF nor GRIB. If it is a download, fetch it again."
        )
    try:
        from ccam.io.host.grib import scan_grib
    except (ImportError, RuntimeError):
        raise InputError(f"{path}: reading GRIB needs ecCodes. Run: pip install eccodes") from None
    return scan_grib(path, settings, table)


def _meshes(paths: list[str], names: dict[str, str]) -> list[Mesh]:
    """Return the positions in all the files, for ocean models keep theirs in a file apart."""
    meshes = []
    for path in paths:
        if file_format(path) in ("netcdf", "zarr"):
            with open_dataset(path) as file:
                meshes += read_meshes(file, names)
    return meshes


def _surest(rivals: list[Series]) -> list[Series]:
    """Pass over a doubtful variable where a surer one of another name covers the same times."""
    best = min(rivals, key=lambda series: series.doubt)
    spans = np.array([_span(series) for series in rivals if series.name == best.name])

    def is_outdone(series: Series) -> bool:
        first, last = _span(series)
        covered = spans[:, 0].min() <= last and first <= spans[:, 1].max()
        return series.name != best.name and series.doubt > best.doubt and covered

    return [series for series in rivals if not is_outdone(series)]


def _span(series: Series) -> tuple[float, float]:
    if series.times is None or not len(series.times):
        return -np.inf, np.inf
    return series.times.min(), series.times.max()


def require_named(settings: HostFiles, key: str, found: list[Series]) -> None:
    for quantity, name in settings.names.items():
        if quantity in QUANTITIES and all(series.quantity != quantity for series in found):
            files = ", ".join(settings.files)
            raise InputError(f'{key}.names.{quantity}: no field in {files} is called "{name}".')


def _check_overrides(settings: HostFiles, key: str) -> None:
    for section, known in (("names", [*QUANTITIES, *AXES]), ("units", [*QUANTITIES, "time"])):
        for name in getattr(settings, section):
            if name not in known:
                hint = nearest(name, known) or f" The keys here are {', '.join(known)}."
                raise InputError(f"{key}.{section}.{name} is not a setting.{hint}")
