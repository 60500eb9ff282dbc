"""A grid whose fine panel covers a box, or lies about a centre."""

import math
from typing import NamedTuple

import numpy as np

from ccam.config import MOST_STRETCH
from ccam.errors import InputError
from ccam.grid import sphere
from ccam.grid.cubic import CubicGrid, mean_spacing
from ccam.kernels.arrays import Array, Indices

_USUAL_N, _LARGEST_N, _N_STEP = 48, 3072, 8
_RESOLUTIONS = np.array([0.01, 0.02, 0.025, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5, 1, 2, 2.5, 5, 10])
_KM_IN_A_DEGREE = 111.2
_FINE_PANEL = 1


class Box(NamedTuple):
    """In degrees, with east greater than west even across the date line."""

    west: float
    east: float
    south: float
    north: float

    @classmethod
    def of(cls, west: float, east: float, south: float, north: float) -> "Box":
        if (
            not (-90 <= south < north <= 90 and abs(west) <= 360 and abs(east) <= 360)
            or west == east
        ):
            raise InputError(
                f"--bounds {west:g} {east:g} {south:g} {north:g}: should be WEST EAST SOUTH NORTH "
                "in degrees, as in 166 179 -47 -34."
            )
        width = (east - west) % 360.0 or 360.0
        west -= 360.0 * (west + width > 360.0)
        return cls(west, west + width, south, north)

    @classmethod
    def round_panel(cls, grid: CubicGrid) -> "Box":
        """Return the least box that holds a grid's fine panel."""
        lon, lat = sphere.to_lon_lat(grid.corners(fine_cells(grid)).reshape(-1, 3))
        south, north = grid.locate(sphere.to_vector(0.0, np.array([-90.0, 90.0])))[0] == _FINE_PANEL
        if south or north:
            return cls(-180.0, 180.0, -90.0 if south else lat.min(), 90.0 if north else lat.max())
        reach = abs((lon - grid.lon + 180.0) % 360.0 - 180.0).max()
        west, east = ((grid.lon + side * reach + 180.0) % 360.0 - 180.0 for side in (-1, 1))
        return cls.of(west, east, lat.min(), lat.max())

    @property
    def points(self) -> Array:
        lon, lat = np.linspace(self.west, self.east, 49), np.linspace(self.south, self.north, 13)
        return sphere.to_vector(lon, lat[:, None]).reshape(-1, 3)

    @property
    def outline(self) -> Array:
        along = np.linspace(0.0, 4.0, 721)
        lon = np.interp(along, range(5), [self.west, self.east, self.east, self.west, self.west])
        lat = np.interp(
            along, range(5), [self.south, self.south, self.north, self.north, self.south]
        )
        return sphere.to_vector(lon, lat)

    def widened_to(self, degrees: float) -> "Box":
        """Return the least box that holds this, and has its edges on multiples of a spacing."""
        west, south = (math.floor(edge / degrees + 1e-6) * degrees for edge in self[::2])
        east, north = (math.ceil(edge / degrees - 1e-6) * degrees for edge in self[1::2])
        edges = west, min(east, west + 360.0), max(south, -90.0), min(north, 90.0)
        return Box(*(round(edge, 3) for edge in edges))


def fine_cells(grid: CubicGrid) -> Indices:
    return _FINE_PANEL * grid.n**2 + np.arange(grid.n**2)


def covers(grid: CubicGrid, points: Array) -> bool:
    return bool((grid.locate(points)[0] == _FINE_PANEL).all())


def grid_over(box: Box, km: float, n: int | None) -> CubicGrid:
    """Return the smallest grid that covers a box, or an even one if no panel is large enough."""
    lon, lat = _centre_of(box)
    if n:
        return grid_about(lon, lat, km, n)
    for n in range(_least_n(km), _LARGEST_N + 1, _N_STEP):
        grid = _grid(lon, lat, km, n)
        if grid.stretch == 1.0 or covers(grid, box.points):
            return grid
    raise InputError(f"--bounds are too wide for {km:g} km: n would pass {_LARGEST_N}.")


def grid_about(lon: float, lat: float, km: float, n: int | None) -> CubicGrid:
    even = _N_STEP * math.ceil(_even_n(km) / _N_STEP - 1e-2)
    grid = _grid(lon, lat, km, n or max(min(_USUAL_N, even), _least_n(km)))
    if grid.stretch > min(grid.n, MOST_STRETCH):
        raise InputError(f"--n {n} is too few for {km:g} km. Take {_least_n(km)} or more.")
    return grid


def output_resolution(grid: CubicGrid) -> float:
    """Return the round number of degrees that is nearest the fine panel's spacing."""
    degrees = grid.resolution / 1000.0 / _KM_IN_A_DEGREE
    return float(_RESOLUTIONS[abs(np.log(_RESOLUTIONS / degrees)).argmin()])


def _grid(lon: float, lat: float, km: float, n: int) -> CubicGrid:
    return CubicGrid(n, lon, lat, max(_even_n(km) / n, 1.0))


def _even_n(km: float) -> float:
    """Return the n that has this spacing without any stretch."""
    return mean_spacing(1) / 1000.0 / km


def _least_n(km: float) -> int:
    """Keep the stretch to half of the most that a run allows, which is n."""
    least = max(math.sqrt(2.0 * _even_n(km)), _even_n(km) / MOST_STRETCH)
    return _N_STEP * math.ceil(least / _N_STEP)


def _centre_of(box: Box) -> tuple[float, float]:
    """Return the place about which the box fills the least square on a stereographic map."""
    lon = round((0.5 * (box.west + box.east) + 180.0) % 360.0 - 180.0, 2)
    lat = 0.0
    for reach, step in ((90.0, 1.0), (1.0, 0.01)):
        tried = np.clip(lat + np.arange(-reach, reach + step / 2, step), -90.0, 90.0)[:, None]
        east, north = (sphere.dot(box.points, axis) for axis in sphere.east_north(lon, tried))
        up = sphere.dot(box.points, sphere.to_vector(lon, tried))
        scale = 1.0 / np.maximum(1.0 + up, 1e-9)
        half_side = (np.maximum(abs(east), abs(north)) * scale).max(axis=1)
        half_side += 0.2 * (np.hypot(east, north) * scale).max(axis=1)  # to centre a wide box
        lat = float(tried[half_side.argmin(), 0])
    return lon, round(lat, 2) + 0.0
