"""A picture of a level set over a mountain."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ccam.grid.levels import Levels


def draw_levels(path: Path, levels: Levels, title: str) -> None:
    across = np.linspace(-3.0, 3.0, 301)
    ground = 101_320.0 - 51_320.0 * np.exp(-(across**2))  # as high as Tibet
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots()
    axes.plot(across, levels.interface_pressure(ground) / 100, color="navy", linewidth=0.8)
    axes.plot(
        across, levels.pressure(ground) / 100, color="steelblue", linewidth=0.5, linestyle=":"
    )
    axes.fill_between(across, ground / 100, 1050, color="tan")
    axes.set(xlim=(-3, 3), xticks=[], ylim=(1050, 0), ylabel="Pressure (hPa)")
    axes.set_title(f"{title}: interfaces solid, levels dotted", parse_math=False)
    figure.savefig(path, dpi=110)
