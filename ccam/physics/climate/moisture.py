"""The suite's one set of moist constants and saturation curves.

There is one heat capacity, and latent heats are constant. So every scheme can keep the column's
integral of cp T + Lv q - Lf qi + K, which is also cp Tl + Lv qt + K. The formulas take
numbers or lanes.
"""

from ccam.atmosphere.thermodynamics import EPSILON
from ccam.constants import CP_DRY, LATENT_HEAT, VIRTUAL
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, anywhere, where

VAPORISATION = LATENT_HEAT
FUSION = 3.337e5
SUBLIMATION = VAPORISATION + FUSION
FREEZING = 273.15
HOMOGENEOUS_FREEZING = 235.15
WATER_DENSITY, ICE_DENSITY = 1000.0, 917.0
STEFAN_BOLTZMANN = 5.670374e-8
KARMAN = 0.4

# Murphy and Koop's (2005) equations 7 and 10, as polynomials for ln e in 235 K/T - 1, with no table
# to look up. They agree within 2e-4 from 195 to 335 K. The curve over water has two pieces.
_COLDEST, _JOIN, _WARMEST = 150.0, 235.0, 360.0
_ICE = (2.760576, -26.17338, 0.05165, 0.53852, -0.72354, 0.43508)
_COLD_WATER = (3.130517, -23.9776, -5.05615, -0.96851, 42.75393, -57.01131)
_WATER = (3.130517, -23.99681, -4.1222, -9.3759, -37.26823, -44.93097)


@inline
def _curve(fit: tuple[Lanes, ...], temperature: Lanes) -> tuple[Lanes, Lanes]:
    """Return the vapour pressure, and its change per kelvin."""
    ratio = _JOIN / minimum(maximum(temperature, _COLDEST), _WARMEST)
    x, (a, b, c, d, e, f) = ratio - 1.0, fit
    vapour = exp(a + b * x + x * x * (c + d * x + x * x * (e + f * x)))
    rise = b + x * (2.0 * c + x * (3.0 * d + x * (4.0 * e + x * (5.0 * f))))
    return vapour, -1.0 / _JOIN * ratio * ratio * rise * vapour


@inline
def _water_curve(temperature: Lanes) -> tuple[Lanes, Lanes]:
    return _curve(where(temperature > _JOIN, _WATER, _COLD_WATER), temperature)


@inline
def _ice_curve(temperature: Lanes) -> tuple[Lanes, Lanes]:
    """Above freezing, it is that over water."""
    return _curve(where(temperature > FREEZING, _WATER, _ICE), temperature)


@inline
def _as_humidity(vapour: Lanes, slope: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    boils = vapour > 0.5 * pressure  # near the top
    vapour, slope = where(boils, (0.5 * pressure, 0.0), (vapour, slope))
    inverse = 1.0 / (pressure - (1.0 - EPSILON) * vapour)
    return EPSILON * vapour * inverse, EPSILON * slope * pressure * inverse * inverse


@inline
def vapour_pressure_over_water(temperature: Lanes) -> Lanes:
    return _water_curve(temperature)[0]


@inline
def vapour_pressure_over_ice(temperature: Lanes) -> Lanes:
    return _ice_curve(temperature)[0]


@inline
def over_water(temperature: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """Return the specific humidity at saturation, and its change per kelvin."""
    vapour, slope = _water_curve(temperature)
    return _as_humidity(vapour, slope, pressure)


@inline
def over_ice(temperature: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """Return the same over ice."""
    vapour, slope = _ice_curve(temperature)
    return _as_humidity(vapour, slope, pressure)


@inline
def liquid_water_temperature(temperature: Lanes, liquid: Lanes, ice: Lanes) -> Lanes:
    """Return Tl, the temperature that the air would have if its cloud evaporated."""
    return temperature - VAPORISATION / CP_DRY * liquid - SUBLIMATION / CP_DRY * ice


@inline
def virtual_temperature(temperature: Lanes, humidity: Lanes, condensate: Lanes) -> Lanes:
    return temperature * (1.0 + VIRTUAL * humidity - condensate)


@inline
def saturation_adjustment(
    cloudless: Lanes, water: Lanes, pressure: Lanes, frozen: Lanes, condensate: Lanes, wanted: Mask
) -> tuple[Lanes, Lanes]:
    """Return the temperature and the condensate of uniform parcels with this Tl and total water.

    The share `frozen` of the condensate is ice, and saturation is weighted likewise. `condensate`
    is a first guess.
    """
    heating = (VAPORISATION + frozen * FUSION) * (1.0 / CP_DRY)
    for _ in range(8):  # Newton's method
        temperature = cloudless + heating * condensate
        saturated, slope = over_water(temperature, pressure)
        if anywhere(frozen > 0.0):
            on_ice, slope_on_ice = over_ice(temperature, pressure)
            saturated += frozen * (on_ice - saturated)
            slope += frozen * (slope_on_ice - slope)
        change = maximum((water - condensate - saturated) / (1.0 + heating * slope), -condensate)
        condensate += where(wanted, change, 0.0)
        wanted &= abs(change) > 1e-4  # 0.25 K, which leaves an error under 0.003 K
        if not anywhere(wanted):
            break
    return cloudless + heating * condensate, condensate
