"""Derivatives of spherical harmonics. Each links a degree to itself and its two neighbours."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ccam.cores.spectral.slots import Prognostic, Slots, Surface, get, get_surface
from ccam.grid.gaussian import GaussianGrid, coupling
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes


class Harmonics(NamedTuple):
    """By coefficient. Operators are rows of weights: zonal, the degree below, and that above."""

    order: Indices
    degree: Indices
    kept: Array  # 0 for each order's degree beyond the truncation
    wavenumber_squared: Array  # minus the Laplacian
    gradient: Array  # gives components times cos φ
    wind: Array  # the same, of the inverse Laplacian
    divergence: Array  # takes components over cos φ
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


class Neighbours(NamedTuple):
    """What the derivatives of one part of coefficient i, real or imaginary, are made from."""

    i: int
    sign: int  # with which multiplying by √-1 brings in the other part
    other_part: Slots
    below: Slots  # in degree
    above: Slots


@inline
def neighbours(coefficients: Array, i: int, p: int, depth: int) -> Neighbours:
    below, above = max(i - 1, 0), min(i + 1, len(coefficients) - 1)
    return Neighbours(
        i,
        2 * p - 1,
        Slots(coefficients[i, 1 - p], depth),
        Slots(coefficients[below, p], depth),
        Slots(coefficients[above, p], depth),
    )


@inline
def _derivatives(operator: Array, near: Neighbours, field: IntEnum, k: int) -> tuple[Lanes, Lanes]:
    """Return the zonal and the meridional one."""
    zonal = near.sign * operator[near.i, 0] * get(near.other_part, field, k)
    below = operator[near.i, 1] * get(near.below, field, k)
    return zonal, below + operator[near.i, 2] * get(near.above, field, k)


@inline
def curl_and_divergence(
    operator: Array, near: Neighbours, vector: tuple[IntEnum, IntEnum], k: int
) -> tuple[Lanes, Lanes]:
    """Take a vector's eastward and northward components over cos φ: (3.b.24), (3.b.27)."""
    du_dx, du_dy = _derivatives(operator, near, vector[0], k)
    dv_dx, dv_dy = _derivatives(operator, near, vector[1], k)
    return dv_dx - du_dy, du_dx + dv_dy


@inline
def wind(operator: Array, near: Neighbours, k: int) -> tuple[Lanes, Lanes]:
    """Return u cos φ and v cos φ, from stream function ψ and potential χ: (3.b.53), (3.b.54)."""
    dpsi_dx, dpsi_dy = _derivatives(operator, near, Prognostic.VORTICITY, k)
    dchi_dx, dchi_dy = _derivatives(operator, near, Prognostic.DIVERGENCE, k)
    return dchi_dx - dpsi_dy, dpsi_dx + dchi_dy


@inline
def pressure_gradient(operator: Array, near: Neighbours) -> tuple[float, float]:
    """Return its components times cos φ: (3.b.49), (3.b.50)."""
    east = near.sign * operator[near.i, 0] * get_surface(near.other_part, Surface.PRESSURE)
    below = operator[near.i, 1] * get_surface(near.below, Surface.PRESSURE)
    return east, below + operator[near.i, 2] * get_surface(near.above, Surface.PRESSURE)
