"""Rain and snow on their way down, from layer cloud or from cumulus. Fluxes are in kg/m²/s."""

from ccam.constants import CP_DRY
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.physics.climate.moisture import FREEZING, FUSION, VAPORISATION, over_water

_MELTING_TIME = 7200.0  # seconds in which ample snow cools air that is just above freezing


@inline
def melting(temperature: Lanes, vapour: Lanes, pressure: Lanes, step: float) -> Lanes:
    """Return the most snow that a kilogram of air melts in a second, by its wet bulb."""
    saturated, slope = over_water(temperature, pressure)
    depression = maximum(saturated - vapour, 0.0) / (CP_DRY / VAPORISATION + slope)
    excess = maximum(temperature - depression - FREEZING, 0.0)
    return CP_DRY / FUSION * excess / (_MELTING_TIME / (1.0 + 0.5 * excess) + step)


@inline
def evaporation_rate(flux: Lanes, sigma: Lanes) -> Lanes:
    """Return the share of the saturation deficit that rain fills in a second (Kessler 1969)."""
    return 5.44e-4 * power(sqrt(sigma) * flux * (1.0 / 5.09e-3), 0.5777)


@inline
def evaporation(rate: Lanes, deficit: Lanes, room: Lanes, cooling: Lanes, step: float) -> Lanes:
    """Return what a kilogram of air takes up in a second, implicitly.

    `room` is the most vapour that it may gain, and `cooling` is (L/cp) dqs/dT.
    """
    feedback = (1.0 + cooling) * step
    return maximum(minimum(rate * deficit / (1.0 + rate * feedback), room / feedback), 0.0)
