"""Spectral truncations, and the Gaussian grids on which their products have no aliasing."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ccam.constants import RADIUS
from ccam.grid.latlon import LatLonGrid
from ccam.kernels.arrays import Array


@dataclass(frozen=True)
class Truncation:
    """Orders up to `m`, each with degrees up to `n` beyond its order, and none above `k`."""

    m: int
    n: int
    k: int

    def __str__(self) -> str:
        if self.m == self.n and self.k in (self.m, 2 * self.m):
            return f"{'T' if self.k == self.m else 'R'}{self.m}"
        return f"m = {self.m}, n = {self.n}, k = {self.k}"

    def top_degree(self, order: int) -> int:
        return min(self.n + order, self.k)

    @property
    def longitudes(self) -> int:
        """The fewest that satisfy (3.b.14), are even, and suit the FFT."""
        count = 2 * math.ceil((3 * self.m + 1) / 2)
        while 30**12 % count:  # has a prime factor above 5
            count += 2
        return count

    @property
    def latitudes(self) -> int:
        """The fewest that satisfy (3.b.10) and (3.b.11), and are even."""
        wide = self.m >= 2 * (self.k - self.n)
        return 2 * math.ceil((3 * self.k + 1 if wide else 2 * self.n + self.k + self.m + 1) / 4)


@dataclass(frozen=True, eq=False)
class GaussianGrid(LatLonGrid):
    """Its cells' edges are placed so that their areas are the weights of the quadrature."""

    truncation: Truncation
    weights: Array

    @classmethod
    def of(cls, truncation: Truncation, radius: float = RADIUS) -> "GaussianGrid":
        from scipy.special import roots_legendre

        sines, _ = roots_legendre(truncation.latitudes)
        # Christoffel's formula keeps the polar weights accurate to the last digit.
        weights = 1.0 / (legendre(0, len(sines) - 1, sines) ** 2).sum(axis=0)
        lon = 360.0 * np.arange(truncation.longitudes) / truncation.longitudes
        return cls(lon, np.degrees(np.arcsin(sines)), truncation, weights, radius=radius)

    def __str__(self) -> str:
        return f"{self.truncation}, on {len(self.lon)} × {len(self.lat)} Gaussian points"

    @property
    def attributes(self) -> dict[str, Any]:
        return {"grid_type": "gaussian", "grid_truncation": str(self.truncation)}

    @cached_property
    def lat_edges(self) -> Array:
        southern = np.degrees(
            np.arcsin(np.r_[0.0, np.cumsum(self.weights)][: len(self.lat) // 2] - 1)
        )
        return np.r_[southern, 0.0, -southern[::-1]]


def coupling(order: int | Array, degree: int | Array) -> Array:
    """Return ε, with which μ P[n] = ε[n+1] P[n+1] + ε[n] P[n-1]."""
    return np.sqrt(np.abs((degree**2 - order**2) / (4.0 * degree**2 - 1.0)))


def legendre(order: int, top_degree: int, sines: Array) -> Array:
    """Return P of one order, shaped (degree, latitude), each with a unit integral of its square."""
    steps = np.arange(1, order + 1)
    values = np.zeros((top_degree - order + 2, len(sines)))
    values[1] = np.sqrt(0.5 * np.prod(1.0 + 0.5 / steps)) * ((1 - sines) * (1 + sines)) ** (
        order / 2
    )
    for row, degree in enumerate(range(order, top_degree), 1):
        lower = coupling(order, degree) * values[row - 1]
        values[row + 1] = (sines * values[row] - lower) / coupling(order, degree + 1)
    return values[1:]
