"""Free runs of the `climate` suite against the observed climate, and over a warmer sea."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ccam.analysis.plots.style import colour_scale
from ccam.analysis.plots.view import Box
from ccam.constants import DAY
from ccam.grid.latlon import LatLonGrid
from ccam.io.checkpoint.file import describe
from ccam.physics.climate.moisture import FUSION
from validation.common import DATA
from validation.runs import CUBIC, maps, panels, picture, run, section, table

_TOP = ["rsdt", "rsut", "rsutcs", "rlut", "rlutcs"]
_SURFACE = ["rsds", "rsus", "rlds", "rlus", "hfss", "hfls", "prsn"]
_MONTHLY = {
    "every": "1mo",
    "mean": True,
    "resolution": 2.5,
    "pressure_levels": [850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 70, 50],
    "variables": ["pr", "tas", "psl", "uas", "zg", "ta", "ua", "clt", "sftlf", *_TOP, *_SURFACE],
}
# What a run writes to be a host, and what it and the runs nested in it are scored on.
AT_THE_GROUND = {
    "native": {"every": "1mo", "mean": True, "variables": ["pr", "tas", "sftlf"]},
    "daily": {"every": "1d", "mean": True, "variables": ["pr", "tas", "tasmax", "tasmin"]},
}
_AS_HOST = {"host": {"split": "month"}, **AT_THE_GROUND}
_YEARS = {"C48": 3, "C32": 1}
_SPIN_UP = 46  # days from mid-January to 1 March, and a leap day
_WARMING = 4

# Each field's title, the median and 90th percentile of CMIP6's errors, and the range of its map.
_FIELDS = {
    "pr": ("Rain, mm/day", 1.02, 1.35, 5),
    "tas": ("Land temperature, K", 1.86, 2.23, 8),
    "psl": ("Sea-level pressure, hPa", 1.96, 2.87, 8),
    "zg500": ("500 hPa height, m", 19.8, 31.7, 100),
    "rlut": ("Outgoing longwave, W/m²", 6.71, 9.77, 30),
    "swcre": ("Shortwave cloud effect, W/m²", 10.8, 13.2, 50),
    "lwcre": ("Longwave cloud effect, W/m²", 5.68, 7.61, 30),
}
_BASINS = {"Amazon": (288, 308, -10, 2), "Congo": (15, 30, -6, 4), "India": (73, 87, 12, 27)}


def free_run(size: str = "C32", warming: int = 0) -> Path:
    length = f"{_SPIN_UP + 365 * _YEARS[size]}d"
    more = _AS_HOST if size == "C32" and not warming else {"host": {"every": length}}
    settings: dict[str, Any] = {
        "time": {"duration": length, "step": "1h"},
        "physics": {"sea": {"warming": warming}},
        "output": {"monthly": _MONTHLY, **more},
    }
    label = "warm" if warming else "climate"
    return run("global-host", CUBIC, size, label, precision="float32", **settings)


def _in_usual_units(fields: xr.Dataset) -> xr.Dataset:
    return fields.assign(pr=DAY * fields.pr, psl=fields.psl / 100)


def _observed() -> xr.Dataset:
    return _in_usual_units(xr.load_dataset(DATA / "observed/climate.nc").mean("season"))


def _annual(folder: Path, observed: xr.Dataset) -> xr.Dataset:
    """Return the mean of the last whole years."""
    with xr.open_dataset(folder / "monthly.nc", decode_times=False) as file:
        mean = file.isel(time=slice(file.sizes["time"] % 12, None)).mean("time")
    mean = mean.assign_coords(lon=mean.lon % 360).sortby(["lat", "lon"])
    mean = _in_usual_units(mean.assign_coords(lon=observed.lon, lat=observed.lat))
    return mean.assign(
        zg500=mean.zg.sel(plev=50_000, drop=True),
        swcre=mean.rsutcs - mean.rsut,
        lwcre=mean.rlutcs - mean.rlut,
        top=mean.rsdt - mean.rsut - mean.rlut,
        ta_zonal=mean.ta.mean("lon"),
        ua_zonal=mean.ua.mean("lon"),
    )


def _mean(field: xr.DataArray) -> float:
    return float(field.weighted(np.cos(np.radians(field.lat))).mean())


def _error(name: str, model: xr.Dataset, observed: xr.Dataset) -> xr.DataArray:
    error = model[name] - observed[name]
    return error.where(model.sftlf > 50) if name == "tas" else error


def _means(fields: xr.Dataset) -> dict[str, float]:
    means = {"Rain, mm/day": _mean(fields.pr)}
    for name, (west, east, south, north) in _BASINS.items():
        means[f"{name}, mm/day"] = _mean(
            fields.pr.sel(lon=slice(west, east), lat=slice(south, north))
        )
    means |= {_FIELDS[name][0]: _mean(fields[name]) for name in ("rlut", "swcre", "lwcre")}
    return means | {"Cloud cover, %": _mean(fields.clt)}


def _budgets(folder: Path, model: xr.Dataset) -> dict[str, float]:
    about = describe(max((folder / "checkpoints").glob("*.h5")))
    seconds = about["elapsed"]
    return {
        "Net flux in at the top, W/m²": _mean(model.top),
        "Air put back by its fixer, hPa a day": -about["mass_correction"] / 100 * DAY / seconds,
        "Energy put back by its fixer, W/m²": about["energy_correction"] / seconds,
    }


def _kept_by_air(model: xr.Dataset) -> float:
    absorbed = model.rsds - model.rsus + model.rlds - model.rlus
    return _mean(model.top - (absorbed - model.hfss - model.hfls - FUSION * model.prsn))


def _draw(model: xr.Dataset, observed: xr.Dataset) -> str:
    grid = LatLonGrid(observed.lon.values.astype(float), observed.lat.values.astype(float))
    figure, axes = panels(4, 2, 10.5)
    rain = model.pr.values.ravel()
    scale = colour_scale(rain, "YlGnBu", (0.0, 12.0))
    maps(axes[:1], Box(), scale, "", {"Rain, mm/day": (grid, rain)}, True)
    for each, (name, (title, _, _, limit)) in zip(axes[1:], _FIELDS.items(), strict=True):
        error = _error(name, model, observed).fillna(0.0).values.ravel()
        scale = colour_scale(error, "BrBG" if name == "pr" else "RdBu_r", (-limit, limit))
        maps([each], Box(), scale, "", {f"{title}: less observed": (grid, error)}, True)
    return picture(figure, "climate", "Annual rain at C48, and the errors of each field")


def climate() -> str:
    observed, folders = _observed(), [free_run(size) for size in _YEARS]
    models = [_annual(folder, observed) for folder in folders]

    def errors(name: str) -> list[float]:
        return [_mean(_error(name, model, observed) ** 2) ** 0.5 for model in models]

    scores = [[title, *errors(name), *peers] for name, (title, *peers, _) in _FIELDS.items()]
    scores += [
        ["Zonal-mean temperature, 850 to 50 hPa, K", *errors("ta_zonal"), "", ""],
        ["Zonal-mean wind, the same, m/s", *errors("ua_zonal"), "", ""],
    ]
    means = [_means(m) | _budgets(f, m) for f, m in zip(folders, models, strict=True)]
    means[0]["Net flux at the top less that at the surface, W/m²"] = _kept_by_air(models[0])
    means.append(_means(observed))
    rows = [[title, *(each.get(title, "") for each in means)] for title in means[0]]
    return section(
        "Global climate",
        """The `climate` suite runs freely over the climatological sea, in float32: for three years
        at C48 and for one at C32, each after 45 days of spin-up. Its steps are an hour long, which
        is twice the default. Errors are those of the annual mean at 2.5°, against GPCP, CERES and
        ERA5. The suite was [tuned](physics/index.md#tuning) on these same observations, mostly at
        C32. The peers are CMIP6's atmosphere-only runs, as the PCMDI Metrics Package scores them.
        They have finer grids, and average decades.""",
        table(["rms error", *_YEARS, "CMIP6 median", "90th percentile"], scores),
        table(["Mean", *_YEARS, "Observed"], rows),
        _draw(models[0], observed),
    )


def warmer_sea() -> str:
    model, warm = (_annual(free_run("C32", warming), _observed()) for warming in (0, _WARMING))
    kelvin, rain, flux = (_mean(warm[name] - model[name]) for name in ("tas", "pr", "top"))
    return section(
        "A warmer sea",
        f"""With the sea {_WARMING} K warmer, the air is {kelvin:.1f} K warmer. For each kelvin,
        rain rises by {100 * rain / _mean(model.pr) / kelvin:.1f} %, and the net flux in at the top
        changes by {flux / kelvin:.2f} W/m².""",
    )
