"""One pass through a stream, a day at a time, which keeps only sums."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccam.analysis.evaluation.period import WHOLE_DAY, Stream, records_within
from ccam.analysis.evaluation.placing import Placing
from ccam.constants import DAY
from ccam.io.observed.times import MONTH, MONTH_DAYS, month_of
from ccam.kernels.arrays import Array, Indices

WET_DAY = 1.0  # mm
RAIN_CLASSES = np.array([0.0, WET_DAY, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0])
"""The least rain of each class of day, in mm."""
EXTREMES_STEP = 3 * 3600
"""The longest step from which a day's highest and lowest temperatures are taken."""
CYCLE_STEP = 6 * 3600
_ENOUGH = 2 / 3  # of a month's days, in all years together
_ROUNDING = 1e-4  # mm, so that 1.0 stays wet through single precision and other units


class _Record(NamedTuple):
    day: int
    seconds: int
    length: float
    values: Array


class _Means:
    """Weighted means by site, for some classes such as the months."""

    def __init__(self, classes: int, sites: int) -> None:
        self.sums, self.weights = np.zeros((classes, sites)), np.zeros((classes, sites), np.float32)
        self.offered = np.zeros(classes)

    def add(self, which: int, values: Array, weight: float) -> None:
        known = np.isfinite(values)
        self.sums[which] += np.where(known, weight * values, 0.0)
        self.weights[which] += np.float32(weight) * known
        self.offered[which] += weight

    def result(self) -> Array:
        needed = np.maximum(_ENOUGH * np.minimum(self.offered, 30.0), 1e-6)[:, None]
        return (self.sums / np.where(self.weights >= needed, self.weights, np.nan)).astype("f4")


def climatology(
    stream: Stream, days: Indices, placing: Placing, lon: Array, notes: list[str]
) -> dict[str, Array]:
    """Return all that the stream can tell of the sites, at longitudes `lon`.

    Quantities are shaped (month, site), and the rest (hour, site) or (class of day, site).
    """
    quantity, step = stream[0].quantity, stream[0].times.step
    size = len(lon) if placing.method == "averaged" else len(placing.sites)
    monthly: dict[str, _Means] = {}
    has_classes, has_hours = quantity == "pr" and step <= DAY, step <= CYCLE_STEP
    counts, amounts = np.zeros((2, len(RAIN_CLASSES), size * has_classes), np.float32)
    hourly, clock = _Means(24, size * has_hours), _Means(24, 1)

    records = _records(stream, days, placing, notes)
    for day, group in itertools.groupby(records, lambda record: record.day):
        today = list(group)
        found = _statistics(quantity, step, today)
        reach = np.arange(max(step // MONTH, 1)) - step // MONTH // 2
        for (name, values), month in itertools.product(found.items(), month_of(day) + reach):
            if name not in monthly:
                monthly[name] = _Means(12, size)
            monthly[name].add(month % 12, values, max(today[0].length / len(reach), 1.0))
        if has_classes:
            _classify(found["pr"], counts, amounts)
        for record in today if has_hours else ():
            values = np.where(np.isfinite(found[quantity]), record.values, np.nan)
            hourly.add(record.seconds // 3600, values, 1.0)
            clock.add(record.seconds // 3600, np.array([record.seconds / 3600]), 1.0)

    results = {name: monthly.pop(name).result() for name in list(monthly)}
    if "wet_days" in results:
        results["wet_days"] *= MONTH_DAYS[:, None].astype("f4")
    if quantity in results and (has_classes or has_hours):
        is_complete = np.isfinite(results[quantity][np.unique(month_of(days))]).all(axis=0)
        if has_classes:
            total = np.where(is_complete, counts.sum(axis=0), np.nan)
            results["rain frequency"], results["rain amount"] = (
                100 * counts / total,
                amounts / total,
            )
        if has_hours:
            results[f"{quantity} cycle"] = np.where(is_complete, hourly.result(), np.nan)
    results = {name: placing.final(values) for name, values in results.items()}
    if (cycle := f"{quantity} cycle") in results:
        results[cycle] = _by_solar_time(results[cycle], clock.result()[:, 0], lon)
    return results


def _records(
    stream: Stream, days: Indices, placing: Placing, notes: list[str]
) -> Iterator[_Record]:
    for series in stream:
        times, records = series.times, records_within(series.times, days)
        if len(records):
            read = series.read(records, placing.sites, notes)
            for n, values in zip(records, read, strict=True):
                yield _Record(
                    times.day[n], times.seconds[n], times.length[n], placing.daily(values)
                )


def _statistics(quantity: str, step: int, records: list[_Record]) -> dict[str, Array]:
    """Return what one day, or one longer record, says of each quantity."""
    found = {quantity: records[0].values}
    if step < DAY:
        values = np.array([record.values for record in records])
        count = np.isfinite(values).sum(axis=0)
        is_whole = np.where(count * step >= WHOLE_DAY * DAY, 1.0, np.nan)
        mean = is_whole * np.nansum(values, axis=0) / np.maximum(count, 1)
        extremes = {"tasmax": is_whole * np.fmax.reduce(values)}
        extremes["tasmin"] = is_whole * np.fmin.reduce(values)
        found = {quantity: extremes.get(quantity, mean)}
        found |= extremes if quantity == "tas" and step <= EXTREMES_STEP else {}
    if quantity == "pr" and step <= DAY:
        found["wet_days"] = np.where(
            np.isnan(found["pr"]), np.nan, found["pr"] > WET_DAY - _ROUNDING
        )
    return found


def _classify(rain: Array, counts: Array, amounts: Array) -> None:
    is_dry = rain <= WET_DAY - _ROUNDING
    counts[0] += is_dry
    amounts[0] += np.where(is_dry, rain, 0.0)
    wet = np.flatnonzero(rain > WET_DAY - _ROUNDING)
    classes = np.searchsorted(RAIN_CLASSES - _ROUNDING, rain[wet]) - 1
    counts[classes, wet] += 1.0
    amounts[classes, wet] += rain[wet]


def _by_solar_time(cycle: Array, utc: Array, lon: Array) -> Array:
    """Interpolate each site's cycle, known at some hours of UTC, to whole hours of its own day."""
    local = np.full((24, len(lon)), np.nan, np.float32)
    patterns, which = np.unique(np.isfinite(cycle), axis=1, return_inverse=True)
    for number, known in enumerate(patterns.T):
        if known.sum() >= DAY // CYCLE_STEP:
            sites, hours = np.flatnonzero(which.ravel() == number), utc[known]
            ring, values = np.r_[hours, hours[0] + 24.0], cycle[known][:, sites]
            for hour in range(24):
                wanted = (hour - lon[sites] / 15.0 - hours[0]) % 24.0 + hours[0]
                whole, part = np.divmod(np.interp(wanted, ring, np.arange(len(ring))), 1.0)
                pair = (whole.astype(int) + np.arange(2)[:, None]) % len(hours)
                before, after = np.take_along_axis(values, pair, axis=0)
                local[hour, sites] = before + part * (after - before)
    return local
