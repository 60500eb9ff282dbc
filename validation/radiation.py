"""Measure the radiation alone against line-by-line results, the whole of RRTMGP, and ecRad."""

from functools import cache
from pathlib import Path

import numpy as np
from netCDF4 import Dataset

import ccam.data
from ccam.constants import GRAVITY
from ccam.kernels.arrays import Array
from ccam.physics.radiation import offline
from ccam.physics.radiation.longwave import LongwaveTables, longwave_tables
from ccam.physics.radiation.profiles import DRY_AIR_MOLAR_MASS, WATER_MOLAR_MASS, Clouds
from ccam.physics.radiation.shortwave import ShortwaveTables, shortwave_tables
from validation.common import DATA, main

Scores = dict[str, tuple[float, float]]
"""Each error, and the size that it must stay within."""

TRACE_GASES = ("co2", "ch4", "n2o", "cfc11", "cfc12")
OZONE_MOLAR_MASS = 0.047998


def read(path: Path) -> dict[str, Array]:
    with Dataset(path) as file:
        file.set_auto_mask(False)
        return {name: variable[:] for name, variable in file.variables.items()}


@cache
def tables() -> tuple[LongwaveTables, ShortwaveTables]:
    folder = Path(ccam.data.__file__).parent
    return (
        longwave_tables(read(folder / "longwave.nc")),
        shortwave_tables(read(folder / "shortwave.nc")),
    )


def rms(error: Array, weights: Array | None = None) -> float:
    return float(np.sqrt(np.average(error**2, weights=weights)))


def _clear_scores(name: str, up: Array, down: Array, pressure: Array, bound: float) -> Scores:
    """Score errors in flux. As in CKDMIP, heating is weighted by the cube root of pressure."""
    heating, weights = offline.heating(down - up, pressure), np.diff(np.cbrt(pressure))
    middle = 0.5 * (pressure[:, 1:] + pressure[:, :-1])
    low, high = middle >= 1e4, (middle < 1e4) & (middle > 400.0)
    return {
        f"{name} up at the top, rms": (rms(up[:, 0]), bound),
        f"{name} down at the surface, rms": (rms(down[:, -1]), bound),
        f"{name} heating below 100 hPa, rms": (rms(heating[low], weights[low]), 0.2),
        f"{name} heating from 100 to 4 hPa, rms": (rms(heating[high], weights[high]), 0.2),
        f"{name} heating below 4 hPa, unweighted rms": (rms(heating[low | high]), 0.2),
    }


def line_by_line(folder: Path) -> Scores:
    """CKDMIP's 50 clear columns."""
    file, long, short = (read(folder / f"ckdmip_{name}.nc") for name in ("profiles", "lw", "sw"))
    gases = {gas: file[f"{gas}_mole_fraction_fl"] for gas in ("h2o", "o3", *TRACE_GASES)}
    pressure, temperature = file["pressure_hl"], file["temperature_hl"]
    air = offline.profiles(pressure, temperature, gases)
    fluxes = offline.longwave_fluxes(tables()[0], air, temperature[:, -1], tabulated=True)
    up, down = fluxes.up[..., 0] - long["flux_up_lw"], fluxes.down[..., 0] - long["flux_dn_lw"]
    scores = _clear_scores("Longwave", up, down, pressure, 1.0)

    suns = [
        offline.shortwave_fluxes(tables()[1], air, 1361.0, mu, 0.15, tabulated=True)
        for mu in short["mu0"]
    ]
    up = np.vstack([sun.up[..., 0] - short["flux_up_sw"][:, i] for i, sun in enumerate(suns)])
    down = np.vstack([sun.down[..., 0] - short["flux_dn_sw"][:, i] for i, sun in enumerate(suns)])
    return scores | _clear_scores("Shortwave", up, down, np.tile(pressure, (len(suns), 1)), 1.5)


