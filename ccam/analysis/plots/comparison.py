"""Two runs side by side, with their difference."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ccam.analysis.comparison import Pair
from ccam.grid import sphere
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.terrain.land_mask import bundled_land


def draw_comparison(
    path: Path, grid: LatLonGrid, pairs: list[Pair], titles: list[str], when: str
) -> None:
    x, y = np.meshgrid(
        *(np.linspace(edges[0], edges[-1], 400) for edges in (grid.lon_edges, grid.lat_edges))
    )
    source, land = bundled_land()
    land = (source.interpolation(sphere.to_vector(x, y).reshape(-1, 3)) @ land).reshape(x.shape)
    figure = Figure(figsize=(17, 0.6 + 3.0 * len(pairs)), layout="constrained")
    figure.suptitle(when)
    for row, pair in zip(figure.subplots(len(pairs), 3, squeeze=False), pairs, strict=True):
        difference = pair.second - pair.first
        low, high = np.nanpercentile([pair.first, pair.second], [0, 100])
        limit = np.nanmax(abs(difference)) or 1.0
        styles = [{"vmin": low, "vmax": high}] * 2 + [
            {"vmin": -limit, "vmax": limit, "cmap": "RdBu_r"}
        ]
        fields = (pair.first, pair.second, difference)
        for axes, field, style, title in zip(
            row, fields, styles, [*titles, "B less A"], strict=True
        ):
            image = axes.pcolormesh(
                grid.lon_edges, grid.lat_edges, field.reshape(len(grid.lat), -1), **style
            )
            figure.colorbar(image, label=pair.units)
            if land.min() < 0.5 < land.max():
                axes.contour(x, y, land, [0.5], colors="0.2", linewidths=0.4)
            axes.set_title(f"{pair.label}, {title}", fontsize=10, parse_math=False)
    figure.savefig(path, dpi=90)
