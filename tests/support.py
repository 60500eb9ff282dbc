"""Shared helpers of the tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from ccam.config.loading import apply_change, validate
from ccam.constants import ROTATION
from ccam.cores.cubic.differences import Lines
from ccam.cores.cubic.geometry import measure
from ccam.cores.cubic.staggering import Staggering
from ccam.driver.build import assemble
from ccam.driver.settings import settings_model
from ccam.grid.cubic import CubicGrid
from ccam.parallel.tiles import Tiles
from ccam.parallel.world import World

MPIRUN = shutil.which(
    "mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
)
SMALL = {"grid__n": 8, "levels__count": 6, "time__duration": "2h", "weather_map": "false"}


def tiles(n=12, lon=0.0, lat=90.0, stretch=1.0, parts=None):
    return Tiles(CubicGrid(n, lon, lat, stretch), World.alone(), parts)


def geometry_of(grid):
    return measure(grid, Lines.of(grid), Staggering(grid), np.dtype(float), ROTATION)


def simulation(folder=None, world=None, **changes):
    """Build a small run. Keys are dotted settings with __ for the dots."""
    table = {}
    for key, value in (SMALL | changes).items():
        apply_change(table, f"{key.replace('__', '.')}={value}", settings_model())
    made = assemble(
        validate(settings_model(), table, Path(), "test"), world or World.alone(), folder or Path()
    )
    if folder is None:
        made.streams = []
    return made


def finished(folder=None, world=None, **changes):
    made = simulation(folder, world, **changes)
    made.run()
    return made.state


def rms(columns, error):
    return float(np.sqrt(np.mean(columns.mean(error**2))))


def mass(state, fraction=1.0):
    return float(state.columns.integral((fraction * state.thickness()).sum(axis=1)))


def fields(state):
    named = {"u": state.u, "v": state.v, "t": state.temperature, "ps": state.surface_pressure}
    named["omega"] = state.omega_over_p
    return named | dict(state.tracers) | state.diagnostics


def options(changes):
    return [f"--set={key.replace('__', '.')}={value}" for key, value in changes.items()]


def assert_same_output(first, second, pattern="*.nc"):
    names = [sorted(path.name for path in folder.glob(pattern)) for folder in (first, second)]
    assert names[0] == names[1] != []
    for name in names[0]:
        xr.testing.assert_identical(xr.load_dataset(first / name), xr.load_dataset(second / name))


def mpirun(ranks, *arguments, **more):
    command = [MPIRUN, "-n", str(ranks), sys.executable, *map(str, arguments)]
    # os.environ lacks what MPI has set in this process, which would confuse the launcher.
    more.setdefault("env", dict(os.environ))
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **more)
