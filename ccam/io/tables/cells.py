"""From a file's bytes to rows of cells: encodings, separators, quotes and workbooks."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ccam.errors import InputError

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Read as Windows-1252, any other code page gives runs of accents, or signs inside words.
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|[^\0-\x7fÀ-ÿœŒšŠ°º²³µ´–—‘’“”«»€©±·…\xa0]|[A-Za-z]³[a-z]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad\x1a"))
_SAVE_AS = 'Save it as "CSV UTF-8".'


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """One way to read a file: a sheet of a workbook, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str = ""


class Exact(str):
    """A number that a workbook stored as one, so that its point is surely a decimal point."""


def sheets_of(path: Path, notes: list[str]) -> list[Sheet]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its name.") from None
    if data.startswith(b"PK\3\4"):
        return _workbook(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old (.xls) or locked Excel workbook. {_SAVE_AS}")
    text = re.sub(r"\r+\n|\r", "\n", _decode(path, data, notes))
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return [Sheet(partial(_split, path, text[stated.end() :], stated[1]), stated[1])]
    return [Sheet(partial(_split, path, text, separator), separator) for separator in ",;\t| "]


def _decode(path: Path, data: bytes, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKED if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = data.decode("cp1252", "replace")
        is_mixed = re.search(rb"[\xc2-\xc5][\x80-\xbf]", data)
        if encoding != "utf-8" or is_mixed or _NOT_WESTERN.search(text):
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: is not text in a known encoding. {_SAVE_AS}"
            ) from None
        notes.append(f"{path.name} is not UTF-8, so its encoding is taken for Windows-1252.")
    if "\0" in text:
        raise InputError(f"{path}: is not a table of text. {_SAVE_AS}")
    return text


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    # A comment's stray quote must not swallow the lines below it.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, first = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    cleaned: dict[str, str] = {}  # a long table holds few different cells
    try:
        for cells in reader:
            if reader.line_num > first and any(
                "\n" in cell and cell.count(separator) > 1 for cell in cells
            ):
                raise csv.Error
            yield Row(first, [cleaned.get(c) or cleaned.setdefault(c, _clean(c)) for c in cells])
            first = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{path}, line {first}: a quote (") is never closed. Close it.') from None


def _clean(cell: str) -> str:
    """Spreadsheets write ="007" to keep the zeros."""
    return re.sub(r'^="(.*)"$', r"\1", " ".join(cell.split()))


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not wanted
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in (each for each in book.worksheets if each.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs misstate them
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                rows = [Row(line, [_as_text(value) for value in row]) for line, row in values]
                sheets.append(Sheet(rows.__iter__, title=sheet.title))
    except Exception:  # a damaged archive fails in many ways
        raise InputError(
            f"{path}: is an archive, but not an Excel workbook (.xlsx) that can be read. {_SAVE_AS}"
        ) from None
    return sheets


def _as_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        moment = value + datetime.timedelta(seconds=0.5)
        return moment.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return Exact(f"{value:.15g}")
    text = "" if value is None else str(value).translate(_INVISIBLE)
    return _clean(unicodedata.normalize("NFC", text))
