"""What a comparison shows: seasonal means, their scores, and the region's cycles."""

from dataclasses import dataclass, field

import numpy as np

from ccam.analysis.evaluation.comparison import Comparison, Matched, streams_for
from ccam.analysis.evaluation.period import Period, Stream
from ccam.analysis.evaluation.scores import AddedValue, Scores, added_value, score, tiles_of
from ccam.errors import InputError
from ccam.io.observed.quantities import QUANTITIES
from ccam.io.observed.times import MONTH_DAYS, YEAR, format_day, month_of
from ccam.kernels.arrays import Array, Indices

SEASONS = {"DJF": (11, 0, 1), "MAM": (2, 3, 4), "JJA": (5, 6, 7), "SON": (8, 9, 10)}
WHOLE, POOLED = "all months", "seasons pooled"
_RAIN = ("pr", "wet_days", "rain frequency", "rain amount", "pr cycle")
_TEMPERATURE = ("tas", "tas cycle", "tasmax", "tasmin", "dtr")


@dataclass
class Basis:
    """What a statistic was made from."""

    period: Period
    streams: list[list[Stream]]
    sites: int


@dataclass
class Field:
    """One quantity. Arrays have the roles along their first axis."""

    means: dict[str, Array]
    """At each site, by season and for the `WHOLE` period."""
    scores: dict[str, list[Scores]]
    """Of the run and the host, for those periods and the seasons `POOLED`."""
    added: dict[str, AddedValue]
    cycle: Array
    """The region's mean by month."""

    @property
    def headline(self) -> str:
        return POOLED if POOLED in self.scores else WHOLE


@dataclass
class Findings:
    comparison: Comparison
    lon: Array
    """Of the sites, with no jump inside the region."""
    fields: dict[str, Field] = field(default_factory=dict)
    curves: dict[str, Array] = field(default_factory=dict)
    """The region's daily cycles and classes of daily rain, shaped (role, hour or class)."""
    bases: dict[str, Basis] = field(default_factory=dict)


def find(comparison: Comparison) -> Findings:
    findings = Findings(comparison, _unwrapped(comparison.lon))
    tiles, weights = tiles_of(findings.lon, comparison.lat), comparison.weights
    for family in (_RAIN, _TEMPERATURE):
        for statistic in family:
            if not (matched := comparison.matched(statistic)):
                continue
            sites = np.isfinite(matched.values[0]).any(axis=0)
            if statistic not in QUANTITIES:
                findings.curves[statistic] = _regional_mean(matched.values, weights)
            elif found := _field(matched, weights, tiles):
                findings.fields[statistic] = found
            else:
                continue
            findings.bases[statistic] = Basis(matched.period, matched.streams, int(sites.sum()))
        comparison.forget()
    if not findings.fields:
        raise InputError(_why_nothing(comparison))
    return findings


def _field(matched: Matched, weights: Array, tiles: Indices) -> Field | None:
    values, run_days = matched.values, matched.period.days[1]
    # A month or a season of which the run has only a few days counts for less.
    days = np.minimum(np.bincount(month_of(run_days), minlength=12), MONTH_DAYS)
    months = np.flatnonzero(np.isfinite(values[0]).any(axis=1))
    is_annual = any(s[0].times.step == YEAR for streams in matched.streams for s in streams)
    means: dict[str, Array] = {}
    for name, members in {**({} if is_annual else SEASONS), WHOLE: tuple(range(12))}.items():
        if len(chosen := np.intersect1d(members, months)):
            shares = (days[chosen] / days[chosen].sum()).astype("f4")
            mean = np.einsum("rms,m->rs", values[:, chosen], shares)
            means |= {name: mean} if np.isfinite(mean).any() else {}
    if not means:
        return None
    samples = {name: (mean[:, None], weights[None]) for name, mean in means.items()}
    if seasons := [name for name in SEASONS if name in means]:
        lengths = [min(days[list(SEASONS[name])].sum(), MONTH_DAYS.min()) for name in seasons]
        samples[POOLED] = np.stack([means[name] for name in seasons], 1), np.outer(lengths, weights)
    scores = {name: [score(v[0], each, w) for each in v[1:]] for name, (v, w) in samples.items()}
    added = {name: added_value(v, w, tiles) for name, (v, w) in samples.items() if len(v) == 3}
    cycle = _regional_mean(values, weights) * (np.nan if is_annual else 1.0)
    return Field(means, scores, added, cycle)


def _regional_mean(values: Array, weights: Array) -> Array:
    """Keep to the sites that have every month, if any do, or the cycle would mix places."""
    known = np.isfinite(values[0])
    is_complete = known[known.any(axis=1)].all(axis=0)
    weights = weights * is_complete if is_complete.any() else weights
    total = known @ weights
    sums = np.array([np.nan_to_num(each) @ weights for each in values])
    return sums / np.where(total > 0.0, total, np.nan)


def _unwrapped(lon: Array) -> Array:
    ordered = np.unique(lon % 360.0)
    west = ordered[(np.diff(ordered, append=ordered[0] + 360.0).argmax() + 1) % len(ordered)]
    return (lon % 360.0 - west) % 360.0 + (west + 180.0) % 360.0 - 180.0


def _why_nothing(comparison: Comparison) -> str:
    held = []
    for source in comparison.sources:
        quantities = [name for name in QUANTITIES if streams_for(source, name)]
        days = np.concatenate([each.times.day[each.times.day > 372] for each in source.series])
        when = f"from {format_day(days.min())} to {format_day(days.max())}" if len(days) else ""
        held.append(f"{source.files[0]} has {', '.join(quantities)} {when or 'as normals'}")
    return (
        f"there is nothing to compare: {'; '.join(held)}. They need a quantity and a month of the "
        "year in common, within any --period, and a site with two thirds of that month's days."
    )
