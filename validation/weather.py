"""A real forecast."""

import numpy as np
from netCDF4 import Dataset

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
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
