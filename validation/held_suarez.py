"""The dry climate of Held and Suarez (1994)."""

import numpy as np
from netCDF4 import Dataset
from scipy.interpolate import CubicSpline

from ccam.analysis.plots.fields import add_colour_bar, paint_section, zonal_means
from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.grid.latlon import LatLonGrid
from ccam.io.history.reading import History
from ccam.kernels.arrays import Array
from validation.common import DATA
from validation.runs import CUBIC, history, maps, panels, picture, run, section, table

RUNS = ((CUBIC, "C48"), ("ccm3", "T42"), ("csiro9", "T42"))
_WINDOWS = range(4, 14)  # of 50 days


def _mean(saved: History, name: str) -> Array:
    return sum(saved.values(name, window) for window in _WINDOWS) / len(_WINDOWS)


def _jets(lat: Array, wind: Array) -> list[str]:
    fine = np.linspace(-80, 80, 1601)
    strongest = CubicSpline(lat, wind)(fine).max(axis=1)
    places = (np.argmax(strongest * (side * fine > 0)) for side in (-1, 1))
    return [f"{strongest[at]:.1f} at {abs(fine[at]):.1f}°" for at in places] + [
        f"{wind[:, -1].max():.1f}",
        f"{np.interp(0.0, lat, wind[:, 0]):.1f}",
    ]


def _ripples(saved: History, values: Array) -> tuple[LatLonGrid, Array, str]:
    """Return a field less its zonal mean, and the strength of waves 4, 3 and 5."""
    grid = LatLonGrid.regular(2.0)
    rows = (saved.grid.interpolation(grid.centres(np.arange(grid.size))) @ values).reshape(90, 180)
    weights = np.cos(np.radians(grid.lat))
    waves = np.sqrt(2 * weights @ abs(np.fft.rfft(rows, norm="forward")) ** 2 / weights.sum())
    return (
        grid,
        (rows - rows.mean(axis=1, keepdims=True)).ravel(),
        f"{waves[4]:.2g} ({waves[3]:.2g}, {waves[5]:.2g})",
    )


def climate() -> str:
    with Dataset(DATA / "reference/held_suarez_reference.nc") as file:
        sigma = np.array(file["sigma"][:])
        winds = {"Dinosaur, T42": (np.array(file["lat"][:]), np.array(file["u"][:]).T)}
    rows = [["Dinosaur", "T42", *_jets(*winds["Dinosaur, T42"]), "", ""]]
    ripples = {"ps": {}, "wap": {}}
    for core, size in RUNS:
        saved = history(run("held-suarez", core, size, precision="float32") / "means.nc")
        lat, zonal_mean = zonal_means(saved.grid)
        winds[f"{core}, {size}"] = (lat, zonal_mean(_mean(saved, "ua")))
        rows.append([f"`{core}`", size, *_jets(*winds[f"{core}, {size}"])])
        for name, level, scale in (("ps", 0, 0.01), ("wap", 10, 1e3)):
            grid, ripple, strength = _ripples(saved, scale * _mean(saved, name)[:, level])
            ripples[name][f"{core}, {size}"] = (grid, ripple)
            rows[-1].append(strength)

    sections, axes = panels(1, len(winds), 3.4)
    scale = colour_scale(np.zeros(1), "RdBu_r", (-36, 36))
    for each, (title, (lat, wind)) in zip(axes, winds.items(), strict=False):
        paint_section(each, lat, 1000 * sigma, scale)(wind)
        each.set_xticks([-60, 0, 60])
        each.label_outer()
        each.set_title(title, loc="left")
    add_colour_bar(axes, scale, "Eastward wind (m/s)")
    imprint, axes = panels(2, len(RUNS), 4.2)
    maps(
        axes[: len(RUNS)],
        Box(),
        colour_scale(np.zeros(1), "RdBu_r", (-2, 2)),
        "ps (hPa)",
        ripples["ps"],
    )
    maps(
        axes[len(RUNS) :],
        Box(),
        colour_scale(np.zeros(1), "RdBu_r", (-16, 16)),
        "wap (mPa/s)",
        ripples["wap"],
    )
    head = [
        "Core",
        "Size",
        "Southern jet",
        "Northern jet",
        "Surface westerlies",
        "Equator at 25 hPa",
        "Wave 4 in `ps` (hPa)",
        "Wave 4 in `wap` (mPa/s)",
    ]
    return section(
        "Held-Suarez climate",
        """`held-suarez` runs in float32, and these are the means of its last 500 days of 700. Winds
        are in m/s. The cube would leave its mark as zonal wave 4, so the table gives that wave's
        rms, with waves 3 and 5 in brackets to show what chance alone leaves.""",
        table(head, rows),
        picture(sections, "held-suarez", "Zonal-mean wind"),
        """The maps are of mean surface pressure and mid-level vertical velocity, less their zonal
        means.""",
        picture(imprint, "held-suarez-imprint", "Departures from the zonal mean"),
    )
