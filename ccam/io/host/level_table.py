"""Tables of hybrid coefficients that users supply."""

import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from ccam.config.text import plain_marks, read_text
from ccam.constants import P0
from ccam.errors import InputError
from ccam.io.formats import file_format
from ccam.io.host.netcdf import open_netcdf
from ccam.io.host.vertical_axis import is_in_hectopascals, read_coefficients
from ccam.kernels.arrays import Array

_SEPARATORS = str.maketrans(",;|", "   ")
_SPREADSHEET_ERROR = r"#(N/A|NAME\?|[A-Z][A-Z/0]+!)"  # looks like a comment
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([deDE][-+]?\d+)?"


def read_level_table(path: str, interfaces: bool = True) -> Array:
    """Return A in pascals and B, as two rows. They are at interfaces if B reaches 1.

    `interfaces` says which to prefer in a netCDF file that holds both kinds.
    """
    if file_format(path) != "netcdf":
        return _read_text_table(path)
    with open_netcdf(path) as file:
        table = read_coefficients(file, {}, interfaces)
    if table is None:
        raise InputError(f"{path}: holds no hybrid coefficients, such as hyai and hybi.")
    return table


def _read_text_table(path: str) -> Array:
    """Read columns A and B, perhaps numbered; or a count and all A, then the same for B."""
    rows, heading = _rows(path)
    flat = [value for row in rows.values() for value in row]
    if len(flat) > 4 and len(flat) == 2 * flat[0] + 2 and flat[len(flat) // 2] == flat[0]:
        a, b = np.reshape(flat, (2, -1))[:, 1:]
    else:
        a, b = _columns(path, rows, heading)
    if len(b) < 2 or not (np.isfinite(a).all() and b.min() >= 0.0 and b.max() <= 1.0):
        raise InputError(f"{path}: expected a row of A and B for each level, with B from 0 to 1.")
    if is_in_hectopascals(a):
        a = 100.0 * a
    elif 1.0 < a.max() < 1000.0:
        raise InputError(f"{path}: A seems to be in hPa. Give it in Pa, or in units of 1000 hPa.")
    return np.stack([a * P0 if a.max() <= 1.0 else a, b])


def _rows(path: str) -> tuple[dict[int, list[float]], list[str]]:
    """Return the numbers by line, and the words of the last line of text above them."""
    rows: dict[int, list[float]] = {}
    heading: list[str] = []
    for number, line in enumerate(_plain_lines(path), 1):
        words = line.translate(_SEPARATORS).split()
        numbers = list(takewhile(lambda word: re.fullmatch(_NUMBER, word), words))
        places = _places(heading)
        if numbers and (numbers == words or (places and len(numbers) > max(places))):
            rows[number] = [float(re.sub("[dD]", "e", word)) for word in numbers]
            if numbers != words:  # remarks follow
                heading = heading[: len(numbers)]
        elif words and (rows or _is_spoilt_row(words)):
            raise InputError(f"{path}, line {number}: expected only numbers.")
        elif words:
            heading = re.sub(r"[(\[].*?[)\]]|_", "", line).lower().translate(_SEPARATORS).split()
    return rows, heading


def _plain_lines(path: str) -> list[str]:
    """Return the lines without quotes or comments, and with decimal points."""
    text = re.sub("[\"']", " ", plain_marks(read_text(Path(path))))
    lines = re.sub("[#!].*", "", re.sub(_SPREADSHEET_ERROR, "error", text)).split("\n")
    table = "\n".join(line for line in lines if not re.search(r"[^\W\d_eEdD]", line))
    if "." not in table and re.search(r"[;|]|\d,\d+\s+[-+\d]|\d\s+\d+,\d", table):
        return [re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines]
    for number, line in enumerate(lines, 1):
        is_row = re.match(r"\s*[-+.\d]", line)
        if is_row and re.search(r"[;|\t]", line) and re.search(r"\d,\d", line):
            raise InputError(
                f"{path}, line {number}: a comma could be a decimal mark or separate thousands. "
                "Write numbers with a decimal point only."
            )
    return lines


def _is_spoilt_row(words: list[str]) -> bool:
    """Tell a first row with a slip in it from a title: at the top or the ground, A or B is zero."""
    return any(re.fullmatch(r"0(\.\d*)?([deDE][-+]?\d+)?", word) for word in words)


def _places(heading: list[str]) -> list[int]:
    """Return where A and B stand in a heading, or nothing if it does not name both."""
    found = [
        [at for at, word in enumerate(heading) if re.fullmatch(rf"(hy)?{letter}[pimk]?", word)]
        for letter in "ab"
    ]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else []


def _columns(path: str, rows: dict[int, list[float]], heading: list[str]) -> tuple[Array, Array]:
    """Take the columns headed A and B, or else the last two of two or three."""
    width, places = min(map(len, list(rows.values())[:1]), default=2), _places(heading)
    is_named = places and width >= len(heading)
    for number, row in rows.items():
        if len(row) != width or not (is_named or width in (2, 3)):
            raise InputError(f"{path}, line {number}: expected the two numbers A and B.")
    table = np.reshape(list(rows.values()), (-1, width)).T
    a, b = (place - len(heading) for place in places) if is_named else (-2, -1)
    return table[a], table[b]
