"""Which cells of a table hold what: quantities, months or stations may run across it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccam.errors import InputError
from ccam.io.observed.quantities import QUANTITIES, quantity_named
from ccam.io.observed.station_list import StationList, station_heading
from ccam.io.tables.dates import month_number
from ccam.io.tables.table import Column, Table, kind_of, name_and_units, plain
from ccam.kernels.arrays import Indices

LABELS = {
    "variable": "variable|element|parameter|quantity|var",
    "value": "value|val|valor|wert|valeur|data_?value",
    "units": "units?",
}
_QUALIFIERS = "max|min|high|low|range|dew|soil|sea|anomal|days"


class Values(NamedTuple):
    """A column of values, and what its heading says of them."""

    column: Column
    quantity: str | None = None
    month: int | None = None
    station: int | None = None


def value_columns(
    table: Table, is_placed: bool, known: StationList, is_dated: bool
) -> list[Values]:
    """Return none for a list of stations."""
    others = [c for c in table.columns if c.heading and not kind_of(c.heading, table.vocabulary)]
    found = [Values(column, key) for key in QUANTITIES if (column := table.find(key))]
    found += [Values(column)] if (column := table.find("value")) else []
    if not is_dated:
        if any(column.name == "13" for column in others):
            raise InputError(f"{table.path}: has days across. Give each day a row of its own.")
        monthly = [each for each in map(_month_across, others) if each]
        if not monthly and (found or not is_placed):
            raise InputError(f'{table.path}: has no column "date" or "month". Add or rename one.')
        found = monthly
    elif not (found or is_placed or table.find("name") or table.find("id")):
        found = [_station_across(table, column, known) for column in others]
    unused = ", ".join(c.heading for c in others if not any(c is each.column for each in found))
    if is_dated and not found:
        raise InputError(
            f"{table.path}: has no column that is known for rain or temperature. "
            f"If one of these is, say so as in --names pr=RR: {unused or 'there are no others'}."
        )
    if unused and found:
        table.notes.append(f"{table.path.name}: these columns are not used: {unused}.")
    return found


def _month_across(column: Column) -> Values | None:
    """Recognise "Jan", "1", "rain_jan" and "tmax01"."""
    parts = re.fullmatch(r"(?:(.+?)_?)??(0?[1-9]|1[0-2]|(?<![a-z])[a-z]{3,})", column.name)
    if not parts:
        return None
    month = int(parts[2]) if parts[2].isdecimal() else month_number(parts[2])
    quantity = quantity_named(parts[1]) if parts[1] else None
    return Values(column, quantity, month) if month and (quantity or not parts[1]) else None


def _station_across(table: Table, column: Column, known: StationList) -> Values:
    name = station_heading(column)
    if name == column.heading and column.units == name_and_units(name)[1]:
        column = replace(column, units="")  # the end of a name such as "Site C"
    return Values(column, station=known.number(name, str(table.path)))


def by_quantity(table: Table, values: Values) -> Iterator[tuple[str, Column, Indices]]:
    """Yield each quantity that a column holds, the column with its units, and its rows."""
    labels, units = None if values.quantity else table.find("variable"), table.find("units")
    label_cells, unit_cells = (c.cells if c else [""] * len(table.lines) for c in (labels, units))
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(label_cells, unit_cells, strict=True)):
        groups.setdefault(key, []).append(row)
    for (label, stated), rows in groups.items():
        quantity, implied = values.quantity, ""
        if labels:
            quantity, implied = kind_of(label, table.vocabulary), name_and_units(label)[1]
        elif not quantity:
            quantity, implied = _from_title(table)
        if quantity and quantity in QUANTITIES:
            column = replace(values.column, units=values.column.units or stated or implied)
            yield quantity, column, np.array(rows)
        else:
            table.notes.append(f'{table.path.name}: the rows of "{label}" are not used.')


def _from_title(table: Table) -> tuple[str, str]:
    """Where no heading names the quantity, a title or the file's name must."""
    for title in (*(" ".join(row.cells).strip() for row in table.above), table.path.stem):
        if quantity := _mentioned(plain(title)):
            about = QUANTITIES[quantity].title.lower()
            table.notes.append(f'{table.path.name} is taken to hold {about}, from "{title}".')
            return quantity, name_and_units(title)[1]
    raise InputError(
        f"{table.path}: does not say what its values are. "
        'Begin it with a line such as "rain (mm)" or "tasmax (degC)".'
    )


def _mentioned(title: str) -> str | None:
    """Return the one quantity that a title speaks of, if nothing else in it casts doubt."""
    words, found = title.split("_")[:30], set()
    for size in (4, 3, 2, 1):  # "maximum temperature" before "temperature"
        for start in range(len(words) - size + 1):
            phrase = "_".join(words[start : start + size])
            is_telling = len(phrase) > 3 or phrase in (*QUANTITIES, title)
            if is_telling and (quantity := quantity_named(phrase)):
                found.add(quantity)
                words[start : start + size] = ["-"] * size
    is_qualified = any(re.match(_QUALIFIERS, word) for word in words)
    return found.pop() if len(found) == 1 and not is_qualified else None
