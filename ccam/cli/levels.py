"""`ccam levels`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ccam.config import LevelSettings
from ccam.config.loading import validate
from ccam.constants import P0
from ccam.grid.levels import sigma_levels
from ccam.parallel.world import World
from ccam.soundings import height_above_lowest
from ccam.thermodynamics import standard_temperature


def execute(options: Namespace, world: World) -> None:
    given = {
        key: value
        for key in LevelSettings.model_fields
        if (value := getattr(options, key)) is not None
    }
    settings = validate(LevelSettings, given, Path(), "ccam levels")
    levels = sigma_levels(settings.family, settings.count, settings.top)
    pressure = np.append(levels.pressure(np.array([P0])), P0)[None]
    heights = height_above_lowest(pressure, standard_temperature(pressure), pressure)[0]

    print("level     sigma  interface below  standard height (m)")
    for k in range(levels.count):
        print(
            f"{k + 1:5d}  {levels.b_full[k]:8.6f}  {levels.b_half[k + 1]:15.6f}  {heights[k]:19.0f}"
        )
