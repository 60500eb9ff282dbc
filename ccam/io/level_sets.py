"""The levels that the settings ask for: a family, or the user's own table."""

import numpy as np

from ccam.config import LevelSettings
from ccam.constants import P0
from ccam.errors import InputError
from ccam.grid.hybrid import (
    CLIMATE_COUNT,
    PUBLISHED,
    climate_levels,
    designed_levels,
    log_pressure_levels,
    published_levels,
)
from ccam.grid.levels import USUAL_TOP, Levels, sigma_levels
from ccam.io.host.level_table import read_level_table


def build_levels(settings: LevelSettings) -> Levels:
    if settings.family == "log-pressure":
        return log_pressure_levels(settings.count, settings.top or USUAL_TOP)
    if settings.file is None and settings.family not in ("climate", "csiro9", *PUBLISHED):
        return sigma_levels(settings.family, settings.count, settings.top)
    if settings.file:
        levels, source = _from_file(settings.file), settings.file
    elif settings.family == "climate":
        count = settings.count if "count" in settings.model_fields_set else CLIMATE_COUNT
        levels, source = climate_levels(count), "family climate"
    elif settings.family == "csiro9":
        levels, source = designed_levels(settings.count), "family csiro9"
    else:
        levels, source = published_levels(settings.family), f"family {settings.family}"
    if settings.top is not None:
        raise InputError(f"levels.top: {source} fixes its own top. Use family A2 or B.")
    if "count" in settings.model_fields_set and settings.count != levels.count:
        raise InputError(
            f"levels.count = {settings.count}, but {source} has {levels.count} levels."
        )
    return levels


def _from_file(path: str) -> Levels:
    table = read_level_table(path)
    a, b = table[:, np.argsort(table[0] + P0 * table[1])]
    if b[-1] < 1.0:  # midpoints, each halfway between its interfaces
        a, b = _interfaces(a, 0.0), _interfaces(b, 1.0)
        a[abs(a) < 0.05], b[abs(b) < 5e-7] = 0.0, 0.0
    levels = Levels.from_interfaces(a, b)
    sound = np.diff(a + P0 * b).min() > 0.0 and min(a.min(), b.min()) >= 0.0
    if not (sound and (a[-1], b[-1], b[0]) == (0.0, 1.0, 0.0) and 4 <= levels.count <= 200):
        raise InputError(
            f"{path}: is not a sound set of 4 to 200 layers. Give their interfaces, from B = 0 at "
            "the top to A = 0 and B = 1 at the ground, with no pressure repeated."
        )
    return levels


def _interfaces(middles: np.ndarray, ground: float) -> np.ndarray:
    interfaces = [ground]
    for middle in middles[::-1]:
        interfaces.append(2.0 * middle - interfaces[-1])
    return np.array(interfaces[::-1])
