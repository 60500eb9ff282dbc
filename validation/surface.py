"""Drive the land surface alone with the weather of three sites, and score it against them."""

from pathlib import Path
from typing import NamedTuple

import cftime
import numpy as np
from matplotlib.figure import Figure
from netCDF4 import Dataset, num2date

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.land import Land
from ccam.atmosphere.sources import FixedSea, Sources
from ccam.atmosphere.state import State
from ccam.atmosphere.thermodynamics import EPSILON, saturation_over_water
from ccam.config.land import LandSettings
from ccam.config.levels import LevelSettings
from ccam.constants import R_DRY
from ccam.driver.column.sites import columns_at
from ccam.io.boundary.land_surface.bundled import bundled_land
from ccam.io.level_sets import build_levels
from ccam.kernels.arrays import Array
from ccam.physics.climate.air import WATER
from ccam.physics.climate.budget import Preparation
from ccam.physics.climate.moisture import FREEZING, STEFAN_BOLTZMANN
from ccam.physics.surface.scheme import Ground, SurfaceExchange
from ccam.physics.surface.vegetation import COVERS
from validation.common import DATA, OUTPUT, main

_KEPT = ("hfss", "hfls", "ts", "snw", "snd", "mrsos", "mrso", "mrro")


class Site(NamedTuple):
    """Its class of cover is given, and its season if its file has one. The rest is bundled."""

    lon: float
    lat: float
    altitude: float
    cover: str
    height: float  # of the thermometer
    wind_height: float
    seconds: int


SITES = {
    "col_de_porte": Site(5.77, 45.3, 1325.0, "grassland", 1.5, 10.0, 3600),
    "bondville": Site(271.63, 40.01, 219.0, "cropland", 3.0, 6.0, 1800),
    "walnut_gulch": Site(249.95, 31.74, 1370.0, "open shrubland", 6.5, 6.5, 1800),
}


def read_site(path: Path) -> tuple[cftime.datetime, dict[str, Array]]:
    """Return the first time and the records, with what a site lacks worked out from the rest."""
    with Dataset(path) as file:
        seen = {name: np.ma.filled(file[name][:].astype(float), np.nan) for name in file.variables}
        start = num2date(seen["time"][0], file["time"].units, "standard")
        if "monthly_green_fraction" in file.ncattrs():
            seen["season"] = file.monthly_green_fraction
    air = seen["Tair"]
    if "RH" in seen:
        seen["VapourPressure"] = np.minimum(seen["RH"] / 100.0, 1.0) * saturation_over_water(air)
    vapour = seen["VapourPressure"]
    seen["Qair"] = EPSILON * vapour / (seen["Psurf"] - (1.0 - EPSILON) * vapour)
    clear_sky = 1.24 * (vapour / 100.0 / air) ** (1 / 7) * STEFAN_BOLTZMANN * air**4
    seen.setdefault("LWdown", clear_sky)
    if "Precip" in seen:
        seen["Snowf"] = np.where(air < FREEZING, seen["Precip"], 0.0)
    else:
        seen["Precip"] = seen["Rainf"] + seen["Snowf"]
    return start, seen


def _land_at(site: Site, state: State, start: cftime.datetime, season: Array | None) -> Land:
    land = bundled_land(state, start)
    if season is not None:
        land = land._replace(growing_season=season[None])
    cover = np.array([[float(name == site.cover) for name in COVERS]])
    return land._replace(cover=cover, start=land.start._replace(snow=np.zeros(1)))


