"""Runs nested in a free run of the same model, beside that host, against stations."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ccam.analysis.evaluation.comparison import Choices, Comparison
from ccam.analysis.evaluation.findings import WHOLE, Findings, find
from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.constants import DAY
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.io.observed.quantities import Hints
from ccam.io.observed.sources import open_observations, open_run
from ccam.io.observed.times import day_number
from ccam.kernels.arrays import Array
from validation.climate import AT_THE_GROUND, free_run
from validation.common import DATA
from validation.runs import CUBIC, history, maps, panels, picture, run, section, table


class Region(NamedTuple):
    name: str
    lon: float
    lat: float
    bounds: tuple[float, float, float, float]


WESTERN_US = Region("Western United States", -116.5, 41.0, (-125, -108, 34, 48))
ALPS = Region("Alps", 10.5, 46.5, (2, 19, 41, 52))
COLOMBIA = Region("Colombia", -73.5, 4.0, (-80, -67, -3, 11))
_REGIONS = (WESTERN_US, ALPS, COLOMBIA)
_INNER_ALPS = (8.0, 13.0, 44.8, 48.2)
_CELLS = AT_THE_GROUND["daily"]
_YEAR = int(day_number(2011, 3, 1)), int(day_number(2012, 2, 29))
_SPRING = int(day_number(2011, 3, 1)), int(day_number(2011, 5, 31))


def nested_year(region: Region) -> Path:
    settings: dict[str, Any] = {
        "grid": {"lon": region.lon, "lat": region.lat, "resolution_km": 50},
        "time": {"start": "2011-02-15T00:00:00", "duration": "380d", "step": "30min"},
        "nudging": {"files": free_run() / "host_*.nc"},
        "output": {**AT_THE_GROUND, "daily": {"bounds": region.bounds}, "cells": _CELLS},
    }
    if region is ALPS:
        variables = ["ps", "ua", "va", "ta", "hus", "tos", "siconc"]
        settings["output"]["host"] = {"every": "3h", "split": "month", "variables": variables}
        settings["checkpoint"] = {"keep_every": "1mo"}
    return run("downscale", CUBIC, "C32", region.name.split()[0], **settings)


def fine_spring() -> Path:
    parent = nested_year(ALPS)
    settings: dict[str, Any] = {
        "grid": {"lon": ALPS.lon, "lat": ALPS.lat, "resolution_km": 12},
        "time": {"start": "2011-03-01T00:00:00", "duration": "92d", "step": "450s"},
        "physics": {"land": {"earlier_run": parent}},
        "nudging": {"files": parent / "host_*.nc"},
        "output": {"daily": {"bounds": _INNER_ALPS}, "cells": _CELLS},
    }
    return run("downscale", CUBIC, "C32", "Alps-12km", **settings)


def _compared(observed: str, nested: Path, host: Path, choices: Choices) -> Findings:
    (source,) = open_observations([str(DATA / "observed" / observed)], Hints())
    runs = open_run([str(nested)], "the run"), open_run([str(host)], "the host")
    return find(Comparison(source, *runs, choices))


def _against(observed: str, region: Region) -> Findings:
    runs = nested_year(region) / "cells.nc", free_run() / "daily.nc"
    return _compared(observed, *runs, Choices(region.bounds, _YEAR, any_year=True))


def _pair(values: Iterable[float], form: str = ".2f") -> str:
    return "{} ({})".format(*(f"{value:{form}}".replace("-", "−") for value in values))


def _at_stations(stations: Findings) -> dict[str, str]:
    scores = {name: field.scores[field.headline] for name, field in stations.fields.items()}
    figures = {"Stations": str(len(stations.lon))}
    for name, title in (("pr", "Rain, mm/day"), ("tas", "Temperature, K")):
        added = stations.fields[name].added[stations.fields[name].headline]
        figures[f"{title}: rms error"] = _pair(each.rms for each in scores[name])
        figures[f"{title}: bias"] = _pair((each.bias for each in scores[name]), "+.2f")
        gain = f"{added.gain:z.0f} % ({added.low:z.0f} to {added.high:z.0f})"
        figures[f"{title}: added value, and its 90 % interval"] = gain.replace("-", "−")
    return figures | {
        "Daily range, K: bias": _pair((each.bias for each in scores["dtr"]), "+.1f"),
        "Wet days, %: bias": _pair(
            (100 * each.bias / each.observed for each in scores["wet_days"]), "+.0f"
        ),
    }


def _figures(region: Region) -> dict[str, str]:
    rain_map = _against("worldclim.nc", region).fields["pr"].scores[WHOLE]
    correlation = {"Annual rain map: correlation": _pair(each.correlation for each in rain_map)}
    return _at_stations(_against("stations.nc", region)) | correlation


def _draw() -> str:
    with xr.open_dataset(DATA / "observed/worldclim.nc") as file:
        seen = file.pr.sortby("lat")
        observed = LatLonGrid(seen.lon.values, seen.lat.values), seen.values.ravel() / 365

    def rain(folder: Path) -> tuple[Grid, Array]:
        saved = history(folder / "native.nc")
        return saved.grid, DAY * np.mean([saved.level("pr", n) for n in range(-12, 0)], axis=0)

    figure, axes = panels(len(_REGIONS), 3, 9.5)
    for row, region in enumerate(_REGIONS):
        fields = {
            f"{region.name}: host": rain(free_run()),
            "Nested": rain(nested_year(region)),
            "WorldClim": observed,
        }
        scale = colour_scale(np.zeros(1), "YlGnBu", (0, 16 if region is COLOMBIA else 7))
        maps(axes[3 * row : 3 * row + 3], Box(region.bounds), scale, "mm/day", fields, coasts=True)
    return picture(figure, "added-value", "Annual rain of the host, the nested run and WorldClim")


def added_value() -> str:
    columns = [_figures(region) for region in _REGIONS]
    return section(
        "Added value at stations",
        """The host is the free year at C32 above. `downscale` is nested in it for a year, at C32
        stretched to 50 km, after 14 days of spin-up. Its steps are half an hour long, which is
        twice the default. The scores are those of [`ccam evaluate`](evaluation.md), for seasonal
        means against the WMO's normals for 1991 to 2020. The map is WorldClim's. The host's figures
        are in brackets. Both runs' errors include how far that year's weather was from normal.""",
        table(
            ["", *(region.name for region in _REGIONS)],
            [[title, *(column[title] for column in columns)] for title in columns[0]],
        ),
        _draw(),
    )


def second_nest() -> str:
    runs = fine_spring() / "cells.nc", nested_year(ALPS) / "cells.nc"
    found = _compared("stations.nc", *runs, Choices(_INNER_ALPS, _SPRING, any_year=True))
    return section(
        "A second nest, at 12 km",
        """March to May of the Alpine run above are the host, every three hours, and give the soil
        and snow. The grid is C32 stretched to 12 km, with steps of 450 s, which is nearly twice the
        default. The scores are those of the stations on its fine panel.""",
        table(["", "12 km (50 km)"], _at_stations(found).items()),
    )
