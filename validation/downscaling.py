"""The perfect-model test: can a nested run recover a fine run from its coarsened output?"""

from pathlib import Path
from typing import Any

import numpy as np

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.constants import DAY
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array
from validation.runs import CUBIC, history, maps, panels, picture, rms, run, section, table

REGIONS = {"Australia": (112, 156, -44, -10), "South America": (285, 325, -40, -5)}
_FIELDS = (("pr", "Rain, mm/day", DAY), ("tas", "Temperature at 2 m, K", 1.0))
_DAILY = {"every": "1d", "mean": True, "variables": ["pr", "tas"]}
_HOST_DEGREES = 5
_MONTH: dict[str, Any] = {
    "precision": "float32",
    "time": {"duration": "31d"},
    "checkpoint": {"write": False},
}


def _box(region: str) -> dict[str, Any]:
    return {**_DAILY, "resolution": 1, "bounds": REGIONS[region]}


def truth() -> Path:
    streams = {region.split()[0]: _box(region) for region in REGIONS}
    streams["host"] = {"resolution": _HOST_DEGREES}
    streams["coarse"] = {**_DAILY, "resolution": _HOST_DEGREES}
    return run("global-host", CUBIC, "C96", output=streams, **_MONTH)


def nested(region: str) -> Path:
    west, east, south, north = REGIONS[region]
    settings: dict[str, Any] = {
        "grid": {"lon": (west + east) / 2, "lat": (south + north) / 2, "stretch": 2},
        "nudging": {"files": truth() / "host.nc"},
        "output": {"daily": _box(region)},
    }
    return run("downscale", CUBIC, "C48", region.split()[0], **settings, **_MONTH)


def _daily(path: Path, name: str) -> Array:
    """Return the days after the first, shaped (day, cell)."""
    saved = history(path)
    return np.array([saved.level(name, day) for day in range(1, len(saved.stamps))])


def downscaling() -> str:
    figure, axes = panels(len(REGIONS), 3, 6.2)
    rows = []
    for row, region in enumerate(REGIONS):
        saved = history(nested(region) / "daily.nc")
        cells = saved.grid.centres(np.arange(saved.grid.size))
        to_region = LatLonGrid.regular(_HOST_DEGREES).interpolation(cells, cubic=True)
        for name, title, scale in _FIELDS:
            true = scale * _daily(truth() / f"{region.split()[0]}.nc", name)
            own = scale * _daily(nested(region) / "daily.nc", name)
            host = scale * np.maximum(_daily(truth() / "coarse.nc", name) @ to_region.T, 0.0)
            errors = own - true, host - true
            means = [rms(saved, error.mean(axis=0)) for error in errors]
            days = [rms(saved, np.sqrt((error**2).mean(axis=0))) for error in errors]
            rows.append([region, title, *means, *days])
            if name == "pr":
                rain = {f"{region}: truth": true, "Host": host, "Nested": own}
                fields = {key: (saved.grid, each.mean(axis=0)) for key, each in rain.items()}
                colours = colour_scale(np.zeros(1), "YlGnBu", (0, 24))
                box = Box(REGIONS[region])
                maps(axes[3 * row : 3 * row + 3], box, colours, "mm/day", fields, coasts=True)
    return section(
        "Downscaling",
        """A month of `global-host` at C96 is the truth. Averaged to 5°, it is the host of
        `downscale`, at C48 with the truth's spacing over one region. The table gives the errors of
        the nested run and of the interpolated host, over the last 30 days. The default cut-off
        length was chosen on a week over Australia, so South America is the fairer test.""",
        table(
            ["Region", "Field", "Mean: nested", "Mean: host", "Daily: nested", "Daily: host"], rows
        ),
        picture(figure, "downscaling", "Mean rain"),
    )