def simulate(name: str, folder: Path, years: int = 1) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the model's records in the last of some repeats, and the site's."""
    site, (start, seen) = SITES[name], read_site(folder / f"{name}.nc")
    levels = build_levels(LevelSettings(family="climate"))
    state = State.at_rest(columns_at(site.lon, site.lat, 1e3), levels, "float64", WATER)
    state.land_fraction[:], state.surface_height[:] = 1.0, site.altitude
    state.temperature[:], state.surface_pressure[:] = seen["Tair"][0], seen["Psurf"][0]
    clock = Clock(start, site.seconds, 0)
    inputs = {"land": _land_at(site, state, start, seen.get("season"))}
    sources = Sources(None, FixedSea(np.full(1, 280.0)), inputs=inputs)  # type: ignore[arg-type]
    for kind in (SurfaceExchange, Ground):
        kind.declare(state)
    air, fields = Preparation(None, state, clock, sources).air, state.diagnostics
    exchange = SurfaceExchange(LandSettings(), state, clock, sources)
    ground = Ground(LandSettings(), state, clock, sources)

    air.height[:, -1] = site.height
    wind = seen["Wind"] * np.log(site.height / 0.03) / np.log(site.wind_height / 0.03)
    given = [
        (air.u[:, -1], wind),
        (air.temperature[:, -1], seen["Tair"]),
        (air.humidity[:, -1], seen["Qair"]),
        (air.density[:, -1], seen["Psurf"] / (R_DRY * seen["Tair"])),
        (air.interface_pressure[:, -1], seen["Psurf"]),
        (fields["rsds"], seen["SWdown"]),
        (fields["rlds"], seen["LWdown"]),
        (fields["pr"], seen["Precip"]),
        (fields["prsn"], seen["Snowf"]),
    ]
    model = {key: np.zeros(len(wind)) for key in _KEPT}
    for step in list(range(len(wind))) * years:
        clock.elapsed = step * site.seconds
        for field, values in given:
            field[0] = values[step]
        albedo = 0.5 * (fields["albedo_visible"][0] + fields["albedo_infrared"][0])
        fields["rsus"][0] = albedo * fields["rsds"][0]
        exchange.apply(state, clock)
        fields["hfss"][0], fields["evspsbl"][0] = fields["heat_flux"][0], fields["vapour_flux"][0]
        ground.apply(state, clock)
        for key, values in model.items():
            values[step] = fields[key][0]
    return model, seen


def rms(error: Array) -> float:
    return float(np.sqrt(np.nanmean(error**2)))


def snow_scores(model: dict[str, Array], seen: dict[str, Array]) -> dict[str, float]:
    depth, amount, skin = (_daily(model[key], 24) for key in ("snd", "snw", "ts"))

    def last_day(snow: Array) -> int:
        peak = np.nanargmax(snow)
        return int(peak + np.argmax(snow[peak:] < 1.0))

    return {
        "depth": rms(depth - seen["depth"]),
        "amount": rms(amount - seen["swe"]),
        "skin": rms(skin - FREEZING - seen["tsurf"]),
        "days late": last_day(amount) - last_day(seen["swe"]),
    }


def tower_scores(model: dict[str, Array], seen: dict[str, Array]) -> dict[str, float]:
    pairs = {"sensible": ("hfss", "Qh"), "latent": ("hfls", "Qle"), "skin": ("ts", "Tskin")}
    errors = {key: model[a] - seen[b] for key, (a, b) in pairs.items() if b in seen}
    biases = {f"{key} bias": float(np.nanmean(error)) for key, error in errors.items()}
    return {key: rms(error) for key, error in errors.items()} | biases


def monthly_latent_heat(model: dict[str, Array]) -> Array:
    """For a year of half hours from July."""
    days = np.cumsum([31, 31, 30, 31, 30, 31, 31, 28, 31, 30, 31])
    return np.array([month.mean() for month in np.split(model["hfls"], 48 * days)])


def _daily(values: Array, per_day: int) -> Array:
    return np.ma.masked_invalid(values).reshape(-1, per_day).mean(axis=1).filled(np.nan)


def _show(name: str, scores: dict[str, float], curves: dict[str, tuple[Array, Array]]) -> None:
    print(", ".join(f"{key} {value:.2f}" for key, value in scores.items()))
    figure = Figure(figsize=(10, 2.5 * len(curves)), layout="constrained")
    for axes, (title, (model, seen)) in zip(
        figure.subplots(len(curves)), curves.items(), strict=True
    ):
        axes.plot(seen, "k.", label="observed")
        axes.plot(model, label="model")
        axes.set(title=title, xlabel="day")
    figure.axes[0].legend()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    figure.savefig(OUTPUT / f"{name}.png", dpi=70)


def col_de_porte() -> None:
    model, seen = simulate("col_de_porte", DATA / "physics/land")
    curves = {
        "Snow depth, m": (_daily(model["snd"], 24), seen["depth"]),
        "Snow, kg/m²": (_daily(model["snw"], 24), seen["swe"]),
        "Skin, °C": (_daily(model["ts"], 24) - FREEZING, seen["tsurf"]),
    }
    _show("col_de_porte", snow_scores(model, seen), curves)


def _tower(name: str) -> dict[str, Array]:
    model, seen = simulate(name, DATA / "physics/land", years=3)
    curves = {
        f"{title} heat, W/m²": (_daily(model[ours], 48), _daily(seen[theirs], 48))
        for title, ours, theirs in (("Sensible", "hfss", "Qh"), ("Latent", "hfls", "Qle"))
    }
    _show(name, tower_scores(model, seen), curves)
    return model


def bondville() -> None:
    _tower("bondville")


def walnut_gulch() -> None:
    print("Latent heat from July:", monthly_latent_heat(_tower("walnut_gulch")).round())


if __name__ == "__main__":
    main(__doc__, {check.__name__: check for check in (col_de_porte, bondville, walnut_gulch)})
