"""Where the stations of some tables are: on each row, above the values, or in a list apart."""

import re
from dataclasses import replace

import numpy as np

from ccam.errors import InputError
from ccam.io.observed.series import Sites
from ccam.io.tables.places import PLACES, read_names, read_places
from ccam.io.tables.table import Column, Table, kind_of, name_and_units, plain
from ccam.kernels.arrays import Indices


class StationList:
    """Two rows are one station if they agree in name and position."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, float, float], int] = {}
        self._names: list[str] = []
        self._heights: list[float] = []
        self._by_label: dict[str, set[int]] = {}

    def add(self, table: Table) -> Indices:
        """Take in a table that has positions, and return the station of each row."""
        if not (table.find("name") or table.find("id")):
            pairs = zip(table.require("lat").cells, table.require("lon").cells, strict=True)
            names = Column("name", "name", "", [f"{lat} {lon}" for lat, lon in pairs])
            table = replace(table, columns=[*table.columns, names])
        places, codes, heights = read_places(table), table.find("id"), table.find("height")
        if heights and not heights.units and not heights.cells[0].endswith(("m", "ft")):
            table.notes.append(f"{table.path.name}: {heights.heading} is taken to be in metres.")
        lon, lat = ((places.lon + 180.0) % 360.0 - 180.0).round(4), places.lat.round(4)
        labels = {name: _label(name) for name in set(places.names)}
        keys = list(
            zip(map(labels.__getitem__, places.names), lon.tolist(), lat.tolist(), strict=True)
        )
        firsts = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
        for row in sorted(firsts.values()):
            key = keys[row]
            number = self._numbers.setdefault(key, len(self._numbers))
            if number == len(self._names):
                self._names.append(places.names[row])
                self._heights.append(np.nan)
            for label in (places.names[row], *([codes.cells[row]] if codes else [])):
                self._by_label.setdefault(_label(label), set()).add(number)
        stations = np.array([self._numbers[key] for key in keys])
        for row in np.flatnonzero(np.isfinite(places.height)).tolist():
            number, height = stations[row], places.height[row]
            if abs(self._heights[number] - height) > 1.0:
                raise InputError(
                    f"{table.path}, line {table.lines[row]}: {places.names[row]} is at {height:g} "
                    f"m, but earlier at {self._heights[number]:g} m. Give one height, or two names."
                )
            self._heights[number] = height
        return stations

    def __contains__(self, label: str) -> bool:
        return _label(label) in self._by_label

    def number(self, label: str, origin: str) -> int:
        numbers = self._by_label.get(_label(label), set())
        if len(numbers) > 1:
            raise InputError(f'{origin}: several stations are called "{label}". Use their codes.')
        if not numbers:
            raise InputError(
                f'{origin}: the position of "{label}" is not known. Add columns "lon" and "lat", '
                "or add to --observed a table of each station's name, lon, lat and height."
            )
        return next(iter(numbers))

    def look_up(self, table: Table) -> Indices:
        """Return the station of each row, by its code if the codes are known, or by its name."""
        codes = table.find("id")
        labels = codes.cells if codes and codes.cells[0] in self else read_names(table)
        lines = dict(zip(reversed(labels), reversed(table.lines), strict=True))
        numbers = {
            label: self.number(label, f"{table.path}, line {lines[label]}")
            for label in dict.fromkeys(labels)
        }
        return np.array([numbers[label] for label in labels])

    def sites(self) -> Sites:
        _, lon, lat = zip(*self._numbers, strict=True)
        return Sites(np.array(lon), np.array(lat), self._names, height=np.array(self._heights))


def _label(text: str) -> str:
    """Typists vary case and punctuation, and spreadsheets drop the zeros that begin a code."""
    return (text.lstrip("0") if text.isdecimal() else plain(text)) or text


def place_above(table: Table) -> Table | None:
    """Return the one station that lines such as "Latitude: -42.9" describe, above the header."""
    columns: dict[str, Column] = {}
    for row in table.above:
        text = (table.separator or " ").join(filter(None, row.cells))
        parts = re.fullmatch(r"[# ]*([^:=,;|\t]+?) *[:=,;|\t][ ,;|\t]*(.+)", text)
        pair = parts.groups() if parts else [cell for cell in row.cells if cell]
        if len(pair) == 2 and (kind := kind_of(pair[0], PLACES)):
            columns.setdefault(kind, Column(pair[0], *name_and_units(pair[0]), [pair[1]]))
    if not {"lon", "lat"} <= set(columns):
        return None
    columns.setdefault("name", Column("name", "name", "", [table.path.stem]))
    return replace(table, columns=list(columns.values()), lines=[table.above[-1].line])


def places_atop(table: Table) -> tuple[Table, Table | None]:
    """Split off rows such as "lat, -42.9, -33.9" that begin a table with stations across."""
    labels, columns = table.columns[0].cells, []
    across = [column for column in table.columns[1:] if any(column.cells[:1])]
    for row, label in enumerate(labels):
        if not kind_of(label, PLACES):
            break
        columns.append(Column(label, *name_and_units(label), [c.cells[row] for c in across]))
    if not {"lon", "lat"} <= {kind_of(column.heading, PLACES) for column in columns}:
        return table, None
    count = len(columns)
    if count == len(labels):
        raise InputError(f"{table.path}: has positions but no values below them. Add them.")
    columns = [column for column in columns if kind_of(column.heading, PLACES) != "name"]
    columns.append(Column("name", "name", "", [station_heading(column) for column in across]))
    rest = [replace(column, cells=column.cells[count:]) for column in table.columns]
    return (
        replace(table, columns=rest, lines=table.lines[count:]),
        replace(table, columns=columns, lines=[table.lines[0]] * len(across)),
    )


def station_heading(column: Column) -> str:
    """Drop the units from "Hobart (mm)", and keep "Hobart (airport)" whole."""
    has_units = name_and_units(f"x {column.units}")[1]
    return re.sub(r" ?[(\[][^(\[]*[)\]]$", "", column.heading) if has_units else column.heading
