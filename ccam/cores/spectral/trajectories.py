"""Departure points: (3.c.7)-(3.c.15) along a level, (3.c.32)-(3.c.36) across."""

import math
from typing import NamedTuple

import numpy as np

from ccam.cores.spectral.monotone import Axis, find_interval
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.parallel.bands import Bands

ROWS_BEYOND_POLE = 2


class Globe(NamedTuple):
    """The grid, continued for two rows over each pole."""

    latitudes: Axis
    row: Indices  # of the grid, for each of those latitudes
    turn: Indices  # the columns to add beyond a pole
    meridians: Array  # (longitude, 2): cosine and sine
    parallels: Array  # (latitude, 2)

    @classmethod
    def of(cls, bands: Bands) -> "Globe":
        lon, lat = np.radians(bands.grid.lon), np.radians(bands.grid.lat)
        rows, extended = np.arange(len(lat)), np.r_[-np.pi - lat[1::-1], lat, np.pi - lat[:-3:-1]]
        return cls(
            latitudes=bands.world.on_root(lambda: Axis.of(extended)),
            row=np.r_[1, 0, rows, rows[:-3:-1]],
            turn=len(lon) // 2 * (abs(extended) > 0.5 * np.pi),
            meridians=np.c_[np.cos(lon), np.sin(lon)],
            parallels=np.c_[np.cos(lat), np.sin(lat)],
        )


class Vertical(NamedTuple):
    eta: Axis
    eta_half: Array
    a_gap: Array  # between the levels on either side of each inner interface
    b_gap: Array

    @classmethod
    def of(cls, bands: Bands, levels: Levels) -> "Vertical":
        eta = bands.world.on_root(lambda: Axis.of(levels.eta))
        return cls(eta, levels.eta_half, np.diff(levels.a_full), np.diff(levels.b_full))


class Point(NamedTuple):
    """The node of a `Globe` to its south-west, and the fractions towards the next: (3.c.16)."""

    row: int
    column: int
    north: float
    east: float


@inline
def cartesian(
    globe: Globe, j: int, i: int, east: float, north: float
) -> tuple[float, float, float]:
    """Return a horizontal vector's components in space, which are smooth over the poles."""
    cos_lon, sin_lon = globe.meridians[i, 0], globe.meridians[i, 1]
    cos, sin = globe.parallels[j, 0], globe.parallels[j, 1]
    x, y = -north * sin * cos_lon - east * sin_lon, east * cos_lon - north * sin * sin_lon
    return x, y, north * cos


@inline
def go_back(globe: Globe, j: int, i: int, arc: Array, portion: float) -> Point:
    """Go back from a cell by part of a Cartesian arc: (3.c.7)-(3.c.10), in geodesic form."""
    cos_lon, sin_lon = globe.meridians[i, 0], globe.meridians[i, 1]
    cos, sin = globe.parallels[j, 0], globe.parallels[j, 1]
    width, arrival = len(globe.meridians), j + ROWS_BEYOND_POLE
    # Axes turned to the cell's own meridian keep both angles small.
    x, z = cos - portion * (arc[0] * cos_lon + arc[1] * sin_lon), sin - portion * arc[2]
    y = portion * (arc[0] * sin_lon - arc[1] * cos_lon)
    radius = math.sqrt(x * x + y * y)
    northward = _angle(z * cos - radius * sin, radius * cos + z * sin)
    eastward = _angle(y, x) * (width / (2.0 * math.pi))  # in cells
    if not abs(northward) + abs(eastward) < 2.0 * width:  # not a number, in a run that blows up
        return Point(ROWS_BEYOND_POLE, 0, 0.0, 0.0)
    nodes, column = globe.latitudes.nodes, i + math.floor(eastward)
    row, north = find_interval(nodes, arrival, nodes[arrival] + northward)
    column += width * (column < 0) - width * (column >= width)
    return Point(row, column, north, eastward - math.floor(eastward))


@inline
def chord_per_arc(arc: Array) -> float:
    """The chord from the departure point is parallel to the midpoint's arc, and shorter."""
    return 1.0 - (arc[0] * arc[0] + arc[1] * arc[1] + arc[2] * arc[2]) / 24.0


@inline
def _angle(y: float, x: float) -> float:
    """Return atan2(y, x), sooner where it is small."""
    if not abs(y) < 0.1 * x:
        return math.atan2(y, x)
    slope, series = y / x, 0.0
    for term in (1 / 13, -1 / 11, 1 / 9, -1 / 7, 1 / 5, -1 / 3, 1.0):
        series = series * (slope * slope) + term
    return slope * series


@inline
def eta_displacement(vertical: Vertical, k: int, ps: float, mass_crossing: float) -> float:
    """Return η̇ Δt at the interface below level k, from η̇ ∂p/∂η Δt: (3.c.32)."""
    eta, pressure_gap = vertical.eta.nodes, vertical.a_gap[k] + vertical.b_gap[k] * ps
    return mass_crossing * (eta[k + 1] - eta[k]) / pressure_gap


@inline
def departure_level(vertical: Vertical, displacements: Array, k: int) -> tuple[int, float]:
    """Return the interval of levels that level k's air came from, and the fraction of it."""
    eta, displacement = vertical.eta.nodes, 0.0
    for _ in range(2):  # (3.c.33)
        layer, fraction = find_interval(vertical.eta_half, k, eta[k] - 0.5 * displacement)
        above, below = displacements[layer], displacements[layer + 1]
        displacement = above + fraction * (below - above)
    return find_interval(eta, min(k, len(eta) - 2), eta[k] - displacement)  # (3.c.35), (3.c.36)
