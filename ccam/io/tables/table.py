"""A table's header and body, found among titles, units, comments and footnotes."""

import contextlib
import itertools
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ccam.errors import InputError
from ccam.io.tables.cells import Row, Sheet, sheets_of

Vocabulary = Mapping[str, str]
"""For each kind of column, patterns for its `plain` heading, apart by spaces, the surest first."""

_DEEPEST_HEADER = 200  # rows
_BRACKETS = str.maketrans("（）［］{}", "()[]()")
_UNITS = (
    r"((0\.1|1/10|tenths?( of)?)[ _]?)?"
    r"(mm|cm|k?m|met(er|re)s?|ft|feet|in|inch(es)?|kg[ _/]?m.*|[°º] ?[cfknsew]?|[cfknsew]|dd"
    r"|(dec(imal)?[ _.]*)?deg(rees?)?([ _.]*([cfknsew]|north|south|east|west|celsius))?"
    r"|celsius|fahrenheit|kelvin|rad(ians)?|utc|gmt|m?[ _]?a\.?m?\.?s\.?l\.?)"
    r"(([ _]?/[ _]?|[ _]per[ _]|[ _])(s|h|hr|hour|d|day|mon|month)(-1)?)?"
)


@dataclass
class Column:
    heading: str
    name: str
    """The heading without its units, made `plain`."""
    units: str
    cells: list[str]


@dataclass
class Table:
    path: Path
    vocabulary: Vocabulary
    columns: list[Column]
    lines: list[int]
    """Where each row of the body is in the file."""
    above: list[Row]
    """The rows above the header."""
    separator: str
    notes: list[str]
    """What was assumed or left out, in sentences for the user."""

    def find(self, kind: str) -> Column | None:
        for pattern in self.vocabulary[kind].split():
            found = [column for column in self.columns if re.fullmatch(pattern, column.name)]
            if len(found) > 1:
                both = " and ".join(f'"{column.heading}"' for column in found[:2])
                raise InputError(f"{self.path}: both {both} could be the {kind}. Rename one.")
            if found:
                return found[0]
        return None

    def require(self, kind: str) -> Column:
        if column := self.find(kind):
            return column
        held = ", ".join(column.heading for column in self.columns[:20])
        raise InputError(f'{self.path}: has no column "{kind}". Its header holds: {held}.')

    def fault(self, column: Column, cell: str, cause: str) -> InputError:
        """Return an error about the first row that holds this cell."""
        line = self.lines[column.cells.index(cell)]
        return InputError(f'{self.path}, line {line}: {column.heading} "{cell[:60]}" {cause}')


