"""Reading tables of stations' values into one source."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ccam.constants import DAY
from ccam.errors import InputError
from ccam.io.observed.quantities import QUANTITIES, Hints, find_units
from ccam.io.observed.series import Source
from ccam.io.observed.station_list import StationList, place_above, places_atop
from ccam.io.observed.station_rows import Rows, gather, split_by_step
from ccam.io.observed.table_forms import LABELS, by_quantity, value_columns
from ccam.io.observed.times import MONTH, Times, dated, middles_of_totals, normals
from ccam.io.tables.dates import DATES, Dates, read_dates
from ccam.io.tables.numbers import is_missing, read_numbers
from ccam.io.tables.places import PLACES
from ccam.io.tables.table import Column, Table, name_and_units, read_table
from ccam.kernels.arrays import Indices

_TRACE = dict.fromkeys(("t", "tr", "trace"), 0.0)


def read_station_tables(paths: list[Path], hints: Hints) -> Source:
    vocabulary = PLACES | DATES | LABELS | {key: each.names for key, each in QUANTITIES.items()}
    chosen = {key: re.escape(name_and_units(name)[0]) for key, name in hints.names.items()}
    vocabulary |= {key: f"{name} {vocabulary[key]}" for key, name in chosen.items()}
    stations, tables = StationList(), []
    for path in paths:  # every position first, since the list may come after the values
        table, atop = places_atop(read_table(path, vocabulary))
        rows = None
        if table.find("lon") or table.find("lat"):
            rows = stations.add(table)
        elif atop:
            stations.add(atop)
        elif above := place_above(table):
            rows = stations.add(above).repeat(len(table.lines))
        tables.append((table, rows))
    parts = [part for table, rows in tables for part in _read(table, rows, stations, hints)]
    if not parts:
        raise InputError(
            f'{paths[0]}: has no values with dates. It needs a column "date" or "month", '
            'and one such as "rain (mm)" or "temperature (degC)".'
        )
    sites, notes = stations.sites(), [note for table, _ in tables for note in table.notes]
    return Source(sites, gather(parts, sites.names or [], notes), list(map(str, paths)), notes)


def _read(table: Table, own: Indices | None, stations: StationList, hints: Hints) -> Iterator[Rows]:
    dates = read_dates(table)
    columns = value_columns(table, own is not None, stations, dates is not None)
    if not columns:
        return
    if own is None and columns[0].station is None:
        is_named = table.find("name") or table.find("id")
        one = 0 if is_named else stations.number(table.path.stem, str(table.path))
        own = stations.look_up(table) if is_named else np.full(len(table.lines), one)
    for values in columns:
        where = np.full(len(table.lines), values.station) if own is None else own
        when = _in_month(table, values.month) if values.month else dates
        assert when
        for quantity, column, rows in by_quantity(table, values):
            for some, times in _times(table, when, where, rows, quantity, hints):
                yield _rows(table, column, quantity, some, where, times, hints)


def _in_month(table: Table, month: int) -> Dates:
    months = Column("month", "month", "", [str(month)] * len(table.lines))
    dates = read_dates(replace(table, columns=[*table.columns, months]))
    assert dates
    return dates


def _times(
    table: Table, dates: Dates, stations: Indices, rows: Indices, quantity: str, hints: Hints
) -> Iterator[tuple[Indices, Times]]:
    year, month, day, seconds = (np.asarray(each)[rows] for each in dates[:4])
    if not year.any():
        yield rows, normals(month)
        return
    if day.any() and not day.all():
        line = table.lines[rows[day.argmin()]]
        raise InputError(f"{table.path}, line {line}: is a month among days. Give it its day.")
    months = np.datetime64("2000-01") + (12 * (year - 2000) + month - 1)
    days = (months.astype("M8[D]") - np.datetime64("2000-01-01")).astype(int)
    stamps = (days + np.maximum(day, 1) - 1) * DAY + seconds
    steps = split_by_step(stations[rows], stamps, str(table.path))
    for some, step in steps if day.any() else [(np.arange(len(rows)), MONTH)]:
        middles = stamps[some] - seconds[some] * (step >= DAY)
        if step < DAY and dates.zone is not None:
            middles -= dates.zone[rows[some]]
        elif step < DAY:
            middles -= round(3600 * (hints.utc_offset or 0.0))
            clock = f"UTC{hints.utc_offset:+g}" if hints.utc_offset else "UTC"
            remedy = " If they are local, give --utc-offset." * (hints.utc_offset is None)
            table.notes.append(f"{table.path.name}: times are taken to be {clock}.{remedy}")
        if quantity == "pr":
            middles = middles_of_totals(middles, step, f"{table.path.name}: rain", table.notes)
        yield rows[some], dated(middles, "standard", step)


def _rows(
    table: Table,
    column: Column,
    quantity: str,
    rows: Indices,
    stations: Indices,
    times: Times,
    hints: Hints,
) -> Rows:
    lines = np.array(table.lines)[rows]
    column = replace(column, cells=[column.cells[row] for row in rows])
    values = np.full(len(rows), np.nan)
    if not all(map(is_missing, set(column.cells))):
        origin = f"{table.path.name}: {column.heading}"
        units = find_units(quantity, column.units, times, hints, origin, table.notes)
        words = _TRACE if quantity == "pr" else {}
        if quantity != "pr" and units.scale[0] <= 0.1:
            words = {"-99": -99.0}  # in tenths of a degree, this is no flag
        given = read_numbers(
            replace(table, lines=lines.tolist()), column, units.limits_in_file, words
        )
        values = given * units.scale + units.offset
        flags = np.isin(given, (999.0, 9999.0)) & (values > 500.0)  # just possible, in a day
        if flags.any():
            table.notes.append(f"{origin} of {given[flags][0]:g} is taken to mean missing.")
            values[flags] = np.nan
    return Rows(quantity, table.path, lines, stations[rows], times, values)