def forcing(folder: Path) -> Scores:
    """RFMIP's global means, against all of RRTMGP's terms. The fit saw these profiles."""
    file, reference = read(folder / "rfmip_profiles.nc"), read(folder / "rfmip_rrtmgp.nc")
    names = ("carbon_dioxide", "methane", "nitrous_oxide", "cfc11eq", "cfc12")
    units = (1e-6, 1e-9, 1e-9, 1e-12, 1e-12)

    def outgoing(i: int) -> Array:
        """Return the model's and the reference's, in one experiment."""
        gases = {"h2o": file["water_vapor"][i], "o3": file["ozone"][i]}
        for gas, name, unit in zip(TRACE_GASES, names, units, strict=True):
            gases[gas] = unit * file[f"{name}_GM"][i]
        air = offline.profiles(
            file["pres_level"], file["temp_level"][i], gases, file["temp_layer"][i]
        )
        surface = file["surface_temperature"][i], file["surface_emissivity"]
        up = offline.longwave_fluxes(tables()[0], air, *surface, tabulated=True).up[:, 0, 0]
        return np.average([up, reference["rlu"][i, :, 0]], axis=1, weights=file["profile_weight"])

    today = outgoing(0)
    scores = {f"Outgoing longwave less {today[1]:.2f}": (today[0] - today[1], 1.0)}
    for name, experiment, bound in (
        ("CO2 of 1137 ppm", 2, 5.0),
        ("CO2 of 569 ppm", 5, 5.0),
        ("CO2 of 1850", 8, 5.0),
        ("CH4 of 1850", 9, 15.0),
        ("N2O of 1850", 10, 15.0),
    ):
        ours, theirs = outgoing(experiment) - today
        scores[f"{name}, % error in {theirs:+.2f}"] = (100.0 * (ours / theirs - 1.0), bound)
    return scores


def cloudy(folder: Path, water_scaling: float = 0.7) -> Scores:
    """A slice of the IFS from pole to pole, against ecRad."""
    file = read(folder / "meridian_profiles.nc")
    reference = read(folder / "meridian_mcica_no_aerosol.nc")
    gases = {gas: file[f"{gas}_vmr"] for gas in TRACE_GASES}
    gases["h2o"] = file["q"] / (1.0 - file["q"]) * DRY_AIR_MOLAR_MASS / WATER_MOLAR_MASS
    gases["o3"] = file["o3_mmr"] * DRY_AIR_MOLAR_MASS / OZONE_MOLAR_MASS
    air = offline.profiles(file["pressure_hl"], file["temperature_hl"], gases)
    fraction = file["cloud_fraction"]
    mass = water_scaling * np.diff(file["pressure_hl"]) / GRAVITY / np.maximum(fraction, 1e-6)
    overlap = np.pad(file["overlap_param"], ((0, 0), (1, 0)))
    water = mass * file["q_liquid"], mass * file["q_ice"], file["re_liquid"], file["re_ice"]
    clouds = Clouds(*(offline.filled(x, *fraction.shape) for x in (fraction, overlap, *water)))

    # The file's bands, weighted by roughly their shares of the light that reaches the ground.
    bands = np.array([[0.0, 0.25, 0.75, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.68, 0.31, 0.01]])
    albedo = np.stack([file["sw_albedo_direct"] @ bands.T, file["sw_albedo"] @ bands.T], axis=1)
    sun = file["cos_solar_zenith_angle"]
    skin = file["skin_temperature"], file["lw_emissivity"][:, 1]
    long = offline.longwave_fluxes(tables()[0], air, *skin, clouds, tabulated=True)
    short = offline.shortwave_fluxes(
        tables()[1], air, file["solar_irradiance"], sun, albedo, clouds, tabulated=True
    )

    scores: Scores = {}
    for name, ours, key, level, bounds in (
        ("Longwave up at the top", long.up[:, 0, 0], "up_lw", 0, (6, 4)),
        ("Longwave down at the surface", long.down[:, -1, 0], "dn_lw", -1, (5, 3)),
        ("Shortwave up at the top", short.up[:, 0, 0], "up_sw", 0, (25, 8)),
        ("Shortwave down at the surface", short.down[:, -1, 0], "dn_sw", -1, (25, 10)),
        ("Clear longwave at the top", long.clear_up_at_top, "up_lw_clear", 0, (3, 3)),
        ("Clear longwave at the surface", long.clear_down_at_surface, "dn_lw_clear", -1, (3, 3)),
        ("Clear shortwave at the top", short.clear_up_at_top, "up_sw_clear", 0, (4, 4)),
        ("Clear shortwave at the surface", short.clear_down_at_surface, "dn_sw_clear", -1, (4, 4)),
    ):
        error = (ours - reference[f"flux_{key}"][:, level])[(sun > 0.0) | ("lw" in key)]
        scores[f"{name}, rms"] = rms(error), bounds[0]
        scores[f"{name}, mean"] = error.mean(), bounds[1]
    return scores


def show(scores: Scores) -> None:
    for name, (error, bound) in scores.items():
        print(f"{name:48}{error:8.2f}  {'within' if abs(error) <= bound else 'BEYOND'} {bound:g}")


if __name__ == "__main__":
    FOLDER = DATA / "physics" / "radiation"
    checks = {"line-by-line": line_by_line, "forcing": forcing, "cloudy": cloudy}
    main(__doc__, {name: lambda f=check: show(f(FOLDER)) for name, check in checks.items()})