def plain(text: str) -> str:
    """Drop case, accents and punctuation, so that "Höhe ü. M." is "hohe_u_m"."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", "".join(letters).casefold()).strip("_")


def name_and_units(heading: str) -> tuple[str, str]:
    """Split the likes of "Height (m)", "rain_mm" and "Tmax, °C"."""
    heading = heading.translate(_BRACKETS)
    parts = re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]\W*", heading) or re.fullmatch(
        rf"(.+?)(?:[ _,/.-]+(?:in )?|(?=[°º]))({_UNITS})", heading, re.IGNORECASE
    )
    return (plain(parts[1]), parts[2].strip()) if parts else (plain(heading), "")


def kind_of(heading: str, vocabulary: Vocabulary) -> str | None:
    name = name_and_units(heading[:100])[0]
    kinds = (k for k, words in vocabulary.items() if re.fullmatch(words.replace(" ", "|"), name))
    return next(kinds, None)


def read_table(path: Path, vocabulary: Vocabulary) -> Table:
    """The header is the row that names the most kinds of column."""
    notes: list[str] = []
    sheet, header = _find_header(path, sheets_of(path, notes), vocabulary)
    rows = [row for row in sheet.rows() if any(row.cells)]
    above = [row for row in rows if row.line < header.line]
    headings = [header.cells[0].lstrip("# "), *header.cells[1:]]
    if sheet.separator == " " and not headings[0]:
        del headings[0]
    while not headings[-1]:
        headings.pop()
    below = [row for row in rows[len(above) + 1 :] if row.cells != header.cells]
    body = _body(path, below, len(headings), bool(sheet.title), notes)

    units = [""] * len(headings)
    if body and _is_units(body[0].cells):
        units = [cell.strip("()[]-") for cell in body.pop(0).cells]
    if not body:
        raise InputError(f"{path}: has no rows below its header, which is on line {header.line}.")
    columns = []
    for index, heading in enumerate(headings):
        name, stated = name_and_units(heading[:100])
        cells = [row.cells[index] for row in body]
        columns.append(Column(heading, name, stated or units[index], cells))
    lines = [row.line for row in body]
    return Table(path, vocabulary, columns, lines, above, sheet.separator, notes)


def _find_header(path: Path, sheets: list[Sheet], vocabulary: Vocabulary) -> tuple[Sheet, Row]:
    candidates = []
    for sheet in sheets:
        top: list[Row] = []
        with contextlib.suppress(InputError):  # quotes make no sense with the wrong separator
            top.extend(itertools.islice(sheet.rows(), _DEEPEST_HEADER))
        top = [row for row in top if any(row.cells)]
        for row, below in itertools.zip_longest(top, top[1:]):
            if sheet.separator == " " and not _is_aligned(row, below):
                continue
            words = [cell for cell in row.cells if cell[:1].isalpha() or cell[:1] in tuple("#_")]
            kinds = {kind_of(cell, vocabulary) for cell in words} - {None}
            if kinds and sum(map(bool, row.cells)) > 1:
                rank = (sheet.separator != " ", len(kinds), not row.cells[0].startswith("#"))
                candidates.append(((len(kinds) > 1, *rank, len(words)), sheet, row))
    if not candidates:
        raise InputError(
            f"{path}: has no header. Begin it with a line that names the columns, "
            f"from among: {', '.join(vocabulary)}."
        )
    best, sheet, header = max(candidates, key=lambda candidate: candidate[0])
    rivals = {other.title for rank, other, _ in candidates if rank[:3] == best[:3]}
    if len(rivals) > 1:
        raise InputError(
            f"{path}: has tables on the sheets {' and '.join(sorted(rivals))}. "
            "Save each as a file of its own."
        )
    return sheet, header


def _is_aligned(row: Row, below: Row | None) -> bool:
    """Spaces also part the words of a title, and of cells that have another separator."""
    cells = [cell for cell in row.cells if cell != "#"]
    return bool(below and len(cells) == len(below.cells) and not re.search("[,;|]", "".join(cells)))


def _body(path: Path, rows: list[Row], width: int, is_sheet: bool, notes: list[str]) -> list[Row]:
    body, skipped = [], []
    for row in rows:
        first = row.cells[0]
        is_data = len(row.cells) >= width and re.match(r"#(\d|N/A)", first)
        if first.startswith(("#", "//")) and not is_data:
            skipped += [row.line] * (len(row.cells) >= width)
        elif not (first.startswith("--") and re.fullmatch(r"[-=:+ ]+", "".join(row.cells))):
            body.append(row)
    while body and _is_footnote(body[-1].cells):
        skipped.append(body.pop().line)
    if skipped:
        listed = ", ".join(map(str, sorted(skipped)[:10])) + " and more" * (len(skipped) > 10)
        notes.append(f"{path.name}: left out as comments are lines {listed}.")
    for line, cells in body:
        if any(cells[width:]) or (len(cells) < width and not is_sheet):
            remedy = "Quote any cell that holds the separator, and keep empty cells."
            raise InputError(
                f"{path}, line {line}: has {len(cells)} cells, but the header has {width}. {remedy}"
            )
        cells += [""] * (width - len(cells))
    return body


def _is_footnote(cells: list[str]) -> bool:
    """A row that was typed with another separator is not one."""
    return not any(cells[1:]) and not re.search(r"^\d|\d[.,]\d.*\d[.,]\d", cells[0])


def _is_units(cells: list[str]) -> bool:
    has_number = any(re.fullmatch(r"[-+−]?\d[\d.,:/ -]*|\d.*[°:].*", cell) for cell in cells)
    is_unit = (
        re.fullmatch(f"{_UNITS}|days|-", cell.strip("()[]"), re.IGNORECASE) for cell in cells
    )
    return not has_number and any(is_unit)
