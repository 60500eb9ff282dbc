"""`ccam evaluate`"""

import itertools
import re
import textwrap
from argparse import Namespace
from pathlib import Path

from ccam.analysis.evaluation import account
from ccam.analysis.evaluation.comparison import Choices, Comparison
from ccam.analysis.evaluation.findings import Findings, find
from ccam.analysis.evaluation.report import report, summary
from ccam.analysis.evaluation.spreadsheets import KINDS, write_spreadsheet
from ccam.errors import InputError
from ccam.io.observed.quantities import QUANTITIES, Hints
from ccam.io.observed.sources import open_observations, open_run
from ccam.io.observed.times import LONGEST_MONTH, day_number
from ccam.io.output_folder import check_target, replacing


def execute(options: Namespace) -> None:
    hints, choices = _hints(options), _choices(options)
    fresh = (Path(f"report{f'-{n}' * (n > 1)}.html") for n in itertools.count(1))
    page = options.output or next(p for p in fresh if not any(map(Path.exists, _targets(p))))
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output {page}: the report's name should end in .html.")
    for path in _targets(page):
        check_target(path, options.overwrite)

    run = open_run(options.run, "the run")
    host = open_run(options.host, "--host") if options.host else None
    observations = open_observations(options.observed, hints)
    inputs = {Path(path).resolve() for source in observations for path in source.files}
    if clash := next((path for path in _targets(page) if path.resolve() in inputs), None):
        raise InputError(f"{clash}: is among the observations. Choose another --output.")

    all_findings = [find(Comparison(observed, run, host, choices)) for observed in observations]
    tables = _targets(page)[1:]
    text = report(all_findings, [path.name for path in tables])
    for kind, path in zip(KINDS, tables, strict=True):
        with replacing(path) as draft:
            write_spreadsheet(draft, kind, all_findings)
    with replacing(page) as draft:
        draft.write_text(text, "utf-8", "replace")
    for findings in all_findings:
        _print(findings)
    print(f"Wrote {page}, and its numbers in {page.with_suffix('')}-*.csv")


def _targets(page: Path) -> list[Path]:
    return [page, *(page.with_name(f"{page.stem}-{kind}.csv") for kind in KINDS)]


def _hints(options: Namespace) -> Hints:
    if options.utc_offset is not None and not -12.0 <= options.utc_offset <= 14.0:
        raise InputError("--utc-offset should be in hours, from -12 to 14.")
    names, units = _pairs(options.names, "--names", "RR"), _pairs(options.units, "--units", "mm")
    if "tas" in units:
        units = dict.fromkeys(("tasmax", "tasmin", "dtr"), units["tas"]) | units
    return Hints(names, units, options.utc_offset)


def _pairs(words: list[str], flag: str, example: str) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if key.lower() not in QUANTITIES or not value:
            known = ", ".join(QUANTITIES)
            raise InputError(f"{flag} {word}: should be like pr={example}, for one of {known}.")
        pairs[key.lower()] = value
    return pairs


def _choices(options: Namespace) -> Choices:
    if bounds := options.bounds:
        west, east, south, north = bounds
        if not (abs(west) <= 360.0 and abs(east) <= 360.0 and -90.0 <= south < north <= 90.0):
            raise InputError("--bounds should be WEST EAST SOUTH NORTH, as in 110 160 -45 -10.")
    span = None
    if options.period:
        span = _day(options.period[0], 1, 1), _day(options.period[1], 12, LONGEST_MONTH)
        if span[0] > span[1]:
            raise InputError("--period should give the first date, and then the last.")
    return Choices(bounds, span, options.any_year)


def _day(text: str, month: int, day: int) -> int:
    """The month and the day stand in for those that the text leaves out."""
    parts = re.fullmatch(r"(\d{4})(?:-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01]))?)?", text)
    if not parts:
        raise InputError(f"--period {text}: write a date as 2011, 2011-03 or 2011-03-01.")
    return int(day_number(int(parts[1]), int(parts[2] or month), int(parts[3] or day)))


def _print(findings: Findings) -> None:
    observed = findings.comparison.sources[0]
    print(f"Against {account.file_names(observed)}, at {account.site_count(findings)}")
    header, rows = summary(findings)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for title, *cells in (header, *rows):
        numbers = (cell.rjust(width + 2) for cell, width in zip(cells, widths[1:], strict=True))
        print(f"  {title:<{widths[0]}}{''.join(numbers)}".replace("−", "-").replace("–", "-"))
    for label, remarks in (("note", account.notes), ("warning", account.warnings)):
        for remark in remarks(findings):
            print(textwrap.fill(f"{label}: {remark}", 100, subsequent_indent="  "))
    print()
