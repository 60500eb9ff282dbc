"""Moist convection as relaxation towards a rising parcel: a simplified Betts-Miller scheme.

It keeps each column's cp T + L q. Where the column is too dry to rain, it stops lower down
and only moves water upwards, as shallow cumulus does.
"""

import math

from ccam.atmosphere.thermodynamics import saturation
from ccam.constants import CP_DRY, LATENT_HEAT, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import scratch
from ccam.kernels.threads import Part, share, threaded
from ccam.physics.air import Air

_RELAXATION = 7200.0
_RELATIVE_HUMIDITY = 0.7
_ENTRAINMENT = 5e-5  # per metre
_THERMAL_EXCESS = 0.5  # kelvin
_HIGHEST_BASE = 4000.0  # metres within which a parcel must become buoyant
_WARMING = LATENT_HEAT / CP_DRY


@threaded
def convect(part: Part, air: Air, seconds: float, rain: Array) -> None:
    """Adjust the columns, and set `rain` to the flux that results."""
    levels = air.u.shape[1]
    warmer, wetter = scratch((levels,), rain), scratch((levels,), rain)
    rate = -math.expm1(-seconds / _RELAXATION)
    for c in share(part, len(rain)):
        rain[c] = 0.0
        top = _lift(air, c, warmer, wetter)
        mass = heat = water = held = 0.0
        for k in range(top, levels):
            mass += air.thickness[c, k]
            heat += warmer[k] * air.thickness[c, k]
            water -= wetter[k] * air.thickness[c, k]
            held += air.humidity[c, k] * air.thickness[c, k]
        if heat <= 0.0:
            continue

        is_deep = water > 0.0
        while (
            not is_deep and top < levels - 1 and water + wetter[top] * air.thickness[c, top] < 0.0
        ):
            mass -= air.thickness[c, top]
            heat -= warmer[top] * air.thickness[c, top]
            water += wetter[top] * air.thickness[c, top]
            held -= air.humidity[c, top] * air.thickness[c, top]
            top += 1
        falling = water if is_deep else 0.0
        shift, scale = (_WARMING * falling - heat) / mass, (held - falling) / (held - water)
        for k in range(top, levels):
            air.temperature[c, k] += rate * (warmer[k] + shift)
            air.humidity[c, k] += rate * (
                scale * (air.humidity[c, k] + wetter[k]) - air.humidity[c, k]
            )
        rain[c] = rate * falling / (air.gravity * seconds)


@inline
def _lift(air: Air, c: int, warmer: Array, wetter: Array) -> int:
    """Lift a parcel from the lowest level, and note how its reference profile differs from the air.

    Return the highest buoyant level, or the level count if there is no convection.
    """
    levels = top = len(warmer)
    temperature = air.temperature[c, levels - 1] + _THERMAL_EXCESS
    humidity, height, energy = air.humidity[c, levels - 1], air.height[c, levels - 1], 0.0
    for k in range(levels - 1, 0, -1):
        rise, height = air.height[c, k] - height, air.height[c, k]
        temperature -= air.gravity / CP_DRY * rise
        entrained = _ENTRAINMENT * rise / (1.0 + _ENTRAINMENT * rise)
        temperature += entrained * (air.temperature[c, k] - temperature)
        humidity += entrained * (air.humidity[c, k] - humidity)

        saturated, slope = saturation(temperature, air.pressure[c, k])
        is_cloud = humidity > saturated
        for _ in range(2 * is_cloud):
            condensed = (humidity - saturated) / (1.0 + _WARMING * slope)
            temperature, humidity = temperature + _WARMING * condensed, humidity - condensed
            saturated, slope = saturation(temperature, air.pressure[c, k])

        warmer[k] = temperature - air.temperature[c, k]
        wetter[k] = _RELATIVE_HUMIDITY * saturated - air.humidity[c, k]
        buoyancy = warmer[k] + VIRTUAL * temperature * (humidity - air.humidity[c, k])
        if is_cloud and buoyancy > 0.0:
            top = k
        elif top < levels or height > _HIGHEST_BASE:
            break
        energy += buoyancy * rise
    return top if energy > 0.0 else levels
