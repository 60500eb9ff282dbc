"""The script that fetches a run's host from the Copernicus Climate Data Store."""

import textwrap
from pathlib import Path
from string import Template

import numpy as np

from ccam.constants import DAY, P0
from ccam.driver.region.design import Design
from ccam.grid.levels import Levels

_HECTOPASCALS = np.r_[
    [1, 2, 3, 5, 7, 10, 20, 30, 50, 70], 100:250:25, 250:750:50, 750:1001:25
].astype(int)
_SEA_DEGREES = 0.25
_BYTES_EACH = 2.0  # as the store compresses its files


def era5_script(design: Design, levels: Levels) -> str:
    dates = design.clock.start, design.clock.date(design.clock.duration)
    start, end = (date.isoformat() for date in dates)
    listed = textwrap.fill(
        ", ".join(map(str, levels_needed(levels))), 85, subsequent_indent=" " * 10
    )
    template = Template(Path(__file__).with_name("era5_script.txt").read_text("utf-8"))
    return template.substitute(
        start=start,
        end=end,
        levels=listed,
        degrees=degrees_needed(design),
        sea_degrees=_SEA_DEGREES,
        folder=repr(design.era5_folder),
    )


def levels_needed(levels: Levels) -> list[int]:
    """Return ERA5's nearest level to each of the model's, and the next above the model's top."""
    wanted = P0 / 100.0 * levels.eta
    nearest = abs(np.log(_HECTOPASCALS / wanted[:, None])).argmin(axis=1)
    above = max(np.searchsorted(_HECTOPASCALS, wanted[0], "right") - 1, 0)
    return _HECTOPASCALS[np.unique([above, *nearest, len(_HECTOPASCALS) - 1])].tolist()


def degrees_needed(design: Design) -> float:
    """Only scales as large as the fine panel are used, and eight points across it resolve them."""
    across = design.grid.n * design.grid.resolution / 111.2e3
    return next((degrees for degrees in (1.0, 0.5) if across >= 8 * degrees), 0.25)


def download_bytes(design: Design, levels: Levels) -> float:
    days = design.clock.duration / DAY
    air = (4 * days + 1) * (4 * len(levels_needed(levels)) + 1) / degrees_needed(design) ** 2
    sea = 2 * (days + 1) / _SEA_DEGREES**2
    return _BYTES_EACH * 360 * 180 * (air + sea)
