"""The suite's one set of moist constants and saturation curves.

There is one heat capacity, and latent heats are constant. So every scheme can keep the column's
integral of cp T + Lv q - Lf qi + K, which is also cp Tl + Lv qt + K.
"""

import numpy as np

from ccam.atmosphere.thermodynamics import EPSILON
from ccam.constants import CP_DRY, LATENT_HEAT, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline

VAPORISATION = LATENT_HEAT
FUSION = 3.337e5
SUBLIMATION = VAPORISATION + FUSION
FREEZING = 273.15
HOMOGENEOUS_FREEZING = 235.15
WATER_DENSITY, ICE_DENSITY = 1000.0, 917.0
STEFAN_BOLTZMANN = 5.670374e-8
KARMAN = 0.4

_COLDEST, _WARMEST, _PER_KELVIN = 110.0, 360.0, 8.0


def _tabulate() -> tuple[Array, Array]:
    """Murphy and Koop (2005), equations 10 and 7. Above freezing, both are over water."""
    t = np.arange(_COLDEST, _WARMEST + 1.0, 1.0 / _PER_KELVIN)
    supercooled = np.tanh(0.0415 * (t - 218.8)) * (
        53.878 - 1331.22 / t - 9.44523 * np.log(t) + 0.014025 * t
    )
    water = np.exp(54.842763 - 6763.22 / t - 4.210 * np.log(t) + 0.000367 * t + supercooled)
    ice = np.exp(9.550426 - 5723.265 / t + 3.53068 * np.log(t) - 0.00728332 * t)
    return water, np.minimum(ice, water)


_OVER_WATER, _OVER_ICE = _tabulate()


@inline
def _look_up(table: Array, temperature: float) -> tuple[float, float]:
    # Written so that a temperature that is not a number still gives a place in the table.
    place = (min(temperature, _WARMEST) - _COLDEST) * _PER_KELVIN if temperature > _COLDEST else 0.0
    row = np.uint32(place)
    below = table[row]
    rise = table[row + np.uint32(1)] - below
    return below + (place - row) * rise, rise * _PER_KELVIN


@inline
def _as_humidity(vapour: float, slope: float, pressure: float) -> tuple[float, float]:
    if vapour > 0.5 * pressure:  # near the top, where water would boil
        vapour, slope = 0.5 * pressure, 0.0
    inverse = 1.0 / (pressure - (1.0 - EPSILON) * vapour)
    return EPSILON * vapour * inverse, EPSILON * slope * pressure * inverse * inverse


@inline
def vapour_pressure_over_water(temperature: float) -> float:
    return _look_up(_OVER_WATER, temperature)[0]


@inline
def vapour_pressure_over_ice(temperature: float) -> float:
    return _look_up(_OVER_ICE, temperature)[0]


@inline
def over_water(temperature: float, pressure: float) -> tuple[float, float]:
    """Return the specific humidity at saturation, and its change per kelvin."""
    vapour, slope = _look_up(_OVER_WATER, temperature)
    return _as_humidity(vapour, slope, pressure)


@inline
def over_ice(temperature: float, pressure: float) -> tuple[float, float]:
    """Return the same over ice."""
    vapour, slope = _look_up(_OVER_ICE, temperature)
    return _as_humidity(vapour, slope, pressure)


@inline
def liquid_water_temperature(temperature: float, liquid: float, ice: float) -> float:
    """Return Tl, the temperature that the air would have if its cloud evaporated."""
    return temperature - VAPORISATION / CP_DRY * liquid - SUBLIMATION / CP_DRY * ice


@inline
def virtual_temperature(temperature: float, humidity: float, condensate: float) -> float:
    return temperature * (1.0 + VIRTUAL * humidity - condensate)


@inline
def saturation_adjustment(
    cloudless: float, water: float, pressure: float, frozen: float
) -> tuple[float, float]:
    """Return the temperature and the condensate of a uniform parcel with this Tl and total water.

    The share `frozen` of the condensate is ice, and saturation is weighted likewise.
    """
    heating = (VAPORISATION + frozen * FUSION) / CP_DRY
    condensate = 0.0
    for _ in range(8):  # Newton's method
        temperature = cloudless + heating * condensate
        saturated, slope = over_water(temperature, pressure)
        if frozen > 0.0:
            on_ice, slope_on_ice = over_ice(temperature, pressure)
            saturated += frozen * (on_ice - saturated)
            slope += frozen * (slope_on_ice - slope)
        change = max((water - condensate - saturated) / (1.0 + heating * slope), -condensate)
        condensate += change
        if abs(change) < 4e-5:  # 0.1 K, which leaves an error under 0.001 K
            break
    return cloudless + heating * condensate, condensate
