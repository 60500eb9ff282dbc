"""What the spectral cores hold, and how fields lie side by side in a transform.

Levels are padded to a depth of whole registers. Field f then takes the slots from f·depth, and
`SURFACE` more at the end hold those that have one level.
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, aligned_zeros, with_padding

SURFACE = 8

# The predicted coefficients, in the variables of the equations. Pressure follows.
VORTICITY, DIVERGENCE, TEMPERATURE, PREDICTED = range(4)

# What goes to the grid: those, the wind, and the wind that diffusion took.
EAST, NORTH, LOST_EAST, LOST_NORTH, SYNTHESISED = range(PREDICTED, PREDICTED + 5)
PRESSURE, SLOPE_EAST, SLOPE_NORTH, SECOND, FOURTH = range(5)  # with -∇² and ∇⁴ of pressure


# What comes from the grid, with vectors over cos φ. The surface's filling follows.
#   ∂V/∂t = push - ∇ energy,    ∂T/∂t = warming - ∇·heat,    ∂P/∂t = filling.
PUSH_EAST, PUSH_NORTH, WARMING, ENERGY, HEAT_EAST, HEAT_NORTH, ANALYSED = range(7)


class Weather(NamedTuple):
    """One time level on the grid, shaped (column, padded level)."""

    u: Array
    v: Array
    temperature: Array
    vorticity: Array  # this and the next are in the variables of the equations
    divergence: Array
    descent: Array  # the mass flux through the interface below, in Pa/s
    omega_over_p: Array
    heating: Array  # what diffusion still owes the temperature, in K/s
    surface_pressure: Array
    pressure_gradient: Array  # (column, 2), of the equations' variable

    @classmethod
    def blank(cls, columns: int, depth: int, dtype: np.dtype) -> "Weather":
        aloft = [aligned_zeros((columns, depth), dtype) for _ in range(8)]
        return cls._make([*aloft, np.zeros(columns), np.zeros((columns, 2))])


class Layers(NamedTuple):
    """The levels, padded so that whatever is divided by them stays finite."""

    a: Array
    b: Array
    b_below: Array  # at the interface, but zero at the ground
    a_thickness: Array
    b_thickness: Array
    eta_thickness: Array
    per_eta: Array
    lower_share: Array  # E7: temperature at the interface below is linear in ln η
    reference: Array  # T₀
    is_level: Array
    is_above_ground: Array  # of the interface below

    @classmethod
    def of(cls, levels: Levels, reference: float, dtype: np.dtype) -> "Layers":
        eta, eta_half = levels.eta, levels.eta_half
        ones, log_eta = np.ones(levels.count), np.log(eta)
        rows = (
            levels.a_full,
            levels.b_full,
            np.r_[levels.b_half[1:-1], 0.0],
            np.diff(levels.a_half),
            np.diff(levels.b_half),
            np.diff(eta_half),
            1.0 / np.diff(eta_half),
            np.r_[(np.log(eta_half[1:-1]) - log_eta[:-1]) / np.diff(log_eta), 0.0],
            reference * ones,
            ones,
            np.r_[ones[1:], 0.0],
        )
        layers = cls._make(with_padding(row, dtype) for row in rows)
        layers.a[levels.count :] = P0
        return layers


class Site(NamedTuple):
    """What a column's equations need to know of where it stands."""

    coriolis: float
    secant: float
    ground: float  # geopotential
