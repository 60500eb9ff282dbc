"""Soil and snow from the checkpoint of an earlier run, on any grid and core."""

from contextlib import suppress
from pathlib import Path

import cftime
import numpy as np
from scipy.spatial import KDTree

from ccam.atmosphere.land import SOIL_DEPTHS, SOIL_THICKNESS, LandState
from ccam.constants import RADIUS
from ccam.errors import InputError
from ccam.io.boundary.land_surface.start import Lakes, Samples
from ccam.io.checkpoint.file import DamagedError, describe
from ccam.io.checkpoint.folder import Checkpoints, Saved

_KEY = "physics.land.earlier_run"
_NAMES = ("soil_site", "soil_temperature", "soil_water", "snow_mass")
_OF_LAKES = ("is_lake", "lake_temperature", "lake_ice")


def read_earlier_run(path: Path, start: cftime.datetime, notes: list[str]) -> Samples:
    """`path` is a run's folder, or one checkpoint."""
    import h5py

    saved = _find(path, start, notes)
    with h5py.File(saved.path, locking=False) as file:
        if any(f"physics/{name}" not in file for name in (*_NAMES, *_OF_LAKES)):
            raise InputError(
                f'{_KEY}: {saved.path} has no layers of soil. Name a run of the "climate" suite.'
            )
        site, temperature, water, snow = (file[f"physics/{name}"][:] for name in _NAMES)
        is_lake, *lakes = (file[f"physics/{name}"][:] for name in _OF_LAKES)
        height, land = file["state/surface_height"][:], file["state/land_fraction"][:] > 0.0
    position, wilting, capacity = site[:, :3], site[:, 3:4], site[:, 4:]
    wetness = (water / (1000.0 * SOIL_THICKNESS) - wilting) / (capacity - wilting)
    spacing = RADIUS * KDTree(position).query(position, 4)[0].max()
    notes.append(f"Soil and snow start from {saved.path}.")
    _warn_of_season(saved, start, notes)
    values = LandState(SOIL_DEPTHS, temperature[land], wetness[land], snow.sum(axis=1)[land])
    found = Lakes(*(each[is_lake > 0.0] for each in (position, height, *lakes)))
    return Samples(position[land], height[land], float(spacing), values, found)


def _find(path: Path, start: cftime.datetime, notes: list[str]) -> Saved:
    if path.is_file():
        try:
            return Saved(path, describe(path))
        except DamagedError:
            raise InputError(
                f"{_KEY}: {path} is no checkpoint, or is damaged. Name the run's output folder."
            ) from None
    folder = path.parent if path.name == "checkpoints" else path
    checkpoints = Checkpoints(folder)

    def unlikeness(path: Path) -> tuple[int, bool]:
        """Prefer the start itself, and then the same season. Among equals the newest wins."""
        month, day = map(int, path.name.partition("T")[0].split("-")[1:])
        days = round(30.4 * (month - start.month)) + day - start.day
        return abs((days + 182) % 365 - 182), path != checkpoints.path(start)

    if nearest := min(reversed(checkpoints.existing()), key=unlikeness, default=None):
        with suppress(DamagedError):
            return Saved(nearest, describe(nearest))
    if saved := checkpoints.newest_sound(notes):
        return saved
    fault = "holds no checkpoint" if path.exists() else "does not exist"
    raise InputError(f"{_KEY}: {path} {fault}. Name the output folder of a run that wrote one.")


def _warn_of_season(saved: Saved, start: cftime.datetime, notes: list[str]) -> None:
    time = saved.about["settings"]["time"]
    end = cftime.num2date(
        saved.about["elapsed"], f"seconds since {time['start']}", time["calendar"]
    )
    apart = int(np.abs((end.dayofyr - start.dayofyr + 182) % 365 - 182))
    if apart > 31:
        notes.append(f"Warning: that soil and snow are {apart} days out of season for this start.")
