"""Drive the land surface alone with the weather of three sites, and score it against them."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from netCDF4 import Dataset

from ccam.driver.column.settings import column_settings
from ccam.driver.column.tower import run_site
from ccam.io.column.site import read_site
from ccam.kernels.arrays import Array
from ccam.physics.climate.moisture import FREEZING
from validation.common import DATA, OUTPUT, main

SITES = {
    "col_de_porte": (
        "lon = 5.77, lat = 45.3, altitude = 1325, cover = 'grassland', height = 1.5, "
        "wind_height = 10"
    ),
    "bondville": "altitude = 219, cover = 'cropland', height = 3, wind_height = 6",
    "walnut_gulch": "altitude = 1370, cover = 'open-shrubland', height = 6.5",
}
"""What their files leave unsaid. Soil, albedo and the first state are the bundled ones."""


def simulate(name: str, folder: Path, years: int = 1) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the model's records in the last of some repeats, and the site's."""
    settings = column_settings([f"site={{ {SITES[name]}, repeats = {years} }}"], is_site=True)
    with Dataset(folder / f"{name}.nc") as file:
        seen = {key: np.ma.filled(file[key][:].astype(float), np.nan) for key in file.variables}
        return run_site(read_site(file, []), settings, []).values, seen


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
