"""The report's numbers as CSV files."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ccam.analysis.evaluation.account import file_names
from ccam.analysis.evaluation.climatology import RAIN_CLASSES
from ccam.analysis.evaluation.comparison import ROLES
from ccam.analysis.evaluation.findings import WHOLE, Findings
from ccam.io.observed.quantities import QUANTITIES
from ccam.kernels.arrays import Array

Row = list[str | float]
_MOST_BY_SEASON = 50_000  # sites


def _scores(findings: Findings) -> Iterator[Row]:
    for name, field in findings.fields.items():
        for period, scores in field.scores.items():
            for role, each in zip(ROLES[1:], scores, strict=False):
                added = field.added[period] if field.added and role == "run" else ()
                yield [name, QUANTITIES[name].units, period, role, *each, *added]


def _sites(findings: Findings) -> Iterator[Row]:
    comparison, names = findings.comparison, findings.comparison.sites.names
    places = np.c_[(findings.lon + 180.0) % 360.0 - 180.0, comparison.lat, comparison.height]
    for name, field in findings.fields.items():
        is_brief = len(places) > _MOST_BY_SEASON and WHOLE in field.means
        for period in [WHOLE] if is_brief else field.means:
            values = np.c_[places, field.means[period].T]
            for n in np.flatnonzero(np.isfinite(values[:, 3])):
                site = names[comparison.chosen[n]] if names else ""
                yield [name, QUANTITIES[name].units, period, site, *values[n].tolist()]


def _cycles(findings: Findings) -> Iterator[Row]:
    for name, field in findings.fields.items():
        about: Row = [name, QUANTITIES[name].units]
        yield from _curve([*about, "month"], np.arange(1, 13), field.cycle)
        if (daily := findings.curves.get(f"{name} cycle")) is not None:
            yield from _curve([*about, "solar hour"], np.arange(24), daily)


def _daily_rain(findings: Findings) -> Iterator[Row]:
    for name, units in (("rain frequency", "% of days"), ("rain amount", "mm/day")):
        if name in findings.curves:
            yield from _curve([name, units], RAIN_CLASSES, findings.curves[name])


def _curve(about: Row, x: Array, values: Array) -> Iterator[Row]:
    return ([*about, *row] for row in np.c_[x, values.T].tolist() if math.isfinite(row[1]))


_ROLES = " ".join(ROLES)
KINDS: dict[str, tuple[Callable[[Findings], Iterator[Row]], str]] = {
    "scores": (
        _scores,
        "period model values observed_mean bias rms correlation spread_ratio "
        "added_value_percent added_value_low added_value_high nearer_percent",
    ),
    "sites": (_sites, f"period station lon lat height {_ROLES}"),
    "cycles": (_cycles, f"by step {_ROLES}"),
    "daily-rain": (_daily_rain, f"from_mm {_ROLES}"),
}


def write_spreadsheet(path: Path, kind: str, all_findings: list[Findings]) -> None:
    rows, columns = KINDS[kind]
    header = ["observations", "quantity", "units", *columns.split()]
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.write(",".join(header) + "\r\n")  # the mark of UTF-8 before it is for Excel
        for findings in all_findings:
            name = file_names(findings.comparison.sources[0])
            for row in rows(findings):
                cells = [name, *row] + [""] * (len(header) - 1 - len(row))
                file.write(",".join(map(_cell, cells)) + "\r\n")


def _cell(value: str | float) -> str:
    """A spreadsheet would run text that begins like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return f"{value:.7g}" if math.isfinite(value) else ""
    guard = "'" * value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return '"{}{}"'.format(guard, value.replace('"', '""')) if value else ""
