"""What the measuring scripts share. Each runs on one rank."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ccam.atmosphere.state import State
from ccam.driver.build import assemble
from ccam.driver.settings import read_settings
from ccam.driver.simulation import Simulation
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array
from ccam.parallel.world import World

DATA = Path(os.environ.get("CCAM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
OUTPUT = Path("output", "measured")
CHANGES: list[str] = []

AUSTRALIA = ("grid.lon=135", "grid.lat=-25", "grid.stretch=3.33")
UNSTRETCHED = ("grid.lon=0", "grid.lat=90", "grid.stretch=1")


def start(preset: str, *changes: str, writes: str | None = None) -> Simulation:
    """Build a run. Its output is dropped, unless `writes` names a folder for it."""
    settings = read_settings(preset, [*changes, *CHANGES])
    simulation = assemble(settings, World.alone(), OUTPUT / (writes or ""))
    if not writes:
        simulation.streams = []
    return simulation


def on_cells(grid: Grid, lon: Array, lat: Array, values: Array) -> Array:
    """Interpolate a global field shaped (lat, lon) to a grid's cells, in file order."""
    order, centres = np.argsort(lat), grid.centres(np.arange(grid.size))
    source = LatLonGrid(np.asarray(lon, float), np.asarray(lat, float)[order])
    return source.interpolation(centres, cubic=True) @ np.asarray(values)[order].ravel()


def rms(state: State, error: Array, where: Array | float = 1.0) -> float:
    weights = state.columns.area * where
    return float(np.sqrt((weights * error**2).sum() / weights.sum()))


def main(about: str | None, checks: dict[str, Callable[[], None]]) -> None:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("checks", nargs="+", choices=[*checks, "all"])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    CHANGES[:] = options.set
    for name in checks if "all" in options.checks else options.checks:
        print(f"--- {name}", *CHANGES, flush=True)
        checks[name]()
