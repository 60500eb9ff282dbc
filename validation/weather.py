"""A real forecast, and the perfect-model test of downscaling."""

from pathlib import Path

import numpy as np
from netCDF4 import Dataset

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.constants import DAY
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array
from validation.common import DATA, on_cells
from validation.runs import CUBIC, history, maps, panels, picture, rms, run, section, table

_NCEP = {"files": DATA / "ncep/*.nc"}
_AUSTRALIA = {"lon": 135, "lat": -25, "stretch": 3.33}
_EVERYTHING = ["wind", "temperature", "pressure"]
_NUDGING = {
    "global": ("Winds nudged everywhere", {}),
    "far-field": ("Winds nudged away from the fine panel", {}),
    "scale-selective": (
        "Large scales of wind, temperature and pressure nudged",
        {"variables": _EVERYTHING},
    ),
}
_REGIONS = {"Australia": (112, 156, -44, -10), "South America": (285, 325, -40, -5)}
_DAILY = {"every": "1d", "mean": True, "variables": ["pr", "ta"], "pressure_levels": [850]}


def forecast() -> str:
    sizes = ((CUBIC, "C48"), ("ccm3", "T42"), ("csiro9", "T42"))
    folders = {
        f"Free, `{core}` at {size}": run("forecast", core, size, initial=_NCEP)
        for core, size in sizes
    }
    folders["Free at C48, with the `climate` suite"] = run(
        "forecast", CUBIC, "C48", "climate", initial=_NCEP, physics={"suite": "climate"}
    )
    for method, (title, more) in _NUDGING.items():
        nudging = {**_NCEP, "method": method, **more}
        folders[title] = run(
            "forecast", CUBIC, "C48", method, grid=_AUSTRALIA, initial=_NCEP, nudging=nudging
        )

    rows, drawn = [], {}
    with Dataset(DATA / "ncep/hgt_2022_day5.nc") as file:
        heights = file["hgt"][:, list(file["level"][:]).index(500)]
        for title, folder in folders.items():
            saved = history(folder / "daily.nc")
            truth = [
                on_cells(saved.grid, file["lon"][:], file["lat"][:], day) for day in heights[:4]
            ]
            errors = [saved.level("zg", day, 50_000.0) - truth[day] for day in (1, 2, 3)]
            if not rows:
                rows.append(["Persistence", *(rms(saved, day - truth[0]) for day in truth[1:])])
                drawn["Reanalysis"] = (saved.grid, truth[3])
            if title.startswith("Free,"):
                drawn[title.replace("`", "")] = (saved.grid, errors[-1] + truth[3])
            rows.append([title, *(rms(saved, error) for error in errors)])
    on_fine_panel = np.where(np.arange(saved.grid.size) // 48**2 == 1, 1.0, np.nan)
    rows.append(
        [
            "The same, over the fine panel alone",
            *(rms(saved, error * on_fine_panel) for error in errors),
        ]
    )

    figure, axes = panels(2, 2, 5.6)
    maps(
        axes, Box(), colour_scale(np.zeros(1), "Spectral_r", (4900, 5950)), "m", drawn, coasts=True
    )
    return section(
        "Real forecast",
        """`forecast` starts here from the NCEP reanalysis of 1 January 2022, with 18 levels and no
        physics but in one run. Errors are of global 500 hPa height, in metres. Nudged runs are C48,
        stretched 3.33 over Australia.""",
        table(["Run", "24 h", "48 h", "72 h"], rows),
        picture(figure, "forecast", "Height of 500 hPa after 72 hours"),
    )


def _daily(path: Path, name: str) -> Array:
    """Return the days after the first, shaped (day, cell)."""
    saved = history(path)
    return np.array([saved.level(name, day) for day in range(1, len(saved.stamps))])


def downscaling() -> str:
    both = {"time": {"duration": "8d"}, "physics": {"suite": "regional"}}
    streams = {"host": {"resolution": 5}, "coarse": {**_DAILY, "resolution": 5}}
    boxes = {
        name: {**_DAILY, "resolution": 1, "bounds": bounds} for name, bounds in _REGIONS.items()
    }
    streams |= {name.split()[0]: box for name, box in boxes.items()}
    truth = run("global-host", CUBIC, "C96", output=streams, checkpoint={"write": False}, **both)

    rows, drawn = [], {name: {} for name in _REGIONS}
    for name, (west, east, south, north) in _REGIONS.items():
        grid = {"lon": (west + east) / 2, "lat": (south + north) / 2, "stretch": 2}
        settings = {"nudging": {"files": truth / "host.nc"}, "output": {"daily": boxes[name]}}
        nested = run("downscale", CUBIC, "C48", name.split()[0], grid=grid, **both, **settings)
        region = history(nested / "daily.nc")
        to_region = LatLonGrid.regular(5).interpolation(
            region.grid.centres(np.arange(region.grid.size)), cubic=True
        )
        for key, title, scale in (("pr", "Rain, mm/day", DAY), ("ta", "850 hPa temperature, K", 1)):
            true, own = (
                scale * _daily(path, key)
                for path in (truth / f"{name.split()[0]}.nc", nested / "daily.nc")
            )
            host = scale * np.maximum(_daily(truth / "coarse.nc", key) @ to_region.T, 0.0)
            means = [rms(region, (rival - true).mean(axis=0)) for rival in (own, host)]
            days = [
                rms(region, np.sqrt(((rival - true) ** 2).mean(axis=0))) for rival in (own, host)
            ]
            rows.append([name, title, *means, *days])
            if key == "pr":
                fields = {"truth": true, "host": host, "nested": own}
                drawn[name] = {
                    f"{name}, {k}": (region.grid, v.mean(axis=0)) for k, v in fields.items()
                }

    figure, axes = panels(2, 3, 6.2)
    for row, (name, fields) in enumerate(drawn.items()):
        scale = colour_scale(np.zeros(1), "YlGnBu", (0, 40))
        maps(axes[3 * row : 3 * row + 3], Box(_REGIONS[name]), scale, "mm/day", fields, coasts=True)
    return section(
        "Downscaling",
        """Eight days of `global-host` at C96 are the truth. Averaged to 5°, they are the host of
        `downscale`, at C48 with the truth's spacing over one region. The table gives the errors of
        the nested run and of the interpolated host, over the last seven days. The default cut-off
        length was chosen on the Australian case, so South America is the fairer test. Both runs
        have the `regional` suite.""",
        table(
            ["Region", "Field", "Mean: nested", "Mean: host", "Daily: nested", "Daily: host"], rows
        ),
        picture(figure, "downscaling", "Mean rain"),
    )
