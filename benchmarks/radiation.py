"""The radiation's solvers beside RRTMG, on the same sunlit columns of a day-old run.

RRTMG is in `climt`, whose wheels have it only for some Pythons. CCAM_CLIMT_PYTHON may name the
Python of another environment that holds it.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.contenders import ROOT, Contender, ContenderError, Figures, output_of
from benchmarks.rounds import race, ratio, typical
from ccam.driver.inputs import bundled_table
from ccam.kernels.arrays import Array
from ccam.physics.radiation.gas_lookup import tabulate
from ccam.physics.radiation.longwave import Emitter, Visibility, longwave, longwave_tables
from ccam.physics.radiation.profiles import (
    DRY_AIR_MOLAR_MASS,
    NITROGEN,
    OXYGEN,
    WATER_MOLAR_MASS,
    Clouds,
    Fluxes,
    Profiles,
)
from ccam.physics.radiation.scheme import Radiation
from ccam.physics.radiation.shortwave import Illumination, shortwave, shortwave_tables
from ccam.physics.sun import SOLAR_CONSTANT
from validation.common import UNSTRETCHED, start

_GASES = {
    "carbon_dioxide": 4e-4,
    "methane": 1.8e-6,
    "nitrous_oxide": 3.3e-7,
    "cfc11": 8e-10,
    "cfc12": 5e-10,
    "oxygen": OXYGEN,
    "nitrogen": NITROGEN,
}
_COS_ZENITH, _ALBEDO = 0.5, 0.06


def _weather() -> tuple[Profiles, Clouds]:
    changes = "physics.suite=climate", "grid.n=12", "time.duration=1d", "threads=1"
    simulation = start("australia", *UNSTRETCHED, *changes)
    simulation.run()
    (radiation,) = (each for each in simulation.processes if isinstance(each, Radiation))
    return radiation.profiles, radiation.clouds


def _ours(air: Profiles, clouds: Clouds) -> Contender:
    columns, levels = air.pressure.shape
    long = longwave_tables(bundled_table("longwave.nc"))
    short = shortwave_tables(bundled_table("shortwave.nc"))
    gases = np.array([*_GASES.values()])
    lookups = [tabulate(tables.gas, gases, air.gravity) for tables in (long, short)]
    skin, cosine = air.temperature[:, -1].astype(float), np.full(columns, _COS_ZENITH)
    sun = Illumination(SOLAR_CONSTANT * cosine, cosine, np.full((columns, 2, 2), _ALBEDO))
    fluxes, seen = Fluxes.zeros(columns, levels), Visibility.zeros(columns, levels)
    lit, at_surface = np.arange(columns), np.zeros((columns, 2, 2, 2))
    solvers = {
        "longwave": (longwave, long, lookups[0], Emitter(skin, np.ones(columns)), fluxes, seen),
        "shortwave": (shortwave, short, lookups[1], sun, lit, fluxes, at_surface),
    }

    def take_turn() -> Figures:
        figures = {}
        for spectrum, (solve, tables, lookup, *rest) in solvers.items():
            began = time.process_time()
            solve(tables, lookup, air, clouds, *rest)
            figures[spectrum] = 1e9 * (time.process_time() - began) / columns
            figures[f"clear {spectrum}"] = float(fluxes.clear_up_at_top.mean())
        return figures | {"ns": figures["longwave"] + figures["shortwave"]}

    take_turn()
    return take_turn


def _for_climt(air: Profiles, clouds: Clouds) -> dict[str, Array]:
    """Each cloudy layer is overcast, which is RRTMG's cheapest way to take cloud."""
    vapour, is_cloudy = air.vapour * WATER_MOLAR_MASS / DRY_AIR_MOLAR_MASS, clouds.fraction > 0.0
    return {f"mole_fraction_of_{gas}_in_air": np.array(x) for gas, x in _GASES.items()} | {
        "air_pressure": air.pressure,
        "air_pressure_on_interface_levels": np.maximum(air.interface_pressure, 1.0),
        "air_temperature": air.temperature,
        "surface_temperature": air.temperature[:, -1],
        "specific_humidity": vapour,
        "mole_fraction_of_ozone_in_air": air.ozone,
        "cloud_area_fraction_in_atmosphere_layer": is_cloudy,
        "mass_content_of_cloud_ice_in_atmosphere_layer": clouds.fraction * clouds.ice_path,
        "mass_content_of_cloud_liquid_water_in_atmosphere_layer": (
            clouds.fraction * clouds.liquid_path
        ),
        "zenith_angle": np.arccos(_COS_ZENITH),
    }


def _rrtmg(path: Path) -> Figures:
    python = os.environ.get("CCAM_CLIMT_PYTHON", sys.executable)
    try:
        printed = output_of([python, "-P", str(ROOT / "benchmarks/rrtmg_columns.py"), str(path)])
        figures = json.loads(printed)
    except (ContenderError, ValueError) as error:  # Fortran's STOP ends with a status of zero
        raise ContenderError(
            f"RRTMG gave no result: {error}\n"
            "CCAM_CLIMT_PYTHON should name a Python whose climt has its Fortran."
        ) from None
    return figures | {"ns": figures["longwave"] + figures["shortwave"]}


def beside_rrtmg() -> None:
    weather = _weather()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "columns.npz")
        np.savez(path, **_for_climt(*weather))
        laps = race({"ccam": _ours(*weather), "RRTMG": lambda: _rrtmg(path)}, 3)
    for name, lap in zip(laps, map(typical, laps.values()), strict=True):
        for spectrum in ("longwave", "shortwave"):
            print(
                f"{name:6}{spectrum:10}{lap[spectrum] / 1e3:7.1f} µs a column;"
                f" {lap[f'clear {spectrum}']:6.1f} W/m² leave a clear sky"
            )
    print(f"RRTMG takes {ratio(laps['RRTMG'], laps['ccam'])} times as long")
