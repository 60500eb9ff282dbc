"""Moving the air near the ground from the model's terrain to a point's own height.

Temperature follows the standard lapse rate, pressure the hydrostatic equation, and relative
humidity stays as it is (Cosgrove et al. 2003).
"""

from typing import NamedTuple

from ccam.atmosphere.thermodynamics import EPSILON, LAPSE_EXPONENT, saturation_over_water
from ccam.constants import LAPSE_RATE, VIRTUAL
from ccam.kernels.arrays import Array


class ScreenAir(NamedTuple):
    tas: Array
    ps: Array
    huss: Array

    @property
    def saturation_ratio(self) -> Array:
        vapour_pressure = self.huss * self.ps / (EPSILON + (1.0 - EPSILON) * self.huss)
        return vapour_pressure / saturation_over_water(self.tas)

    def raised(self, metres: Array) -> "ScreenAir":
        tas, huss = self.tas - LAPSE_RATE * metres, self.huss
        vapour_pressure = self.saturation_ratio * saturation_over_water(tas)
        for _ in range(2):  # the air between weighs as its mean humidity says
            exponent = LAPSE_EXPONENT * (1.0 + 0.5 * VIRTUAL * (self.huss + huss))
            ps = self.ps * (tas / self.tas) ** (1.0 / exponent)
            huss = EPSILON * vapour_pressure / (ps - (1.0 - EPSILON) * vapour_pressure)
        return ScreenAir(tas, ps, huss)
