"""Derivatives of spherical harmonics. Each links a degree to itself and its two neighbours."""

from typing import NamedTuple

import numpy as np

from ccam.grid.gaussian import GaussianGrid, coupling
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load

Place = tuple[Array, int, int]
"""Coefficients, one of them, and 0 for its real part or 1 for its imaginary one."""


class Harmonics(NamedTuple):
    """By coefficient. Operators are rows of weights: zonal, the degree below, and that above."""

    order: Indices
    degree: Indices
    kept: Array  # 0 for each order's degree beyond the truncation
    wavenumber_squared: Array  # minus the Laplacian
    gradient: Array  # gives components times cos φ
    wind: Array  # the same, of the inverse Laplacian
    divergence: Array  # takes components over cos φ: (3.b.24), (3.b.27)
    unit_area: float  # in which Laplacians stay within the range of float32

    @classmethod
    def of(cls, grid: GaussianGrid, orders: Indices) -> "Harmonics":
        degrees = [np.arange(m, grid.truncation.top_degree(m) + 2) for m in orders.tolist()]
        degree = np.concatenate([orders[:0], *degrees])
        order = np.repeat(orders, [len(each) for each in degrees]) if degrees else degree
        kept = 1.0 * (np.diff(degree, append=0) * (np.diff(order, append=-1) == 0) > 0)
        squared = degree * (degree + 1.0) / grid.radius**2
        inverse = -1.0 / np.where(degree > 0, squared, np.inf)

        link = coupling(order, degree) / grid.radius  # zero at the first degree of each order
        zonal = order / grid.radius
        below = (1 - degree) * link
        above = (degree + 2) * np.roll(link, -1)
        wind = np.c_[zonal * inverse, below * np.roll(inverse, 1), above * np.roll(inverse, -1)]
        divergence = kept[:, None] * np.c_[zonal, -np.roll(above, 1), -np.roll(below, -1)]
        return cls(
            order,
            degree,
            kept,
            squared,
            np.c_[zonal, below, above],
            wind,
            divergence,
            (0.1 * grid.radius) ** 2,
        )


@inline
def zonal(operator: Array, place: Place, slot: int) -> Lanes:
    field, i, p = place
    return (2 * p - 1) * operator[i, 0] * load(field, (i, 1 - p, slot))


@inline
def meridional(operator: Array, place: Place, slot: int) -> Lanes:
    field, i, p = place
    below = operator[i, 1] * load(field, (max(i - 1, 0), p, slot))
    return below + operator[i, 2] * load(field, (min(i + 1, len(field) - 1), p, slot))


@inline
def curl_and_divergence(
    harmonics: Harmonics, place: Place, east: int, north: int
) -> tuple[Lanes, Lanes]:
    """Take the slots of a vector's components over cos φ."""
    weights = harmonics.divergence
    curl = zonal(weights, place, north) - meridional(weights, place, east)
    return curl, zonal(weights, place, east) + meridional(weights, place, north)


@inline
def wind(
    harmonics: Harmonics, place: Place, vorticity: int, divergence: int
) -> tuple[Lanes, Lanes]:
    """Return u cos φ and v cos φ."""
    weights = harmonics.wind
    east = zonal(weights, place, divergence) - meridional(weights, place, vorticity)
    return east, zonal(weights, place, vorticity) + meridional(weights, place, divergence)
