"""From rows that each hold a station, a time and a value, to series."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.observed.series import Series
from ccam.io.observed.times import Times, format_day, usual_step
from ccam.kernels.arrays import Array, Indices


class Rows(NamedTuple):
    quantity: str
    path: Path
    lines: Indices
    stations: Indices
    times: Times
    values: Array


def split_by_step(stations: Indices, stamps: Indices, origin: str) -> Iterator[tuple[Indices, int]]:
    """Yield rows and their step. Hourly and three-hourly stations may share a file."""
    order = np.lexsort((stamps, stations))
    groups = np.split(order, np.flatnonzero(np.diff(stations[order])) + 1)
    gaps = [np.diff(stamps[group]) for group in groups]
    usual = usual_step(np.concatenate(gaps), origin)
    steps = np.full(len(stamps), usual)
    for group, own in zip(groups, gaps, strict=True):
        if usual < DAY and len(within_days := own[(own >= 60) & (own < DAY)]):
            steps[group] = usual_step(within_days, origin)
    for step in np.unique(steps):
        yield np.flatnonzero(steps == step), int(step)


def gather(parts: list[Rows], names: list[str], notes: list[str]) -> list[Series]:
    groups: dict[tuple[str, int, bool], list[Rows]] = {}
    for rows in parts:
        groups.setdefault((rows.quantity, rows.times.step, rows.times.is_dated), []).append(rows)
    return [_series(group, names, notes) for group in groups.values()]


def _series(parts: list[Rows], names: list[str], notes: list[str]) -> Series:
    first, origin = parts[0], ", ".join(dict.fromkeys(rows.path.name for rows in parts))
    day, seconds, length = (np.concatenate([rows.times[n] for rows in parts]) for n in range(3))
    stations = np.concatenate([rows.stations for rows in parts])
    values = np.concatenate([rows.values for rows in parts])
    _, once, records = np.unique(day * DAY + seconds, return_index=True, return_inverse=True)

    known = np.flatnonzero(np.isfinite(values))
    known = known[np.lexsort((records[known], stations[known]))]
    before, after = known[:-1], known[1:]
    gaps = (day[after] - day[before]) * DAY + seconds[after] - seconds[before]
    is_too_soon = gaps < (0.5 * min(first.times.step, DAY) if first.quantity == "pr" else 1)
    twice = is_too_soon & (stations[before] == stations[after])
    clashes = np.flatnonzero(twice & ((values[before] != values[after]) | (gaps > 0)))
    if len(clashes):
        row, other = before[clashes[0]], after[clashes[0]]
        when = format_day(day[row], first.times.step <= DAY).replace("0000-", "month ")
        raise InputError(
            f"{_place(parts, row)} and {_place(parts, other)}: {names[stations[row]]} has two "
            f"values of {first.quantity} for one interval, in {when}. Keep one."
        )
    if twice.any():
        notes.append(f"{origin}: {twice.sum()} repeated values of {first.quantity} count once.")

    table = np.full((len(once), len(names)), np.nan, np.float32)
    table[records[known], stations[known]] = values[known]
    times = first.times._replace(day=day[once], seconds=seconds[once], length=length[once])
    return Series(first.quantity, origin, times, lambda at, sites, _: (table[n, sites] for n in at))


def _place(parts: list[Rows], row: int) -> str:
    for rows in parts:
        if row < len(rows.lines):
            break
        row -= len(rows.lines)
    return f"{rows.path}, {'record' if rows.path.suffix == '.nc' else 'line'} {rows.lines[row]}"
