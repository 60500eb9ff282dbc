"""A grid's lines over its terrain."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ccam.analysis.plots.view import Box, Disc
from ccam.grid.cubic import CubicGrid
from ccam.kernels.arrays import Array


def draw_grid(path: Path, grid: CubicGrid, height: Array, outline: Array | None = None) -> None:
    """Draw the grid's lines over its terrain, on the globe and about its centre.

    `outline` is a ring of points round a region.
    """
    figure = Figure(figsize=(15, 5.6), layout="constrained")
    figure.suptitle(f"Conformal-cubic grid {grid}")
    views = (Box(), Disc(grid.lon, grid.lat, min(80.0, 120.0 / grid.stretch)))
    corners = grid.corners(np.arange(grid.size)).reshape(6, grid.n, grid.n, 4, 3)
    every = -(-grid.n // 48)
    # The lower edges of rows and the left edges of columns; then the panels' whole outlines.
    lines = [corners[:, ::every, :, [0, 1]], corners[:, :, ::every, [0, 3]]]
    outlines = [
        corners[:, 0][:, :, [0, 1]],
        corners[:, -1][:, :, [3, 2]],
        corners[:, :, 0][:, :, [0, 3]],
        corners[:, :, -1][:, :, [1, 2]],
    ]
    styles = [(lines, "steelblue", 0.25), (outlines, "navy", 1.0)]
    if outline is not None:
        styles.append(([np.stack([outline[:-1], outline[1:]], axis=1)], "crimson", 1.5))

    for axes, view in zip(figure.subplots(1, 2, width_ratios=(2, 1.25)), views, strict=True):
        ground = height[grid.cells_holding(view.points.reshape(-1, 3))].reshape(view.x.shape)
        image = axes.pcolormesh(
            view.x, view.y, ground, cmap="YlOrBr", vmin=0, vmax=max(ground.max(), 100)
        )
        figure.colorbar(image, label="Terrain (m)", orientation="horizontal", shrink=0.6)
        for parts, colour, width in styles:
            ends = view.project(np.concatenate([part.reshape(-1, 2, 3) for part in parts]))
            whole = abs(ends[:, 0] - ends[:, 1]).max(axis=1) < 90.0  # not across the map's edge
            axes.add_collection(LineCollection([*ends[whole]], colors=colour, linewidths=width))
        view.draw_geography(axes)
    figure.savefig(path, dpi=110)
