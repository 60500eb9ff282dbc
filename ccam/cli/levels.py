"""`ccam levels`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ccam.atmosphere.thermodynamics import standard_temperature
from ccam.atmosphere.vertical_interpolation import height_above_lowest
from ccam.config import FAMILIES, LevelSettings
from ccam.config.loading import validate
from ccam.constants import P0
from ccam.io.level_sets import build_levels
from ccam.io.output_folder import check_target, replacing


def execute(options: Namespace) -> None:
    is_file = (
        options.family.lower() not in map(str.lower, FAMILIES) and Path(options.family).exists()
    )
    given = {
        "file" if is_file else "family": options.family,
        "count": options.count,
        "top": options.top,
    }
    given = {key: value for key, value in given.items() if value is not None}
    check_target(options.plot, options.overwrite, picture=True)
    levels = build_levels(validate(LevelSettings, given, Path(), "ccam levels"))

    pressure = np.append(levels.pressure(np.array([P0])), P0)[None]
    heights = height_above_lowest(pressure, standard_temperature(pressure), pressure)[0]
    print("Levels are for a surface pressure of 1000 hPa. Interfaces are at p = A + B ps.")
    print("level      p/ps  height (m)     A (hPa)         B")
    for k in range(levels.count + 1):
        print(f"{'':27}{levels.a_half[k] / 100:12.4f}  {levels.b_half[k]:8.6f}")
        if k < levels.count:
            print(f"{k + 1:5d}  {pressure[0, k] / P0:8.6f}  {heights[k]:10.0f}")
    if levels.inverting_pressure > 0.0:
        print(f"Layers invert where ps is below {levels.inverting_pressure / 100:.0f} hPa.")

    if options.plot:
        from ccam.analysis.plots.levels import draw_levels

        with replacing(options.plot) as draft:
            draw_levels(draft, levels, f"{options.family}, {levels.count} levels")
        print(f"Drew {options.plot}")
