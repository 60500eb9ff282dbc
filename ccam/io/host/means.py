"""Placing the sea's time means in the middle of their periods."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccam.constants import DAY
from ccam.io.host.dates import add_months, from_stamp, to_stamp
from ccam.io.host.quantities import SEA
from ccam.io.host.seasons import edge_by_season
from ccam.io.host.series import Series
from ccam.kernels.arrays import Indices

_MONTH = 30.4 * DAY
_SLACK = 2 * DAY  # by which fractions of years, or months of equal length, miss the 1st


def centre_means(found: list[Series], stamped: str | None, key: str) -> None:
    """Move the stamps of the sea's fields. `stamped` is the user's word on where they lie."""
    records = defaultdict(list)
    for quantity in SEA:
        for series in found:
            if series.quantity == quantity:
                records[series.name, series.calendar, series.grid or series.points].append(series)
    seen: dict[str, str | None] = {}  # by file, so that ice follows the temperature beside it
    for record in records.values():
        _centre(record, stamped, key, seen)


def _centre(
    every: list[Series], stamped: str | None, key: str, seen: dict[str, str | None]
) -> None:
    loose = []
    for series in every:
        timing = series.timing
        if timing.times is None or (timing.method == "point" and not stamped):
            continue
        if timing.middles is not None:
            series.timing = replace(timing, times=timing.middles)
        elif stamped != "middle":
            loose.append(series)
    stamps = np.unique([stamp for series in loose for stamp in _stamps(series)])
    if len(stamps) < 2:
        return
    first = loose[0]
    pace, calendar = int(np.median(np.diff(stamps))), first.calendar or "standard"
    edge = stamped or _likely_edge(first, stamps, pace, calendar)
    monthly = round(pace / _MONTH) == 1
    if not stamped and monthly and edge in ("start", "either"):
        if first.path not in seen:
            seen[first.path] = edge_by_season(loose)
        edge = seen[first.path] or edge
    if edge == "either":
        first.fault = (
            "holds means without time bounds, and there are signs that each is stamped at the end "
            f'of its period. Say which it is, with {key}.stamped = "end" or "start".'
        )
    elif edge:
        middle = _middle(edge, pace, calendar)
        for series in loose:
            series.timing = replace(series.timing, times=np.array([*map(middle, _stamps(series))]))
        if not stamped:
            first.notes.append(
                f"{first.name} is taken for means, each stamped at the {edge} of its period "
                f"({key}.stamped decides)"
            )


def _stamps(series: Series) -> list[int]:
    return [] if series.times is None else series.times.tolist()


def _likely_edge(series: Series, stamps: Indices, pace: int, calendar: str) -> str | None:
    """Return "start", "end" or "either", or None for stamps that stand as they are."""
    # Nobody keeps one instant of each month, so monthly records are means, labelled so or not.
    if series.timing.method != "mean" and not 28 * DAY <= pace <= 32 * DAY:
        return None
    if pace < 28 * DAY:
        if pace < DAY or np.any(stamps % DAY):
            return None
        return "end" if series.timing.may_be_ends else "start"
    dates, months = [from_stamp(stamp, calendar) for stamp in stamps], round(pace / _MONTH)
    if all(date.day == date.daysinmonth for date in dates):
        return "end"
    dates = [from_stamp(stamp + _SLACK, calendar) for stamp in stamps]
    if any(date.day > 1 + 2 * _SLACK // DAY for date in dates):
        return None
    february_to_january = months == 1 and (dates[0].month, dates[-1].month) == (2, 1)
    return "either" if series.timing.may_be_ends or february_to_january else "start"


def _middle(edge: str, pace: int, calendar: str) -> Callable[[int], int]:
    """Return the function that takes a stamp to the middle of its period."""
    sign = 1 if edge == "start" else -1

    def middle(stamp: int) -> int:
        date = from_stamp(stamp, calendar)
        if pace < 28 * DAY or 1 < date.day < date.daysinmonth:
            return stamp + sign * pace // 2
        boundary = add_months(date.replace(day=1, hour=0, minute=0, second=0), date.day > 1)
        other = add_months(boundary, sign * round(pace / _MONTH))
        return (to_stamp(boundary) + to_stamp(other)) // 2

    return middle
