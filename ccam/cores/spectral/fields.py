"""What the spectral cores hold, and what each set of equations must supply."""

from typing import NamedTuple, Protocol

import numpy as np

from ccam.arrays import Array
from ccam.constants import P0
from ccam.grid.levels import Levels


class Spectra(NamedTuple):
    """The predicted coefficients, or their tendencies, in the variables of the equations."""

    vorticity: Array
    divergence: Array
    temperature: Array
    pressure: Array  # one level


class Weather(NamedTuple):
    """One time level on the grid."""

    u: Array
    v: Array
    temperature: Array
    surface_pressure: Array
    vorticity: Array  # these three are in the variables of the equations
    divergence: Array
    pressure_gradient: Array  # (column, 2)
    descent: Array  # the mass flux through the interfaces, in Pa/s
    omega_over_p: Array
    heating: Array  # what diffusion still owes the temperature, in K/s


class Layers(NamedTuple):
    """The levels, as the kernels take them."""

    a: Array
    b: Array
    b_half: Array
    a_thickness: Array
    b_thickness: Array
    eta: Array
    eta_half: Array
    eta_thickness: Array

    @classmethod
    def of(cls, levels: Levels) -> "Layers":
        eta, eta_half = levels.a_full / P0 + levels.b_full, levels.a_half / P0 + levels.b_half
        thicknesses = (np.diff(levels.a_half), np.diff(levels.b_half))
        return cls(
            levels.a_full,
            levels.b_full,
            levels.b_half,
            *thicknesses,
            eta,
            eta_half,
            np.diff(eta_half),
        )


class Equations(Protocol):
    """The primitive equations in one choice of variables."""

    conserves_mass: bool

    def variables(self, u: Array, v: Array, temperature: Array, ps: Array) -> list[Array]:
        """Return, on the grid, the wind, temperature and pressure that these equations predict."""

    def weather(self, grid: list[Array]) -> tuple[Array, Array, Array, Array]:
        """Undo `variables`."""

    def find_vertical_motion(self, weather: Weather) -> None:
        """Fill in `descent` and `omega_over_p`."""

    def forces(self, weather: Weather, humidity: Array, ground: Array) -> "Forces":
        """Return the tendencies' parts on the grid. `humidity` is empty for dry air."""

    def imprint(self, weather: Weather) -> Array:
        """Return how the temperature variable changes with the pressure variable along a level,
        in air whose temperature depends on pressure alone."""


class Forces(NamedTuple):
    """Grid fields from which the tendencies follow. Vectors are divided by cos φ.

    ∂V/∂t = push - ∇ energy,    ∂T/∂t = warming - ∇·heat,    ∂P/∂t = filling.
    """

    push_east: Array
    push_north: Array
    energy: Array
    heat_east: Array
    heat_north: Array
    warming: Array
    filling: Array

    @classmethod
    def like(cls, field: Array) -> "Forces":
        parts = [np.empty(field.shape) for _ in range(6)]
        return cls._make([*parts, np.empty((len(field), 1))])
