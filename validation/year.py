"""A free year of the `regional` suite: its global means, its budgets and the fixers' work."""

import numpy as np
from netCDF4 import Dataset

from ccam.analysis.budgets import budgets
from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.constants import DAY
from ccam.io.checkpoint.file import describe
from validation.common import DATA, on_cells
from validation.runs import CUBIC, history, maps, panels, picture, run, section, table

_MEANS = ["pr", "evspsbl", "rlut", "rlds", "prw", "tas", "clt", "sftlf"]
_DAYS, _JUNE = 365, 5  # the record, from a start in mid-January


def climate() -> str:
    streams = {
        "year": {"every": f"{_DAYS}d", "mean": True, "variables": _MEANS, "precision": "float64"},
        "months": {"every": "1mo", "mean": True, "variables": ["tas"]},
        "ends": {"every": f"{_DAYS}d", "variables": ["hus", "prw"], "precision": "float64"},
    }
    output = streams | {"host": {"every": f"{_DAYS}d"}}  # the preset's own would fill gigabytes
    settings = {"time": {"duration": f"{_DAYS}d"}, "physics": {"suite": "regional"}}
    folder = run("global-host", CUBIC, "C32", "year", output=output, **settings)
    year, months, ends = (history(folder / f"{name}.nc") for name in streams)
    mean = {name: year.area_mean(year.level(name, 0)) for name in _MEANS}
    stored = np.diff([ends.area_mean(ends.level("prw", at)) for at in (0, 1)])[0] / (_DAYS * DAY)
    dry = [budgets(ends, at)["Mass of dry air"] for at in (0, 1)]
    about = describe(max((folder / "checkpoints").glob("*.h5")))

    with Dataset(DATA / "hosts/NCEP_06_climo.nc") as file:
        observed = on_cells(year.grid, file["lon"][:], file["lat"][:], file["TREFHT"][0])
    error, land = months.level("tas", _JUNE) - observed, year.level("sftlf", 0) > 50.0
    bias, square = (year.area_mean(land * error**power) / year.area_mean(land) for power in (1, 2))

    figure, axes = panels(1, 2, 2.9)
    rain = DAY * year.level("pr", 0)
    for each, title, field, scale, units in (
        (axes[0], "Annual rain", rain, ("YlGnBu", (0.0, 12.0)), "mm/day"),
        (axes[1], "June 2 m temperature less NCEP's", error, ("RdBu_r", (-12.0, 12.0)), "K"),
    ):
        maps([each], Box(), colour_scale(field, *scale), units, {title: (year.grid, field)}, True)
    rows = [
        ("Air put back by the mass fixer, hPa a day", -about["mass_correction"] / 100 / _DAYS),
        ("Energy put back by its fixer, W/m²", about["energy_correction"] / (_DAYS * DAY)),
        ("Change of the dry air's mass, as a share", f"{abs(dry[1] / dry[0] - 1):.0e}"),
        (
            "Residual of the water budget, as a share of rain",
            f"{abs(mean['evspsbl'] - mean['pr'] - stored) / mean['pr']:.0e}",
        ),
        ("Rain, mm/day", DAY * mean["pr"]),
        ("Outgoing longwave radiation, W/m²", mean["rlut"]),
        ("Longwave radiation down at the surface, W/m²", mean["rlds"]),
        ("Precipitable water, kg/m²", mean["prw"]),
        ("Cloud cover, %", mean["clt"]),
        ("2 m temperature, K", f"{mean['tas']:.1f}"),
        ("June 2 m temperature over land less NCEP's, K", f"{bias:+.2f}; {square**0.5:.2f} rms"),
    ]
    return section(
        "A year's climate",
        """The `regional` suite runs freely for a year at C32, over real terrain.
        The largest errors of temperature are in Antarctica and on Arctic coasts, which are too
        warm. The Amazon and the Congo are too dry.""",
        table(["Global mean", "Value"], rows),
        picture(figure, "year", "Rain, and the error of temperature"),
    )
