"""Pictures: a weather map, and a grid over the coastlines."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ccam.arrays import Array
from ccam.grid import Grid, sphere
from ccam.grid.cubic import CubicGrid
from ccam.io.terrain import bundled_land

_PIXELS = 360


class View:
    """Part of the globe as a picture: all of it, or an equidistant map about a centre."""

    def __init__(self, lon: float = 180.0, lat: float = 0.0, reach: float | None = None) -> None:
        """`reach` is the degrees of arc from the centre to the top of the picture."""
        self._reach = reach
        self._axes = np.stack([*sphere.east_north(lon, lat), sphere.to_vector(lon, lat)])
        if reach is None:
            self.x, self.y = np.meshgrid(np.linspace(0, 360, 721), np.linspace(-90, 90, 361))
            self.points = sphere.to_vector(self.x, self.y)
        else:
            across = np.linspace(-reach, reach, _PIXELS)
            self.x, self.y = np.meshgrid(1.25 * across, across)
            x, y = np.radians(self.x), np.radians(self.y)
            shrink = np.sinc(np.hypot(x, y) / np.pi)
            local = np.stack([x * shrink, y * shrink, np.cos(np.hypot(x, y))], axis=-1)
            self.points = sphere.combine(local, self._axes)

    def sample(self, grid: Grid, *fields: Array, cubic: bool = False) -> list[Array]:
        matrix = grid.interpolation(self.points.reshape(-1, 3), cubic)
        return [(matrix @ field).reshape(self.x.shape) for field in fields]

    def project(self, points: Array) -> Array:
        """Return (x, y) in the picture, along the last axis."""
        if self._reach is None:
            return np.stack(sphere.to_lon_lat(points), axis=-1)
        local = sphere.combine(points, self._axes.T)
        arc = np.arccos(np.clip(local[..., 2:], -1.0, 1.0))
        return np.degrees(local[..., :2] / np.maximum(np.sinc(arc / np.pi), 1e-9))

    def draw_geography(self, axes: Axes, colour: str = "0.15") -> None:
        (land,) = self.sample(*bundled_land())
        if land.min() < 0.5 < land.max():
            axes.contour(self.x, self.y, land, [0.5], colors=colour, linewidths=0.7)
        axes.set(xlim=self.x[0, [0, -1]], ylim=self.y[[0, -1], 0], aspect="equal")
        self.draw_graticule(axes)

    def draw_graticule(self, axes: Axes) -> None:
        if self._reach is None:
            axes.set(xticks=range(0, 361, 60), yticks=range(-90, 91, 30), xlabel="°E", ylabel="°N")
            axes.set(xlim=(0, 360), ylim=(-90, 90), aspect="equal")
            return
        axes.set(xticks=[], yticks=[], aspect="equal")
        gap = next((gap for gap in (1, 2, 5, 10) if gap > self._reach / 3), 20)
        lon, lat = sphere.to_lon_lat(self.points)
        lon = np.ma.masked_where(np.hypot(*np.gradient(lon)) > 20.0, lon)  # where it wraps round
        for field, units in ((lon, "°E"), (lat, "°")):
            lines = axes.contour(
                self.x,
                self.y,
                field,
                np.arange(-80, 360, gap),
                colors="0.45",
                linewidths=0.3,
                linestyles="solid",
            )
            axes.clabel(lines, fmt=f"%g{units}", fontsize=7)


def view_of(grid: Grid) -> View:
    """Return the fine panel of a stretched grid with its surroundings, or else the globe."""
    if isinstance(grid, CubicGrid) and grid.stretch >= 1.5:
        return View(grid.lon, grid.lat, min(60.0, 100.0 / grid.stretch))
    return View()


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

    figure = Figure(figsize=(11, 7.6 if view.x.shape[0] == _PIXELS else 5.2), layout="constrained")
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
    if coasts:
        view.draw_geography(axes, "darkgreen")
    else:
        view.draw_graticule(axes)
    axes.set_title(f"Sea-level pressure (hPa) and 850 hPa wind, {title}", loc="left")
    figure.savefig(path, dpi=110)


def draw_grid(path: Path, grid: CubicGrid, height: Array) -> None:
    """Draw the grid's lines over its terrain, on the globe and about its centre."""
    figure = Figure(figsize=(15, 5.6), layout="constrained")
    figure.suptitle(f"Conformal-cubic grid {grid}")
    views = (View(), View(grid.lon, grid.lat, min(80.0, 120.0 / grid.stretch)))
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

    for axes, view in zip(figure.subplots(1, 2, width_ratios=(2, 1.25)), views, strict=True):
        ground = height[grid.cells_holding(view.points.reshape(-1, 3))].reshape(view.x.shape)
        image = axes.pcolormesh(
            view.x, view.y, ground, cmap="YlOrBr", vmin=0, vmax=max(ground.max(), 100)
        )
        figure.colorbar(image, label="Terrain (m)", orientation="horizontal", shrink=0.6)
        for parts, colour, width in ((lines, "steelblue", 0.25), (outlines, "navy", 1.0)):
            ends = view.project(np.concatenate([part.reshape(-1, 2, 3) for part in parts]))
            whole = abs(ends[:, 0] - ends[:, 1]).max(axis=1) < 90.0  # not across the map's edge
            axes.add_collection(LineCollection(ends[whole], colors=colour, linewidths=width))
        view.draw_geography(axes)
    figure.savefig(path, dpi=110)
