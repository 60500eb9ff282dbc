"""Rain and snow on their way down, from layer cloud or from cumulus. Fluxes are in kg/m²/s."""

import math

from ccam.constants import CP_DRY
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import FREEZING, FUSION, VAPORISATION, over_water

_MELTING_TIME = 7200.0  # seconds in which ample snow cools air that is just above freezing
SNOW_VENTILATION = 3.0  # snow falls slower than rain and has more surface, so it dries faster


@inline
def melting(temperature: float, vapour: float, pressure: float, step: float) -> float:
    """Return the most snow that a kilogram of air melts in a second, by its wet bulb."""
    if temperature <= FREEZING:
        return 0.0
    saturated, slope = over_water(temperature, pressure)
    depression = max(saturated - vapour, 0.0) / (CP_DRY / VAPORISATION + slope)
    excess = max(temperature - depression - FREEZING, 0.0)
    return CP_DRY / FUSION * excess / (_MELTING_TIME / (1.0 + 0.5 * excess) + step)


@inline
def evaporation_rate(flux: float, sigma: float) -> float:
    """Return the share of the saturation deficit that rain fills in a second (Kessler 1969)."""
    return 5.44e-4 * (math.sqrt(sigma) * flux / 5.09e-3) ** 0.5777


@inline
def evaporation(rate: float, deficit: float, room: float, cooling: float, step: float) -> float:
    """Return what a kilogram of air takes up in a second, implicitly.

    `room` is the most vapour that it may gain, and `cooling` is (L/cp) dqs/dT.
    """
    feedback = (1.0 + cooling) * step
    return max(min(rate * deficit / (1.0 + rate * feedback), room / feedback), 0.0)
