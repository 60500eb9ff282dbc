"""A table's dates, in one column or in several."""

import datetime
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ccam.errors import InputError
from ccam.io.tables.table import Column, Table, plain
from ccam.kernels.arrays import Indices

DATES = {
    "date": r"(obs_|mess_|valid_)?(date|datum|fecha)(_?time)?|time_?stamp|yyyy_?mm(_?dd)? data",
    "time": "time|hour|hr|hh|hh_?mm|hora|heure|zeit|uhrzeit",
    "year": "year|yr|yyyy|jahr|ano|annee|anno",
    "month": "month|mon|mo|monat|mes|mois|mese mm",
    "day": "day|dy|dd|tag|dia|jour|giorno",
}
# In English, German, French, Spanish, Portuguese and Italian, or the first letters of these.
_MONTHS = (
    "january januar janvier enero janeiro gennaio",
    "february februar fevrier febrero fevereiro febbraio",
    "march marz mrz mars marzo marco",
    "april avril abril aprile",
    "may mai mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_CLOCK = re.compile(
    r"(?:^|t|,? )(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_REMEDY = "Write dates as 2020-01-31, or 2020-01-31 18:00."


class Dates(NamedTuple):
    """One for each row. The year is 0 in normals, and the day is 0 where months are meant."""

    year: Indices
    month: Indices
    day: Indices
    seconds: Indices
    """Since the day began, on the table's own clock."""
    zone: Indices | None
    """The seconds by which that clock is ahead of UTC, if the table says."""


def month_number(word: str) -> int | None:
    word = plain(word)
    found = [n for n, names in enumerate(_MONTHS, 1) if len(word) > 2 and f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def read_dates(table: Table) -> Dates | None:
    """Return None if the table has no column of dates or months."""
    date, clock, year, month, day = (table.find(kind) for kind in DATES)
    if date is None and not (month and (year or month_number(month.cells[0]) or not _dated(month))):
        date = next((each for each in (day, month, clock) if each and _dated(each)), None)
        clock = None if clock is date else clock
    if date:
        fields = _read_column(table, date)
    elif month:
        fields = np.zeros((len(table.lines), 6), int)
        fields[:, 0] = _integers(table, year, 1000, 2999) if year else 0
        fields[:, 1] = _integers(table, month, 1, 12)
        fields[:, 2] = _integers(table, day, 1, 31) if day else 0
        if day and not year:
            raise InputError(f'{table.path}: has days and months, but no column "year". Add it.')
        for row in np.unique(fields[:, :3], axis=0, return_index=True)[1] if day else ():
            if not _exists(*fields[row, :3]):
                raise InputError(f"{table.path}, line {table.lines[row]}: there is no such date.")
    else:
        return None
    if clock:
        times = {cell: _time_of_day(table, clock, cell) for cell in dict.fromkeys(clock.cells)}
        fields[:, 3:] = [times[cell] for cell in clock.cells]
    is_utc = any(each and each.units.lower() in ("utc", "gmt") for each in (date, clock))
    if fields[:, 5].any() and not (fields[:, 5].all() or is_utc):
        line = table.lines[fields[:, 5].argmin()]
        raise InputError(f"{table.path}, line {line}: has no time zone, though others do. Add it.")
    year_, month_, day_, seconds, zone, has_zone = fields.T
    return Dates(year_, month_, day_, seconds, zone if is_utc or has_zone.all() else None)


def _dated(column: Column) -> bool:
    return bool(re.search(r"\d{4}\D|\D\d{4}|\d{5}|\d[-/]\d|[a-z]-\d", column.cells[0]))


def _integers(table: Table, column: Column, lowest: int, highest: int) -> list[int]:
    values = {}
    for cell in dict.fromkeys(column.cells):
        digits = re.fullmatch(r"(\d{1,4})([.,]0{1,2})?", cell)
        value = int(digits[1]) if digits else month_number(cell) if highest == 12 else None
        if value is None or not lowest <= value <= highest:
            raise table.fault(column, cell, f"should be a whole number, {lowest} to {highest}.")
        values[cell] = value
    return [values[cell] for cell in column.cells]


def _exists(year: int, month: int, day: int) -> bool:
    try:
        datetime.date(year, month, day)
    except ValueError:
        return False
    return True


def _time_of_day(table: Table, column: Column, cell: str) -> tuple[int, int, int]:
    text = cell.lower()
    if text.isdecimal():
        text = f"{text}:00" if len(text) <= 2 else f"{text[:-2]}:{text[-2:]}"
    rest, time = _split_clock(text)
    if rest or not cell:
        raise table.fault(column, cell, "is not a time of day. Write it as 18:00.")
    return time


def _split_clock(text: str) -> tuple[str, tuple[int, int, int]]:
    """Take a time off the end: its seconds, its zone's seconds, and whether it has a zone."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, (0, 0, 0)
    hour, minute, second, zone_hour, zone_minute = (int(n or 0) for n in clock.group(1, 2, 3, 7, 8))
    if max(minute, second) > 59 or (hour, minute) > ((12, 59) if clock[4] else (24, 0)):
        return text, (0, 0, 0)
    hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
    zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if clock[6] == "-" else 1)
    seconds = 3600 * hour + 60 * minute + second
    return text[: clock.start()], (seconds, zone, bool(clock[5] or clock[6]))


def _read_column(table: Table, column: Column) -> Indices:
    """The order of day and month is the one in which every cell is a date."""
    orders: dict[str, dict[str, tuple[int, ...]]] = {"day": {}, "month": {}}
    if stated := re.match(r"(d)d?\Wm|(m)m?\Wd", column.units.lower()):
        del orders["month" if stated[1] else "day"]
    for cell in dict.fromkeys(column.cells):
        text = unicodedata.normalize("NFKC", cell).lower().removeprefix("'")
        text = re.sub(r"^(\d{8})t?(\d\d)(\d\d)?(?:\d\d)?(z?)$", _with_colon, text)
        text, time = _split_clock(text)
        for first in list(orders):
            date = _date(text, first)
            if date and _exists(date[0], date[1], 1 if date[2] is None else date[2]):
                orders[first][cell] = (date[0], date[1], date[2] or 0, *time)
            else:
                del orders[first]
        if not orders:
            raise table.fault(column, cell, f"{_why_not(text)}. {_REMEDY}")
    chosen, *others = orders.values()
    if others and (doubtful := next((c for c in chosen if chosen[c] != others[0][c]), None)):
        remedy = f'Head the column "date (dd/mm/yyyy)" or "date (mm/dd/yyyy)". Or: {_REMEDY}'
        raise table.fault(column, doubtful, f"could have the day or the month first. {remedy}")
    return np.array([chosen[cell] for cell in column.cells])


def _with_colon(digits: re.Match[str]) -> str:
    return f"{digits[1]} {digits[2]}:{digits[3] or '00'}{digits[4]}"


def _date(text: str, first: str) -> tuple[int, int, int | None] | None:
    text = re.sub(r"^([12]\d{3})(\d\d)(\d\d)?$", r"\1-\2-\3", text)
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? |(?<=\d)(st|nd|rd|th)\b| de\b", "", text)
    parts = re.findall(r"\d+|[^\W\d_年月日]+", text)
    named = [part for part in parts if not part.isdecimal()]
    years = [part for part in parts if len(part) == 4 and part.isdecimal()]
    small = [int(part) for part in parts if len(part) <= 2 and part.isdecimal()]
    if len(years) != 1 or len(parts) != 1 + len(named) + len(small) or len(parts) not in (2, 3):
        return None
    if named:
        month = month_number(named[0]) if len(named) == 1 else None
        return (int(years[0]), month, small[0] if small else None) if month else None
    if len(small) == 1:  # 2020.5 may be the middle of a year
        return None if re.match(r"\d{4}[.,]", text) else (int(years[0]), small[0], None)
    is_day_first = parts[0] != years[0] and (first == "day" or "." in text)
    month, day = reversed(small) if is_day_first else small
    return int(years[0]), month, day


def _why_not(text: str) -> str:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return "looks like a spreadsheet's count of days"
    if re.fullmatch(r"\w{1,3}\W(\w{1,3}\W)?\d\d", text):
        return "has no year of four digits"
    return "is not a date, or not in the order of those above it"
