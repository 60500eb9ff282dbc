"""A column's numbers: decimal commas, thousands marks, missing values, and degrees."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

import numpy as np

from ccam.io.tables.cells import Exact
from ccam.io.tables.table import Column, Table, plain
from ccam.kernels.arrays import Array

_MISSING = re.compile(r"|n\.?/?[ad]\.?|#n/?[av]|nan|null|none|nil|m|missing|no ?data|[-—.?*/]+|\\n")
_FLAG = re.compile(r"-9{2,}(\.9+)?|9{3,}\.9+|-3276[78]|-8{3,}(\.8+)?")
_FLAG_IF_IMPOSSIBLE = re.compile(r"9{2,}(\.9+)?|-9(\.9+)?|3276[67]|.*e\+[1-3]\d")
_SIGNS = str.maketrans("−–‐’′″”º˚", "---''\"\"°°")
_FORMS = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_ANGLE = re.compile(
    rf"([nsew]?) ?([-+]?) ?{_PART}(?:(?: ?(?:[°:]|deg) ?| ){_PART}(?:(?: ?[':] ?| ){_PART})?)?"
    r" ?(?:°|deg|''|'|\")? ?([nsew]?)",
    re.ASCII,
)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(_simple(cell)))


def is_flag(value: float, is_possible: bool) -> bool:
    """-999 always stands for a missing value, and 999 where it could not have been measured."""
    text = f"{value:.7g}"
    return bool(_FLAG.fullmatch(text) or (not is_possible and _FLAG_IF_IMPOSSIBLE.fullmatch(text)))


def read_numbers(
    table: Table,
    column: Column,
    limits: tuple[float, float] = (-math.inf, math.inf),
    words: Mapping[str, float] | None = None,
    is_whole: bool = False,
) -> Array:
    """Return NaN where a value is missing, and refuse one beyond the limits.

    `words` are cells that stand for numbers. `is_whole` says that thousandths are not expected.
    """
    values: dict[str, float] = {}
    readings: dict[str, dict[str, float]] = {}
    for cell in dict.fromkeys(column.cells):
        if is_missing(cell) or cell.lower() in (words or {}):
            values[cell] = (words or {}).get(cell.lower(), math.nan)
        else:
            readings[cell] = _readings(cell)
            if not readings[cell]:
                raise table.fault(column, cell, "is not a number. Mend it, or leave it empty.")
    mark = _decimal_mark(table, column, readings, limits, is_whole)
    for cell, each in readings.items():
        value = each.get(mark, next(iter(each.values())))
        is_possible = limits[0] <= value <= limits[1] and math.isfinite(value)
        if is_flag(value, is_possible):
            value, note = math.nan, f"{table.path.name}: {value:.6g} is taken to mean missing."
            table.notes += [note] * (note not in table.notes)
        elif not is_possible:
            span = f"{limits[0]:.4g} to {limits[1]:.4g} {column.units}".strip()
            raise table.fault(column, cell, f"is outside {span}. Check it and its units.")
        values[cell] = value
    return np.array([values[cell] for cell in column.cells])


def _simple(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell.translate(_SIGNS)).lower()


def _readings(cell: str) -> dict[str, float]:
    """Return the cell's value by each decimal mark with which it makes sense."""
    if isinstance(cell, Exact):
        return dict.fromkeys(_FORMS, float(cell))
    text = _simple(cell).removeprefix("'")
    return {
        mark: float(re.sub(rf"[^-+\de{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def _proven(readings: Iterable[dict[str, float]]) -> set[str]:
    return {next(iter(each)) for each in readings if len(each) == 1}


def _decimal_mark(
    table: Table,
    column: Column,
    readings: dict[str, dict[str, float]],
    limits: tuple[float, float],
    is_whole: bool,
) -> str:
    """Settle the likes of 1,234 by its column, then by what is possible, then by the table."""
    doubtful = {cell: each for cell, each in readings.items() if len(set(each.values())) > 1}
    if not doubtful:
        return "."
    marks = _proven(readings.values())
    if not marks:
        marks = {
            mark
            for mark in _FORMS
            if all(
                limits[0] <= each[mark] <= limits[1] or is_flag(each[mark], True)
                for each in doubtful.values()
            )
        }
        if len(marks) != 1:
            cells = {cell for other in table.columns for cell in other.cells[:1000]}
            marks = _proven(map(_readings, cells)) or ({"."} if table.separator == "," else set())
            if is_whole:
                marks = {mark for mark in marks if not any(mark in cell for cell in doubtful)}
    if len(marks) != 1:
        cell, each = next(iter(doubtful.items()))
        either = " or ".join(f"{value:g}" for value in sorted(each.values()))
        raise table.fault(column, cell, f"could be {either}. Write it with no thousands mark.")
    return marks.pop()


def read_degrees(table: Table, column: Column, kind: str) -> Array:
    """Read "lon" or "lat": decimal, or with minutes and seconds; signed, or with N, S, E or W."""
    letters, lowest, highest = ("ew", -180.0, 360.0) if kind == "lon" else ("ns", -90.0, 90.0)
    units = plain(column.units)
    if re.search(r"rad|^k?m$|met(er|re)|dms|dd_?mm", units):
        raise table.fault(column, column.cells[0], f"is in {column.units}. Give it in degrees.")
    is_reversed = bool(re.search(r"(^|_|deg|degrees)(w|west|s|south)$", units))
    is_reversed &= not re.search(r"(^|_)(e|east|n|north)_", units)
    values = {}
    for cell in dict.fromkeys(column.cells):
        text = _simple(cell).removeprefix("'")
        if re.fullmatch(r"[-+]?\d([.,]\d+)?e[-+]\d\d?", text):
            text = f"{float(text.replace(',', '.')):.12f}"
        parts = _ANGLE.fullmatch(text)
        if not parts:
            remedy = f"Write it as -42.88 or 42°53'{letters[1].upper()}."
            raise table.fault(column, cell, f"is {'not an angle' if cell else 'empty'}. {remedy}")
        letter, sign = parts[1] + parts[6], parts[2]
        steps = [float(part.replace(",", ".")) for part in parts.group(3, 4, 5) if part]
        if letter not in ("", *letters):
            raise table.fault(column, cell, "has the wrong compass point. Are the columns swapped?")
        if any(step >= 60.0 for step in steps[1:]) or any(step % 1.0 for step in steps[:-1]):
            raise table.fault(column, cell, "has impossible minutes or seconds. Mend it.")
        if sign == "-" and (letter or is_reversed):
            raise table.fault(column, cell, "has both a sign and a compass point. Keep one.")
        is_negative = letter == letters[1] if letter else sign == "-" or is_reversed
        values[cell] = sum(step / 60**n for n, step in enumerate(steps)) * (-1) ** is_negative
        if not lowest <= values[cell] <= highest:
            cause = f"is outside {lowest:g} to {highest:g} degrees. Are the columns swapped?"
            raise table.fault(column, cell, cause)
    return np.array([values[cell] for cell in column.cells])
