"""Whether a host holds what a run needs: the fields, the whole globe, and the right times."""

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ccam.atmosphere.clock import format_date, format_duration
from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid.latlon import LatLonGrid
from ccam.io.host.catalogue import Host
from ccam.io.host.cross_checks import contradiction
from ccam.io.host.quantities import HUMIDITIES, QUANTITIES
from ccam.io.host.series import Level, Series
from ccam.kernels.arrays import Array, Indices

STARTING = ("wind", "temperature", "pressure")

_LOWEST_NEEDED, _HIGHEST_NEEDED = 0.84 * P0, 0.31 * P0  # the levels must span the troposphere


def quantities_for(host: Host, wanted: tuple[str, ...]) -> list[str]:
    """Return what will be read to give the wanted variables, of all that the host has."""
    surface = host.first_of("ps", "lnsp")
    keys = [*["ua", "va"] * ("wind" in wanted), surface, host.first_of("orog")]
    if _needs_temperature(host, wanted):
        # Humidity too, since the pressure of the model's levels depends on virtual temperature.
        keys += ["ta", host.first_of(*HUMIDITIES)]
    kinds = host.level_kinds(*filter(None, keys))
    if "field" in kinds or ("height" in kinds and host.level_kinds("pa") == {"height"}):
        keys += ["pa"]
    elif "height" in kinds and not surface:
        keys += ["psl"]
    if "ta" in keys and not ((surface or "height" in kinds) and "orog" in host):
        keys += [host.first_of("zg", "psl")] if host.first_of("zg", "psl") else ["ua", "va"]
    return [key for key in dict.fromkeys(keys) if key and key in host]


def _needs_temperature(host: Host, wanted: tuple[str, ...]) -> bool:
    return set(wanted) != {"wind"} or "height" in host.level_kinds("ua", "va")


def shortcomings(host: Host, wanted: tuple[str, ...]) -> list[str]:
    """Return every reason why the host cannot give the wanted variables."""
    faults = []
    needed = [*["ua", "va"] * ("wind" in wanted), *["ta"] * _needs_temperature(host, wanted)]
    if absent := [key for key in needed if key not in host]:
        titles = " or ".join(f"{QUANTITIES[key].title} ({key})" for key in absent)
        others = ", ".join(list(host.unused)[:12])
        hint = f' If it is among {others}, say so, as in {host.key}.names.{absent[0]} = "NAME".'
        faults.append(
            f"There is no {titles} on levels. Add the file that holds it.{hint * bool(others)}"
        )
    if "humidity" in wanted and not host.first_of(*HUMIDITIES):
        faults.append("There is no specific or relative humidity. Add the file that holds it.")
    on_heights = "height" in host.level_kinds("ta")
    if "ta" in needed and not host.first_of("ps", "lnsp", "psl", "zg") and not on_heights:
        faults.append(
            "Nothing gives surface pressure. Add surface pressure, sea-level pressure, or "
            "geopotential height on the levels."
        )
    keys = quantities_for(host, wanted)
    for find in (_series_fault, _area_fault, _level_fault):
        # One of each kind is enough: the variables of a host usually share their faults.
        faults += [fault for key in keys if (fault := find(host, key))][:1]
    if not faults and (stamps := common_times(host, keys)) is not None and not len(stamps):
        faults.append(f"No time has all the fields: {_spans(host, keys)}.")
    if not faults and host.settings.cross_check:
        if tuple(keys) not in host.objections:
            host.objections[tuple(keys)] = contradiction(host, keys)
        if objection := host.objections[tuple(keys)]:
            faults.append(f"{objection} If it is right, set {host.key}.cross_check = false.")
    return faults


def require(host: Host, wanted: tuple[str, ...]) -> None:
    if faults := shortcomings(host, wanted):
        listed = "".join(f"\n  {fault}" for fault in faults)
        raise InputError(f"{host.key}.files ({host}) cannot be used:{listed}")


def common_times(host: Host, keys: list[str]) -> Indices | None:
    """Return the stamps at which all the quantities are given, or None if none has dates."""
    dated = [times for key in keys if (times := host.times(key)) is not None]
    return functools.reduce(np.intersect1d, dated) if dated else None


def times_spanning(host: Host, keys: list[str], first: int, last: int) -> Indices | None:
    """Return the stamps that span a period, having checked that none is missing."""
    stamps = common_times(host, keys)
    if stamps is None:
        return None
    period = format_date(host.date(first)) + f" to {format_date(host.date(last))}" * (last > first)
    if first < stamps[0] or last > stamps[-1]:
        raise InputError(
            f"{host.key}.files ({host}) do not cover {period}: {_spans(host, keys)}. "
            "Add files, or change time.start or time.duration."
        )
    begin, end = np.searchsorted(stamps, first, "right") - 1, np.searchsorted(stamps, last)
    gaps = np.diff(stamps)
    # The sparsest quantity sets the pace. Months differ in length by less than a half.
    paces = (np.diff(times) for key in keys if (times := host.times(key)) is not None)
    usual = max(
        (int(np.percentile(pace, 50, method="lower")) for pace in paces if len(pace)), default=0
    )
    for at in begin + np.flatnonzero(gaps[begin:end] > 1.5 * usual)[:1]:
        missing = stamps[at] + usual
        lacking = [k for k in keys if (times := host.times(k)) is not None and missing not in times]
        raise InputError(
            f"{host.key}.files ({host}) have a gap from {format_date(host.date(stamps[at]))} to "
            f"{format_date(host.date(stamps[at + 1]))}, where records come every "
            f"{format_duration(usual)}. Add {', '.join(lacking or keys)} for those times."
        )
    for key in keys:
        _require_steady_levels(host, key, stamps[begin : end + 1])
    return stamps[begin : end + 1]


