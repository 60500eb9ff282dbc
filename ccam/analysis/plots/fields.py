"""Maps and zonal-mean sections of one variable, still or moving."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ccam.analysis.plots.style import Scale
from ccam.analysis.plots.view import Box, View, label_latitudes
from ccam.grid import Grid
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array

_Painter = Callable[[Array], None]


class Frames(NamedTuple):
    """One picture, or those of an animation."""

    title: str
    units: str
    times: list[str]
    values: list[Array]
    scale: Scale


def draw_map(path: Path, frames: Frames, grid: Grid, view: View, coasts: bool, cells: bool) -> None:
    figure = Figure(
        figsize=(min(11.0, 2.0 + 6.5 / view.shape), 1.0 + min(6.5, 9.0 * view.shape)),
        layout="constrained",
    )
    axes = figure.subplots()
    paint = (paint_cells if cells else paint_smoothly)(axes, grid, view, frames.scale)
    view.draw_geography(axes, coasts=coasts)
    _save(path, figure, axes, frames, paint)


def draw_section(path: Path, frames: Frames, lat: Array, hectopascals: Array) -> None:
    """Take values shaped (latitude, level)."""
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    _save(path, figure, axes, frames, paint_section(axes, lat, hectopascals, frames.scale))


def zonal_means(grid: Grid) -> tuple[Array, Callable[[Array], Array]]:
    """Return latitudes, and a function that averages fields shaped (cell, any) along each."""
    regular = (
        grid
        if isinstance(grid, LatLonGrid)
        else LatLonGrid.regular(min(2.0, 360.0 / grid.size**0.5))
    )
    matrix = (
        None if regular is grid else grid.interpolation(regular.centres(np.arange(regular.size)))
    )

    def mean(values: Array) -> Array:
        rows = np.ma.masked_invalid(values if matrix is None else matrix @ values)
        return np.ma.filled(
            rows.reshape(len(regular.lat), len(regular.lon), -1).mean(axis=1), np.nan
        )

    return regular.lat, mean


def paint_smoothly(axes: Axes, grid: Grid, view: View, scale: Scale) -> _Painter:
    style: dict[str, Any] = {"cmap": scale.colours, "norm": scale.norm}
    if isinstance(grid, LatLonGrid) and not grid.is_global:
        turn = 360.0 * round((view.x.mean() - grid.lon.mean()) / 360.0)
        blank = np.zeros((len(grid.lat), len(grid.lon)))
        mesh = axes.pcolormesh(grid.lon_edges + turn, grid.lat_edges, blank, **style)
        return lambda values: mesh.set_array(values.reshape(blank.shape))
    matrix = grid.interpolation(view.points.reshape(-1, 3))
    extent = (view.x.min(), view.x.max(), view.y.min(), view.y.max())
    image = axes.imshow(
        view.x,
        origin="lower",
        extent=extent,
        interpolation="bilinear",
        interpolation_stage="data",
        **style,
    )
    return lambda values: image.set_data((matrix @ values).reshape(view.x.shape))


def paint_cells(axes: Axes, grid: Grid, view: View, scale: Scale) -> _Painter:
    cells = np.arange(grid.size)
    centres, corners = view.project(grid.centres(cells)), view.project(grid.corners(cells))
    if isinstance(
        view, Box
    ):  # keep each cell in one piece, and show those at the seam on both sides
        corners[..., 0] = (
            (corners[..., 0] - centres[:, :1] + 180.0) % 360.0 - 180.0 + centres[:, :1]
        )
        corners = np.concatenate([corners + np.array([turn, 0.0]) for turn in (0, -360, 360)])
        cells = np.tile(cells, 3)
    low, high = np.array([view.x.min(), view.y.min()]), np.array([view.x.max(), view.y.max()])
    inside = ((corners.max(axis=1) > low) & (corners.min(axis=1) < high)).all(axis=1)
    if not isinstance(view, Box):
        inside &= np.hypot(*corners.T).max(axis=0) < 150.0  # the far side is torn apart
    edges = "0.3" if inside.sum() < 20_000 else "face"
    shapes = PolyCollection(
        [*corners[inside]], cmap=scale.colours, norm=scale.norm, edgecolors=edges, linewidths=0.15
    )
    axes.add_collection(shapes)
    return lambda values: shapes.set_array(values[cells[inside]])


def paint_section(axes: Axes, lat: Array, hectopascals: Array, scale: Scale) -> _Painter:
    axes.set(ylim=(hectopascals.max(), hectopascals.min()), ylabel="Pressure (hPa)")
    label_latitudes(axes.xaxis)

    def paint(values: Array) -> None:
        for old in list(axes.collections):
            old.remove()
        where = (lat, hectopascals, values.T, scale.norm.boundaries)
        axes.contourf(*where, cmap=scale.colours, norm=scale.norm, extend="both")
        axes.contour(*where, colors="0.25", linewidths=0.3)

    return paint


def add_colour_bar(axes: Axes | list[Axes], scale: Scale, units: str) -> None:
    figure = (axes[0] if isinstance(axes, list) else axes).figure
    bar = figure.colorbar(
        ScalarMappable(scale.norm, scale.colours), ax=axes, label=units, shrink=0.85
    )
    edges = scale.norm.boundaries
    gap = float(f"{edges[1] - edges[0]:.3g}")
    numbers = np.round(edges / gap) + 0.0
    shown = numbers % (1 + len(edges) // 12) == 0
    bar.set_ticks(
        edges[shown].tolist(), labels=[f"{number * gap:.8g}" for number in numbers[shown]]
    )


def _save(path: Path, figure: Figure, axes: Axes, frames: Frames, paint: _Painter) -> None:
    add_colour_bar(axes, frames.scale, frames.units)

    def show(number: int) -> None:
        paint(frames.values[number])
        axes.set_title(
            ", ".join(filter(None, (frames.title, frames.times[number]))),
            loc="left",
            parse_math=False,
        )

    show(0)
    if path.suffix.lower() != ".gif":
        figure.savefig(path, dpi=110)
        return
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the frames would jitter
    writer = PillowWriter(fps=5)
    with writer.saving(figure, path, dpi=80):
        for number in range(len(frames.values)):
            show(number)
            writer.grab_frame()
