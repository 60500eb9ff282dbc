"""The report: one page, with a part for each set of observations."""

import math
from collections.abc import Iterator

import matplotlib.style
import numpy as np

from ccam.analysis.evaluation import account, charts
from ccam.analysis.evaluation.findings import POOLED, WHOLE, Field, Findings
from ccam.analysis.evaluation.maps import Maps
from ccam.analysis.evaluation.page import Html, bullets, document, folded, picture, table, tag
from ccam.io.observed.quantities import QUANTITIES
from ccam.version import __version__

_LOOK = {"font.size": 9.5, "axes.titlesize": 10.5, "text.parse_math": False}
_MOST_LISTED = 2000  # stations


def report(all_findings: list[Findings], tables: list[str]) -> str:
    """`tables` are the names of the CSV files."""
    run, *host = map(account.file_names, all_findings[0].comparison.sources[1:])
    about = f"Run: {run}." + "".join(f" Host: {name}." for name in host)
    titles = [f"Against {account.file_names(each.comparison.sources[0])}" for each in all_findings]
    parts = [tag("h1", "Evaluation against observations"), tag("p", about)]
    if len(titles) > 1:
        parts.append(tag("nav", *(tag("a", t, href=f"#part{n}") for n, t in enumerate(titles))))
    with matplotlib.style.context(["default", _LOOK]):
        for number, findings in enumerate(all_findings):
            parts += [tag("h2", titles[number], id=f"part{number}"), *_part(findings)]
    made = f"Made by ccam {__version__}. The numbers are also in {', '.join(tables)}."
    return document(f"Evaluation of {run}", *parts, tag("p", tag("small", made)))


def summary(findings: Findings) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of the main scores."""
    rows = [[_title(name), *_cells(f, f.headline)] for name, f in findings.fields.items()]
    header = _header(len(findings.comparison.sources) == 3)
    return ["", *header], [row + ["–"] * (len(header) + 1 - len(row)) for row in rows]


def _part(findings: Findings) -> Iterator[Html]:
    has_host = len(findings.comparison.sources) == 3
    yield from (tag("aside", warning) for warning in account.warnings(findings))
    yield tag("p", _verdict(findings))
    yield table(*summary(findings))
    is_pooled = any(field.headline == POOLED for field in findings.fields.values())
    meaning = f"Scores of the {'seasonal' if is_pooled else 'annual'} means at all sites together."
    meaning += " Added value is the share of the host's rms error that the run removes." * has_host
    yield tag("p", tag("small", meaning))

    yield tag("h3", "What was compared")
    header = ["", "Months", "Sites", "Observed", "Run", *["Host"] * has_host]
    yield table(header, account.basis_rows(findings), "words")
    yield bullets([*account.methods(findings), *account.notes(findings)])

    for title, figure, caption in (
        (
            "Added value",
            charts.added_values(findings),
            "The run is nearer than its host where a bar points right. Lines, where sites are "
            "enough, are 90 % intervals from resampling parts of the region. They leave out the "
            "differences between years.",
        ),
        (
            "Taylor diagram",
            charts.taylor_diagram(findings),
            "The pattern of each quantity, over sites and seasons. Nearer the star is better. "
            "Dotted rings give the rms error without the bias, in observed standard deviations.",
        ),
        ("Seasonal cycle", charts.seasonal_cycles(findings), "Monthly means over the region."),
        ("Daily cycle", charts.daily_cycles(findings), "Means over the region, by hour."),
        (
            "Daily rain",
            charts.daily_rain(findings),
            "The share of days in each class, and the class's part of the mean rain. "
            "A cell's rain is lighter and more frequent than a gauge's, even in a perfect model.",
        ),
    ):
        yield from (tag("h3", title), picture(figure, caption)) if figure else ()

    maps = Maps(findings)
    for name, field in findings.fields.items():
        title = QUANTITIES[name].title
        yield tag("h3", title)
        yield picture(maps.overview(name), f"{title}, as observed, and its bias.")
        if name in ("pr", "tas"):
            yield picture(maps.seasons(name), f"{title}: the bias in each season.")
        rows = ([period, *_cells(field, period)] for period in field.scores)
        yield folded(
            "Scores by season", table([QUANTITIES[name].units, *_header(bool(field.added))], rows)
        )
    if findings.comparison.sites.names:
        yield tag("h3", "Stations")
        yield _stations(findings)


def _verdict(findings: Findings) -> str:
    groups: dict[str, list[str]] = {}
    for name, field in findings.fields.items():
        if added := field.added.get(field.headline):
            is_clear = abs(added.gain) >= 1.0 and not added.low <= 0.0 <= added.high
            side = "nearer than its host" if added.gain > 0.0 else "further than its host"
            verdict = f"The run is {side}" if is_clear else "Neither is clearly nearer"
            groups.setdefault(verdict, []).append(QUANTITIES[name].title.lower())
    verdicts = (f" {verdict} for {_listed(titles)}." for verdict, titles in groups.items())
    lows = [added.low for field in findings.fields.values() for added in field.added.values()]
    doubt = " The sites are too few to rule out chance." * bool(lows and np.isnan(lows).all())
    return f"Compared at {account.site_count(findings)}.{''.join(verdicts)}{doubt}"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _title(name: str) -> str:
    return f"{QUANTITIES[name].title}, {QUANTITIES[name].units}"


def _header(has_host: bool) -> list[str]:
    own = ["Observed", "Bias", "RMS error", "Correlation"]
    return own + ["Host's bias", "Host's RMS", "Host's corr.", "Added value"] * has_host


def _cells(field: Field, period: str) -> list[str]:
    cells = [_number(field.scores[period][0].observed)]
    for each in field.scores[period]:
        cells += [_number(each.bias, "+.2f"), _number(each.rms), _number(each.correlation)]
    return cells + ([_number(field.added[period].gain, "+.0f", " %")] if field.added else [])


def _number(value: float, form: str = ".2f", units: str = "") -> str:
    text = f"{value:{form.replace('.', 'z.')}}{units}".replace("-", "−")
    return text if math.isfinite(value) else "–"


def _stations(findings: Findings) -> Html:
    comparison = findings.comparison
    header, columns = ["Station", "Lon", "Lat", "Height, m"], []
    for name, field in [(n, f) for n, f in findings.fields.items() if WHOLE in f.means]:
        if name in ("pr", "tas") or not {"pr", "tas"} & set(findings.fields):
            observed, *models = field.means[WHOLE]
            header += [_title(name), "Bias", "Host's bias"][: 1 + len(models)]
            columns += [(observed, ".1f"), *((model - observed, "+.1f") for model in models)]
    columns[:0] = [(findings.lon, ".2f"), (comparison.lat, ".2f"), (comparison.height, ".0f")]
    names = [(comparison.sites.names or [])[site] for site in comparison.chosen]
    order = np.argsort(names, kind="stable")[:_MOST_LISTED]
    rows = ([names[n], *(_number(values[n], form) for values, form in columns)] for n in order)
    which = "each station" if len(order) == len(names) else f"the first {len(order):,} stations"
    return folded(f"Means and biases at {which}", table(header, rows))
