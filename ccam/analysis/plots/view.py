"""Map projections, with coastlines from the bundled land."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ccam.grid import Grid, sphere
from ccam.grid.cubic import CubicGrid
from ccam.grid.latlon import LatLonGrid
from ccam.io.boundary.terrain.land_mask import bundled_land
from ccam.kernels.arrays import Array

_PIXELS = 360
_GLOBE = (0.0, 360.0, -90.0, 90.0)


class View(ABC):
    """Part of the globe as a picture, in which (`x`, `y`) shows `points`."""

    x: Array
    y: Array
    points: Array
    aspect = 1.0

    @property
    def shape(self) -> float:
        """Height over width."""
        return float(self.aspect * np.ptp(self.y) / np.ptp(self.x))

    @abstractmethod
    def project(self, points: Array) -> Array:
        """Return (x, y) in the picture, along the last axis."""

    def holds(self, grid: Grid) -> Array:
        """Mark the cells whose centres are in the picture."""
        x, y = self.project(grid.centres(np.arange(grid.size))).T
        return (x >= self.x.min()) & (x <= self.x.max()) & (y >= self.y.min()) & (y <= self.y.max())

    def draw_graticule(self, axes: Axes) -> None:
        axes.set(xlim=self.x[0, [0, -1]], ylim=self.y[[0, -1], 0], aspect=self.aspect)

    def sample(self, grid: Grid, *fields: Array, cubic: bool = False) -> list[Array]:
        matrix = grid.interpolation(self.points.reshape(-1, 3), cubic)
        return [(matrix @ field).reshape(self.x.shape) for field in fields]

    def draw_geography(self, axes: Axes, colour: str = "0.15", coasts: bool = True) -> None:
        if coasts and self._land.min() < 0.5 < self._land.max():
            axes.contour(self.x, self.y, self._land, [0.5], colors=colour, linewidths=0.7)
        self.draw_graticule(axes)

    @cached_property
    def _land(self) -> Array:
        return self.sample(*bundled_land())[0]


class Box(View):
    """Straight meridians and parallels: by default, the whole globe."""

    def __init__(self, bounds: tuple[float, ...] = _GLOBE) -> None:
        west, east, south, north = bounds
        east = west + ((east - west) % 360.0 or 360.0)
        self.x, self.y = np.meshgrid(
            np.linspace(west, east, 2 * _PIXELS + 1), np.linspace(south, north, _PIXELS + 1)
        )
        self.points, self._middle = sphere.to_vector(self.x, self.y), 0.5 * (west + east)
        self.aspect = 1.0 / max(np.cos(np.radians(0.5 * (south + north))), 0.4)

    def project(self, points: Array) -> Array:
        lon, lat = sphere.to_lon_lat(points)
        return np.stack([(lon - self._middle + 180.0) % 360.0 + self._middle - 180.0, lat], axis=-1)

    def draw_graticule(self, axes: Axes) -> None:
        super().draw_graticule(axes)
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda lon, _: _degrees((lon + 180) % 360 - 180, "WE"))
        )
        label_latitudes(axes.yaxis)


class Disc(View):
    """An equidistant map about a centre. `reach` is the degrees of arc to the picture's top."""

    def __init__(self, lon: float, lat: float, reach: float) -> None:
        self._reach = reach
        self._axes = np.stack([*sphere.east_north(lon, lat), sphere.to_vector(lon, lat)])
        across = np.linspace(-reach, reach, _PIXELS)
        self.x, self.y = np.meshgrid(1.25 * across, across)
        x, y = np.radians(self.x), np.radians(self.y)
        shrink = np.sinc(np.hypot(x, y) / np.pi)
        self.points = sphere.combine(
            np.stack([x * shrink, y * shrink, np.cos(np.hypot(x, y))], axis=-1), self._axes
        )

    def project(self, points: Array) -> Array:
        local = sphere.combine(points, self._axes.T)
        arc = np.arccos(np.clip(local[..., 2:], -1.0, 1.0))
        return np.degrees(local[..., :2] / np.maximum(np.sinc(arc / np.pi), 1e-9))

    def draw_graticule(self, axes: Axes) -> None:
        super().draw_graticule(axes)
        axes.set(xticks=[], yticks=[])
        gap = next((gap for gap in (1, 2, 5, 10) if gap > self._reach / 3), 20)
        few = np.ix_(*[np.linspace(0, _PIXELS - 1, _PIXELS // 3).round().astype(int)] * 2)
        lon, lat = sphere.to_lon_lat(self.points[few])
        lon = np.ma.masked_where(np.hypot(*np.gradient(lon)) > 20.0, lon)  # where it wraps round
        style: dict[str, Any] = {"colors": "0.45", "linewidths": 0.3, "linestyles": "solid"}
        for field, sides in ((lon, "WE"), (lat, "SN")):
            lines = axes.contour(self.x[few], self.y[few], field, np.arange(-80, 360, gap), **style)
            labels = {level: _degrees((level + 180) % 360 - 180, sides) for level in lines.levels}
            axes.clabel(lines, fmt=labels, fontsize=7)


def view_of(grid: Grid) -> View:
    """Return a regional grid's area, the fine part of a stretched grid, or the globe."""
    if isinstance(grid, CubicGrid) and grid.stretch >= 1.5:
        return Disc(grid.lon, grid.lat, min(60.0, 100.0 / grid.stretch))
    if isinstance(grid, LatLonGrid) and not grid.is_global:
        return Box((*grid.lon_edges[[0, -1]], *grid.lat_edges[[0, -1]]))
    return Box()


def label_latitudes(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 6, 10]))
    axis.set_major_formatter(FuncFormatter(lambda lat, _: _degrees(lat, "SN")))


def _degrees(angle: float, sides: str) -> str:
    return f"{abs(angle):g}°" + (sides[int(angle > 0)] if 0 < abs(angle) < 180 else "")
