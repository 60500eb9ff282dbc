"""Files of monthly differences between two climates: what they hold, and in which month."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ccam.config import HostFiles
from ccam.constants import DAY, P0
from ccam.errors import InputError
from ccam.io.host import coverage
from ccam.io.host.catalogue import require_named, scan_as_stamped
from ccam.io.host.change_checks import require_change, require_hydrostatic
from ccam.io.host.dates import from_stamp
from ccam.io.host.quantities import QUANTITIES
from ccam.io.host.series import OpenFiles, Series, Slab
from ccam.kernels.arrays import Array

KEY = "climate_change"
SEA = ("tos", "siconc")

# Of each group, the first that the files hold is used.
_RIVALS = (("ta",), ("ua",), ("va",), ("hur", "hus"), ("zg", "psl", "ps"), ("tos",), ("siconc",))
_ALWAYS_ABOVE_GROUND = 0.45 * P0


class ChangeFiles:
    """Holds descriptions and no data, so one rank can scan and check the files for the rest."""

    def __init__(self, settings: HostFiles) -> None:
        found, unused = scan_as_stamped(settings, KEY)
        require_named(settings, KEY, found)
        by_key: dict[str, list[Series]] = defaultdict(list)
        for series in found:
            if series.quantity != "zg" or all(level.is_isobaric for level in series.levels):
                by_key[series.quantity].append(series)
        keys = [key for group in _RIVALS for key in [k for k in group if k in by_key][:1]]
        self.unused = [
            *dict.fromkeys([*(s.name for s in found if s.quantity not in keys), *unused])
        ]
        if not keys:
            raise InputError(
                f"{KEY}.files hold no change of temperature, humidity, wind, pressure or the sea. "
                f"If one is among {', '.join(self.unused) or 'their fields'}, say so, as in "
                f'{KEY}.names.ta = "NAME".'
            )
        self.months = {key: _by_month(by_key[key], settings) for key in keys}
        """For each quantity, twelve lists of its levels, top first."""
        self._check(settings)

    def __contains__(self, key: str) -> bool:
        return key in self.months

    def read(self, key: str, month: int, files: OpenFiles) -> Iterator[tuple[Slab, Array]]:
        """Yield the levels from the top. Under the ground, each takes the one above."""
        above = None
        for slab in self.months[key][month]:
            values = slab.read(files)
            missing = np.isnan(values)
            if above is not None and slab.level.nominal > _ALWAYS_ABOVE_GROUND:
                values = np.where(missing, above, values)
            elif missing.all() or (missing.any() and key not in SEA):
                raise InputError(
                    f"{slab.series} has missing values{_where(slab, month)}. Make the file again."
                )
            yield slab, (above := values)

    def _check(self, settings: HostFiles) -> None:
        is_steady = all(year[0] is year[1] for year in self.months.values())
        with OpenFiles() as files:
            for month in range(1 if is_steady else 12):
                means = {
                    key: {
                        slab.level.nominal: require_change(
                            slab, values, _where(slab, month), settings
                        )
                        for slab, values in self.read(key, month, files)
                    }
                    for key in self.months
                }
                if "zg" in self and settings.cross_check:
                    series = self.months["zg"][month][0].series
                    require_hydrostatic(series, means["zg"], means.get("ta", {P0: 0.0}))


def _by_month(every: list[Series], settings: HostFiles) -> list[list[Slab]]:
    """A single record serves for the whole year."""
    months: dict[int, list[Slab]] = defaultdict(list)
    for series in every:
        _settle_units(series)
        _require_usable(series, every[0])
        for time, month in enumerate(_months_of(series, settings.stamped)):
            months[month] += [Slab(series, time, k) for k in range(len(series.levels) or 1)]
    for slabs in months.values():
        slabs.sort(key=lambda slab: slab.level.nominal)
    levels = {tuple(slab.level for slab in slabs) for slabs in months.values()}
    first, is_whole = every[0], len(months) == 1 or sorted(months) == list(range(1, 13))
    if not is_whole or len(levels) > 1 or any(len(set(each)) < len(each) for each in levels):
        raise InputError(
            f"{first} is not one field, nor one for each of the twelve months. A change is the "
            "difference between two monthly climatologies: give each month and level once in "
            f"{KEY}.files."
        )
    if (
        first.levels
        and first.quantity not in ("hur", "hus")
        and not coverage.spans_troposphere(*levels)
    ):
        raise InputError(
            f"{first} has too few levels. They must reach from 850 to 300 hPa at least."
        )
    return [months[month if len(months) > 1 else min(months)] for month in range(1, 13)]


def _months_of(series: Series, stamped: str | None) -> list[int]:
    """Return the month of each record, or 0 where nothing tells it."""
    timing = series.timing
    if timing.times is None:
        return list(timing.months or [0] * timing.records)
    stamps, calendar = timing.times, timing.calendar or "standard"
    # The bounds of a climatology span its years, and their middle may be in any month.
    if timing.middles is not None and np.all(abs(timing.middles - stamps) < 17 * DAY):
        return [from_stamp(stamp, calendar).month for stamp in timing.middles]
    dates = [from_stamp(stamp - 2 * DAY * (stamped == "end"), calendar) for stamp in stamps]
    may_be_ends = timing.may_be_ends or (len(dates) == 12 and dates[0].month == 2)
    if may_be_ends and not stamped and all(date.day == 1 for date in dates):
        raise InputError(
            f"{series} is dated on the first of each month, with signs that this is the end of the "
            f'month before. Say which it is, with {KEY}.stamped = "end" or "start".'
        )
    return [date.month for date in dates]


def _settle_units(series: Series) -> None:
    """A difference has no zero of its own, and its size does not tell its units."""
    quantity = QUANTITIES[series.quantity]
    conversion = quantity.conversion(series.units)
    if conversion is None:
        raise InputError(
            f'{series} has units "{series.units}", which do not fit a change of {quantity.title}. '
            f'Give the right ones, as in {KEY}.units.{series.quantity} = "{quantity.si_units}".'
        )
    series.conversion = (conversion[0], 0.0)


def _require_usable(series: Series, first: Series) -> None:
    if series.fault:
        raise InputError(f"{series} {series.fault}")
    if series.quantity not in SEA and (fault := coverage.area_fault(series)):
        raise InputError(fault)
    if (series.grid or series.points) is not (first.grid or first.points):
        raise InputError(
            f"{series} and {first} are on different grids. Leave one out of {KEY}.files."
        )
    is_placed = series.levels and all(level.kind == "pressure" for level in series.levels)
    if QUANTITIES[series.quantity].on_levels and not is_placed:
        raise InputError(
            f"{series} is not on levels of known pressure. Take the difference on pressure levels."
        )


def _where(slab: Slab, month: int) -> str:
    return f" at {slab.level}" * bool(slab.series.levels) + f" in month {month + 1}"