def thinning(host: Host, keys: list[str]) -> list[str]:
    """Say so where one sparse field leaves most times of the others unused."""
    counts = {key: len(times) for key in keys if (times := host.times(key)) is not None}
    if not counts or min(counts.values()) > 0.6 * max(counts.values()):
        return []
    return [
        f"only the times of {min(counts, key=counts.__getitem__)} are used, and others have more"
    ]


def _require_steady_levels(host: Host, key: str, stamps: Indices) -> None:
    """Refuse a run that would lose some of the levels of wind or temperature along the way."""
    present: dict[Level, Array] = defaultdict(lambda: np.zeros(len(stamps), bool))
    for series in host.series[key] if key in ("ua", "va", "ta") else ():
        times = stamps if series.times is None else series.times
        used = np.searchsorted(stamps, times[np.isin(times, stamps)])
        for level in series.levels if len(used) else ():
            present[level][used] = True
    lacking = [(level, int(given.argmin())) for level, given in present.items() if not given.all()]
    if present and not spans_troposphere(present):
        lacking += [
            (level, 0) for s in host.series[key] for level in s.levels if level not in present
        ]
    for level, at in lacking[:1]:
        raise InputError(
            f"{host.key}.files ({host}) lack {key} at {level} on "
            f"{format_date(host.date(stamps[at]))}, but have it at other times. Add it."
        )


def spans_troposphere(levels: Iterable[Level]) -> bool:
    pressures = [level.nominal for level in levels]
    return min(pressures) <= _HIGHEST_NEEDED and max(pressures) >= _LOWEST_NEEDED


def require_sound(host: Host, key: str) -> None:
    """Check a field that is read on its own, such as terrain."""
    for series in host.series[key]:
        if series.fault:
            raise InputError(f"{series} {series.fault}")


def require_global(host: Host, key: str) -> None:
    require_sound(host, key)
    if fault := _area_fault(host, key):
        raise InputError(fault)


def _spans(host: Host, keys: list[str]) -> str:
    spans: dict[str, list[str]] = {}
    for key in keys:
        if (times := host.times(key)) is not None:
            ends = dict.fromkeys(format_date(host.date(stamp)) for stamp in times[[0, -1]])
            spans.setdefault(" to ".join(ends), []).append(key)
    return "; ".join(f"{', '.join(names)} at {span}" for span, names in spans.items())


def _series_fault(host: Host, key: str) -> str | None:
    for series in host.series[key]:
        if series.fault:
            return f"{series} {series.fault}"
        if series.times is None and series.records > 1 and key != "orog":
            return (
                f"{series} has {series.records} times but no dates. "
                f'Give their units, as in {host.key}.units.time = "hours since 2022-01-01".'
            )
    return None


def _area_fault(host: Host, key: str) -> str | None:
    return next(filter(None, map(area_fault, host.series[key])), None)


def area_fault(series: Series) -> str | None:
    if series.points:
        return f"{series} is on {series.points}. Regrid it to longitudes and latitudes."
    if isinstance(series.grid, LatLonGrid) and not series.grid.is_global:
        return (
            f"{series} is regional ({series.grid}), but the model covers the globe, even when "
            "stretched. Use global files."
        )
    return None


def _level_fault(host: Host, key: str) -> str | None:
    if not QUANTITIES[key].on_levels or any(series.fault for series in host.series[key]):
        return None
    first = host.series[key][0]
    levels = {level for series in host.series[key] for level in series.levels}
    if not levels:
        return f"{first} has no known vertical axis. Name it in {host.key}.names.level."
    if "number" in (kinds := host.level_kinds(key)):
        return (
            f"{first} is on model levels without their hybrid coefficients. "
            f"Give a file that holds them as {host.key}.levels, or add the pressure on them."
        )
    isobaric = {all(level.is_isobaric for level in series.levels) for series in host.series[key]}
    if len(isobaric) > 1 or len(kinds) > 1:
        return f"{first.name} is given on both pressure and model levels. Leave one kind out."
    if "height" in kinds and ("orog" not in host or host.level_kinds("ta") - kinds):
        return f"{first} is on levels of height, which need the host's terrain, and temperature."
    has_pressure = "height" in kinds and (host.level_kinds("pa") == kinds or "psl" in host)
    if False in isobaric and not (host.first_of("ps", "lnsp") or has_pressure):
        return f"{first} is on model levels, which need the host's surface pressure. Add it."
    top, bottom = (extreme(level.nominal for level in levels) for extreme in (min, max))
    if top <= 0.0 or bottom > 1.2 * P0:
        return (
            f"{first} has levels from {bottom / 100:.4g} to {top / 100:.4g} hPa. Check their units."
        )
    if key in ("ua", "va", "ta") and not spans_troposphere(levels):
        return (
            f"{first} has levels only from {bottom / 100:.4g} to {top / 100:.4g} hPa. "
            "Use files whose levels reach from 850 to 300 hPa at least."
        )
    return None
