"""The pressure on levels of hybrid height, z = a + b·orog, as in the Unified Model."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.vertical_interpolation import height_above_lowest, interpolate
from ccam.constants import CP_DRY, GRAVITY, KAPPA, LAPSE_RATE, P0, R_DRY, VIRTUAL
from ccam.kernels.arrays import Array

_SCALE = 1e4  # m. Interpolating in the logarithm of exp(-z / scale) is linear in height


class OnHeights(NamedTuple):
    """Values and their heights, shaped (column, level), top first."""

    height: Array
    values: Array

    def at(self, heights: Array) -> Array:
        return interpolate(np.exp(-self.height / _SCALE), self.values, np.exp(-heights / _SCALE))


class HydrostaticColumns:
    """Gives the pressure at any height, so that each variable may have levels of its own."""

    def __init__(
        self,
        air: OnHeights,
        is_potential: bool,
        humidity: OnHeights | None,
        ground: Array,
        known: OnHeights,
    ) -> None:
        """`air` is temperature, or else potential temperature. `known` holds pressures."""
        # The air is continued in a few steps to the ground, or to sea level if that is needed.
        lowest = air.height[:, -1:]
        floor = np.minimum(ground, known.height[:, -1])[:, None]
        depths = np.maximum(lowest - floor, 1.0) * np.linspace(0.25, 1.0, 4)
        lapse = LAPSE_RATE - is_potential * GRAVITY / CP_DRY
        heights = np.hstack([air.height, lowest - depths])
        virtual = np.hstack([air.values, air.values[:, -1:] + lapse * depths])
        if humidity is not None:
            virtual *= 1.0 + VIRTUAL * humidity.at(heights)
        self._nodes, self._inverse = np.exp(-heights / _SCALE), 1.0 / virtual
        self._is_potential = is_potential

        self._base = self._integral(known.height[:, -1:]), known.values[:, -1:]
        self._correction = OnHeights(known.height, known.values / self._balanced(known.height))

    def pressure(self, heights: Array) -> Array:
        """Return pressures that are hydrostatic between those that are known."""
        return self._balanced(heights) * self._correction.at(heights)

    def _balanced(self, heights: Array) -> Array:
        start, pressure = self._base
        climb = GRAVITY * (self._integral(heights) - start)
        if self._is_potential:  # the Exner function falls by g dz / (cp θ)
            return P0 * np.maximum((pressure / P0) ** KAPPA - climb / CP_DRY, 1e-3) ** (1 / KAPPA)
        return pressure * np.exp(-climb / R_DRY)

    def _integral(self, heights: Array) -> Array:
        """Return the integral of dz over the virtual temperature, from the floor."""
        scaled = height_above_lowest(self._nodes, self._inverse, np.exp(-heights / _SCALE))
        return _SCALE * GRAVITY / R_DRY * scaled
