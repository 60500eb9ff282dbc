"""Which days of the observations, the run and the host are compared."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ccam.constants import DAY
from ccam.io.observed.series import Series
from ccam.io.observed.times import LONGEST_MONTH, MONTH, Times, month_of
from ccam.kernels.arrays import Array, Indices

WHOLE_DAY = 0.8
"""The share of its hours that a day needs."""
_SHORTEST_MONTH = 28

Stream = tuple[Series, ...]


class Period(NamedTuple):
    months: Indices
    """The calendar months that all have. January is 0."""
    days: list[Indices]
    """Of each source, as day numbers."""
    is_simultaneous: bool
    """Whether the observations are for the run's own dates."""


def days_of(times: Times) -> Indices:
    """Return the days that each record touches, shaped (record, day)."""
    if times.step < MONTH:
        count = max(times.step // DAY, 1)
        return times.day[:, None] + np.arange(count) - count // 2
    count = times.step // MONTH
    months = times.day[:, None] // LONGEST_MONTH + np.arange(count) - count // 2
    months = months if times.is_dated else months % 12
    return (months[..., None] * LONGEST_MONTH + np.arange(LONGEST_MONTH)).reshape(len(months), -1)


def records_within(times: Times, days: Indices) -> Indices:
    """Return the records that touch the days, in order of time."""
    records = np.flatnonzero(np.isin(days_of(times), days).any(axis=1) & (times.length > 0.0))
    return records[np.lexsort((times.seconds[records], times.day[records]))]


def _covered(stream: Stream) -> Indices:
    """A day at the end of a run, with few of its hours, is not covered."""
    if stream[0].times.step >= DAY:
        return np.unique(np.concatenate([days_of(series.times).ravel() for series in stream]))
    days, places = np.unique(np.concatenate([s.times.day for s in stream]), return_inverse=True)
    length: Array = np.bincount(places, np.concatenate([s.times.length for s in stream]))
    return days[length >= WHOLE_DAY]


def common_period(
    sources: list[list[Stream]], span: tuple[int, int] | None, any_year: bool
) -> Period | None:
    """`sources` are the streams of the observations, the run, and perhaps the host.

    Sources keep to the dates that they share, unless that would lose a month of the year.
    """
    days = [reduce(np.union1d, map(_covered, streams)) for streams in sources]
    is_dated = [all(stream[0].times.is_dated for stream in streams) for streams in sources]
    for n in range(1, len(days)):
        if span and is_dated[n]:
            days[n] = days[n][(days[n] >= span[0]) & (days[n] <= span[1])]
    months = reduce(np.intersect1d, (month_of(each) for each in days), np.arange(12))
    longest = max(stream[0].times.step for streams in sources for stream in streams)
    if longest > MONTH:  # a season's or a year's mean needs all its months
        block = (months + 1) % 12 // (longest // MONTH)
        months = months[np.bincount(block, minlength=12)[block] == longest // MONTH]
    if not len(months):
        return None
    days = [each[np.isin(month_of(each), months)] for each in days]

    models = list(range(1, len(days)))
    for group in ([0, *models], models)[any_year:]:
        shared = reduce(np.intersect1d, (days[n] for n in group))
        if any(s[0].times.step == MONTH for n in group for s in sources[n]) and len(group) > 1:
            shared = _whole_months(shared)
        if all(is_dated[n] for n in group) and np.isin(months, month_of(shared)).all():
            days = [shared if n in group else each for n, each in enumerate(days)]
            return Period(months, days, 0 in group)
    return Period(months, days, False)


def _whole_months(days: Indices) -> Indices:
    """Leave out part of a month, if another year has the whole of it."""
    _, places, counts = np.unique(days // LONGEST_MONTH, return_inverse=True, return_counts=True)
    is_whole = counts[places] >= _SHORTEST_MONTH
    return days[is_whole | ~np.isin(month_of(days), month_of(days[is_whole]))]
