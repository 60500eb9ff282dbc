"""Large-scale condensation. It keeps cp T + L q, and what condenses falls out within the step."""

from ccam.atmosphere.thermodynamics import saturation
from ccam.constants import CP_DRY, LATENT_HEAT
from ccam.kernels.arrays import Array
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.air import Air

_WARMING = LATENT_HEAT / CP_DRY
_EVAPORATES_BELOW = 0.8  # relative humidity


@threaded
def condense(part: Part, air: Air, seconds: float, evaporation: float, rain: Array) -> None:
    """Remove supersaturation, and add it to `rain` as a flux.

    On its way down, rain makes up the fraction `evaporation` of a dry layer's deficit.
    """
    for c in share(part, len(rain)):
        falling = 0.0
        for k in range(air.humidity.shape[1]):
            humidity, thickness = air.humidity[c, k], air.thickness[c, k]
            saturated, slope = saturation(air.temperature[c, k], air.pressure[c, k])
            if humidity > saturated:
                condensed = humidity - saturated
            else:
                condensed = evaporation * min(0.0, humidity - _EVAPORATES_BELOW * saturated)
            condensed = max(condensed / (1.0 + _WARMING * slope), -falling / thickness)
            air.humidity[c, k] -= condensed
            air.temperature[c, k] += _WARMING * condensed
            falling = max(0.0, falling + condensed * thickness)
        rain[c] += falling / (air.gravity * seconds)
