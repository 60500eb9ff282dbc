"""What was compared, and what to beware of, in words."""

import calendar
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ccam.analysis.evaluation.comparison import TEMPERATURES, streams_for
from ccam.analysis.evaluation.findings import Basis, Findings
from ccam.analysis.evaluation.period import records_within
from ccam.constants import DAY, LAPSE_RATE, RADIUS
from ccam.io.observed.quantities import QUANTITIES
from ccam.io.observed.series import Source
from ccam.io.observed.times import MONTH, SEASON, YEAR, format_day, month_of

TITLES = {name: quantity.title for name, quantity in QUANTITIES.items()}
TITLES |= {"rain frequency": "Distribution of daily rain", "pr cycle": "Daily cycle of rain"}
TITLES |= {"tas cycle": "Daily cycle of temperature"}
_STEPS = {3600: "hourly", DAY: "daily", MONTH: "monthly", SEASON: "seasonal", YEAR: "annual"}
_DAILY, _HOURLY = 'every = "1d" and mean = true', 'every = "3h" or less'


def file_names(source: Source) -> str:
    names = [Path(path).name for path in source.files]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more files"


def site_count(findings: Findings) -> str:
    comparison = findings.comparison
    count = max(basis.sites for basis in findings.bases.values())
    if comparison.sites.names:
        return f"{count:,} station{'s' * (count > 1)}"
    spacing = RADIUS / 1000.0 * np.sqrt(np.median(comparison.weights))
    return f"{count:,} cell{'s' * (count > 1)} about {spacing:.0f} km wide"


def basis_rows(findings: Findings) -> list[list[str]]:
    """Return, for statistics that have the same basis: their titles, months, sites and sources."""
    groups: dict[tuple[str, ...], list[str]] = {}
    roles = range(len(findings.comparison.sources))
    for name, basis in findings.bases.items():
        if name in TITLES:
            key = (_months(basis), f"{basis.sites:,}", *(_record(basis, n) for n in roles))
            groups.setdefault(key, []).append(TITLES[name].lower())
    return [[", ".join(titles).capitalize(), *key] for key, titles in groups.items()]


def _months(basis: Basis) -> str:
    months = basis.period.months
    return "all" if len(months) == 12 else " ".join(calendar.month_abbr[n + 1] for n in months)


def _record(basis: Basis, role: int) -> str:
    if role >= len(basis.streams):
        return "none"
    parts, days = [], basis.period.days[role]
    for stream in basis.streams[role]:
        step = stream[0].times.step
        used = np.concatenate([s.times.day[records_within(s.times, days)] for s in stream])
        if len(used):
            kind = _STEPS.get(step, f"{step / 3600:g}-hourly")
            first, last = (format_day(day, step < MONTH) for day in (used.min(), used.max()))
            is_dated = stream[0].times.is_dated
            parts.append(
                f"{kind}, {first} to {last}".replace("-", "‑") if is_dated else f"{kind} normals"
            )
    return "; ".join(dict.fromkeys(parts))


def methods(findings: Findings) -> Iterator[str]:
    comparison = findings.comparison
    if all(basis.period.is_simultaneous for basis in findings.bases.values()):
        yield "The observations are for the run's own dates. Means are compared, not single days."
    else:
        yield (
            "The observations are not all for the run's own dates, so climates are compared, month "
            "by calendar month. Part of each error is the difference between years."
        )
    names = ("The observations are", "The run is", "The host is")
    ways = {
        "matched": "taken from its own nearest points",
        "averaged": "averaged over each cell",
        "interpolated": "interpolated" + ", from land where there is any" * comparison.prefers_land,
    }
    moved = [
        f" {n} {ways[p.method]}."
        for n, p in zip(names, comparison.placings, strict=False)
        if p.method in ways
    ]
    yield f"The comparison is at {site_count(findings)}.{''.join(moved)}"
    if comparison.moves_temperatures and set(TEMPERATURES) & set(findings.fields):
        whose = "the run and the host alike" if len(comparison.sources) > 2 else "the run"
        rate = f"at {1000 * LAPSE_RATE:g} K/km"
        if comparison.unknown_heights == len(comparison.chosen):
            host = f" The host's temperatures are moved to it, {rate}." * (
                len(comparison.sources) > 2
            )
            yield f"The observations have no heights, so the run's terrain is taken as true.{host}"
        else:
            lacking = f" The run's terrain stands in for {comparison.unknown_heights:,} not given."
            lacking *= bool(comparison.unknown_heights)
            yield f"Temperatures of {whose} are moved to the observed heights, {rate}.{lacking}"
    if "wet_days" in findings.fields:
        yield "A wet day has 1 mm or more. The run's days begin at 00 UTC."


def notes(findings: Findings) -> Iterator[str]:
    """Yield what was assumed in reading the files, and what could not be compared."""
    sources = findings.comparison.sources
    observed = sources[0].sites
    if observed.names and (outside := len(observed) - len(findings.comparison.chosen)):
        yield f"Stations that are outside the region: {outside:,} of {len(observed):,}."
    lacking = len(findings.lon) - max(basis.sites for basis in findings.bases.values())
    if observed.names and lacking:
        yield f"Stations with too few values in the months and years compared: {lacking:,}."
    if observed.names and not findings.comparison.prefers_land:
        yield "Stations on a coast are compared with sea cells too. To avoid that, write sftlf."
    for name, title in TITLES.items():
        has = [bool(streams_for(source, name)) for source in sources]
        if has[0] and not has[1]:
            remedy = _HOURLY if name.endswith("cycle") else _DAILY
            yield f"{title}: the run lacks it. It needs a stream with {remedy}."
        elif has[0] and name not in findings.bases:
            yield f"{title}: no site has enough values in the months that all cover."
        elif has[0] and not has[-1]:
            yield f"{title}: the host lacks it."
    yield from dict.fromkeys(_without_repeats([note for each in sources for note in each.notes]))


def _without_repeats(remarks: list[str]) -> Iterator[str]:
    """A hundred files may each give rise to the same remark."""
    files: dict[str, list[str]] = {}
    for remark in dict.fromkeys(remarks):
        files.setdefault(remark.partition(": ")[2] or remark, []).append(remark)
    for same in files.values():
        yield from same if len(same) < 4 else [f"{same[0]} So too in {len(same) - 1} more files."]


def warnings(findings: Findings) -> Iterator[str]:
    comparison = findings.comparison
    if not comparison.moves_temperatures and set(TEMPERATURES) & set(findings.fields):
        yield (
            "Temperatures are not corrected for height, since the run or the host has no terrain "
            "(orog). Add the file that holds it."
        )
    short = set()
    for name, field in findings.fields.items():
        period, run = findings.bases[name].period, field.scores[field.headline][0]
        days = np.min([np.bincount(month_of(each), minlength=12) for each in period.days], axis=0)
        steps = [s[0].times.step for streams in findings.bases[name].streams for s in streams]
        if max(steps) >= MONTH or not period.is_simultaneous:
            short |= {n for n in period.months if days[n] < 20}
        is_far = abs(run.bias) > 15.0 if name in TEMPERATURES else False
        if is_far or (
            name == "pr" and not 0.2 * run.observed <= run.observed + run.bias <= 5 * run.observed
        ):
            yield f"{TITLES[name]}: the run is very far from the observations. Check their units."
    if short:
        months = ", ".join(calendar.month_name[n + 1] for n in sorted(short))
        yield f"A source has under 20 days of {months}, so the errors there are mostly weather."
