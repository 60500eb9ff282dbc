"""`ccam inspect`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ccam.atmosphere.clock import format_date, format_duration
from ccam.config import HostFiles
from ccam.config.loading import apply_change, validate
from ccam.errors import InputError
from ccam.io.host import coverage
from ccam.io.host.catalogue import Host
from ccam.io.host.quantities import HUMIDITIES, QUANTITIES
from ccam.io.host.series import OpenFiles


def execute(options: Namespace) -> None:
    table = {"files": options.files}
    for change in options.set:
        apply_change(table, change.removeprefix("initial."))
    host = Host(validate(HostFiles, table, Path(), "ccam inspect"), "initial")

    print(host)
    for key in (key for key in QUANTITIES if key in host):
        first = host.series[key][0]
        title = f"{QUANTITIES[first.quantity].title} ({first.quantity})"
        print(f'\n{title}: {first.name}, in "{first.units}"')
        rows = {
            "grid": first.grid or first.points,
            "levels": _levels(host, key),
            "times": _times(host, key),
        }
        rows["values"] = _values(host, key)
        for label, text in [*rows.items(), *(("guessed", note) for note in host.notes([key]))]:
            if text:
                print(f"  {label:<8}{text}")
    if host.unused:
        print(f"\nNot used: {', '.join(host.unused)}")

    faults = coverage.shortcomings(host, coverage.STARTING)
    print(
        "\nLacking, to start a run:" if faults else "\nThese files hold what a run needs to start."
    )
    for fault in faults:
        print(f"  {fault}")
    if not faults and not host.first_of(*HUMIDITIES):
        print("  There is no humidity, so the air would start dry.")


def _levels(host: Host, key: str) -> str | None:
    levels = {level for series in host.series[key] for level in series.levels}
    if not levels:
        return None
    if "number" in host.level_kinds(key):
        return f"{len(host.series[key][0].levels)} model levels, without coefficients"
    kind = "hybrid" if any(level.a for level in levels) else "sigma"
    kind = kind if any(level.b for level in levels) else "pressure"
    if other := host.level_kinds(key) - {"pressure"}:
        kind = "hybrid-height" if "height" in other else "model"
    top, *_, bottom = sorted([*levels] * 2, key=lambda level: level.nominal)
    return f"{len(levels)} {kind} levels, {bottom} to {top}"


def _times(host: Host, key: str) -> str:
    times = host.times(key)
    if host.climatology(key):
        return "12 months of a climatology"
    if times is None or not len(times):
        return f"{host.series[key][0].records}, not dated"
    first, last = (format_date(host.date(stamp)) for stamp in times[[0, -1]])
    if len(times) == 1:
        return f"{first} ({host.calendar} calendar)"
    gaps = np.diff(times)
    pace = " to ".join(dict.fromkeys(format_duration(int(gap)) for gap in (gaps.min(), gaps.max())))
    return f"{len(times)}, {first} to {last}, every {pace} ({host.calendar} calendar)"


def _values(host: Host, key: str) -> str:
    """Describe the first time of the first file."""
    series = host.series[key][0]
    if series.fault:
        return f"not read: it {series.fault}"
    with OpenFiles() as files:
        slabs = (series.read(files, 0, level) for level in range(len(series.levels) or 1))
        ranges = np.array([(np.fmin.reduce(slab), np.fmax.reduce(slab)) for slab in slabs])
    extremes = np.array([np.fmin.reduce(ranges[:, 0]), np.fmax.reduce(ranges[:, 1])])
    units = "" if QUANTITIES[key].si_units == "1" else f" {QUANTITIES[key].si_units}"
    text = f"{extremes[0]:.6g} to {extremes[1]:.6g}{units} at the first time"
    try:
        series.check_range(extremes, "")
    except InputError:
        text += ": impossible, and refused unless they lie under the ground or mark land"
    return text
