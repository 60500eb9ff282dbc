"""The weather map that a run ends with."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ccam.analysis.plots.view import view_of
from ccam.grid import Grid, sphere
from ccam.kernels.arrays import Array


def draw_weather(
    path: Path, grid: Grid, fields: dict[str, Array], title: str, coasts: bool
) -> None:
    """Draw `psl` as isobars over `ta` in colour, with arrows of `ua` and `va`."""
    view = view_of(grid)
    east, north = sphere.east_north(*grid.lon_lat(np.arange(grid.size)))
    wind = fields["ua"][:, None] * east + fields["va"][:, None] * north
    pressure, celsius, *parts = view.sample(
        grid, fields["psl"] / 100, fields["ta"] - 273.15, *wind.T, cubic=True
    )

    figure = Figure(figsize=(11, 5.2 if view.shape < 0.6 else 7.6), layout="constrained")
    axes = figure.subplots()
    colours = axes.contourf(view.x, view.y, celsius, 20, cmap="RdYlBu_r", alpha=0.85)
    figure.colorbar(colours, label="Temperature at 850 hPa (°C)", shrink=0.8)
    gap = 2 if np.ptp(pressure) < 50 else 4 if np.ptp(pressure) < 70 else 8
    isobars = axes.contour(
        view.x, view.y, pressure, np.arange(840, 1120, gap), colors="k", linewidths=0.6
    )
    axes.clabel(isobars, fmt="%d", fontsize=7)

    stride = view.x.shape[1] // 24
    few = np.s_[stride // 2 :: stride, stride // 2 :: stride]
    blown = sphere.unit(view.points[few] + 1e-6 * np.stack(parts, axis=-1)[few])
    drift = (view.project(blown) - view.project(view.points[few])) / np.degrees(1e-6)
    arrows = axes.quiver(
        view.x[few], view.y[few], *np.moveaxis(drift, -1, 0), color="0.3", scale=700, width=0.0015
    )
    axes.quiverkey(arrows, 0.93, 1.015, 20, "20 m/s", labelpos="W")
    view.draw_geography(axes, "darkgreen", coasts)
    axes.set_title(f"Sea-level pressure (hPa) and 850 hPa wind, {title}", loc="left")
    figure.savefig(path, dpi=110)
