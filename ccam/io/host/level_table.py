"""Hybrid coefficients that the user supplies for files that lack them."""

import re
from pathlib import Path

import numpy as np

from ccam.config.loading import read_text
from ccam.constants import P0
from ccam.errors import InputError
from ccam.io.host.axes import read_coefficients
from ccam.io.host.netcdf import open_netcdf
from ccam.io.host.series import Level


def netcdf_level_table(path: str) -> tuple[Level, ...]:
    with open_netcdf(path) as file:
        levels = read_coefficients(file, {})
    if not levels:
        raise InputError(f"{path}: holds no hybrid coefficients, such as hyam and hybm.")
    return levels


def text_level_table(path: str) -> tuple[Level, ...]:
    """Read two columns, A and B, which may follow a column of level numbers.

    A is in pascals or in units of 1000 hPa. Rows are interfaces if one of them is the ground.
    """
    rows: list[list[float]] = []
    for number, line in enumerate(read_text(Path(path)).split("\n"), 1):
        line = re.split("[#!]", line)[0].replace('"', " ")
        if re.search(r";|\d,\d+\s+[-\d]", line):  # commas are decimal marks
            line = line.replace(",", ".")
        words = re.findall(r"[^\s,;]+", line)
        try:
            row = [float(word) for word in words]
        except ValueError:
            row = []
        if len(row) in (2, 3) and np.isfinite(row).all():
            rows.append(row[-2:])
        elif words and (rows or len(row) > 3):  # text above the table is its title
            raise InputError(f"{path}, line {number}: expected the two numbers A and B.")
    a, b = np.array(rows).reshape(-1, 2).T
    if len(rows) < 2 or b.min() < 0.0 or b.max() > 1.0:
        raise InputError(f"{path}: expected a row of A and B for each level, with B from 0 to 1.")
    a = a * P0 if a.max() <= 1.0 else a
    if b.max() == 1.0:
        a, b = 0.5 * (a[1:] + a[:-1]), 0.5 * (b[1:] + b[:-1])
    return tuple(map(Level, a.tolist(), b.tolist()))
