"""Saturation of water vapour, and the standard atmosphere."""

import math

import numpy as np

from ccam.constants import GRAVITY, LAPSE_RATE, LATENT_HEAT, R_DRY, R_VAPOUR
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline

LAPSE_EXPONENT = R_DRY * LAPSE_RATE / GRAVITY
"""With the standard lapse rate, temperature goes as pressure to this power."""

EPSILON = R_DRY / R_VAPOUR
TRIPLE_POINT = 273.16
SEA_FREEZING = 271.35


@inline
def saturation(temperature: float, pressure: float) -> tuple[float, float]:
    """Return the physics' saturation specific humidity, and its change per kelvin.

    This is the Clausius-Clapeyron law over water, with constant latent heat.
    """
    growth = LATENT_HEAT / R_VAPOUR
    vapour = 610.78 * math.exp(growth * (1.0 / TRIPLE_POINT - 1.0 / temperature))
    humidity = EPSILON * vapour / pressure
    return humidity, humidity * growth / (temperature * temperature)


def saturation_over_water(temperature: Array) -> Array:
    """Return the vapour pressure in pascals (Buck 1981)."""
    return 611.21 * np.exp(17.502 * (temperature - TRIPLE_POINT) / (temperature - 32.19))


def reported_saturation(temperature: Array, pressure: Array) -> Array:
    """Return the specific humidity that reanalyses call 100 % relative humidity.

    That is over water above freezing, over ice below -23 °C, and a blend between (Tetens).
    """
    celsius = temperature - TRIPLE_POINT
    water = saturation_over_water(temperature)
    ice = 611.21 * np.exp(22.587 * celsius / (temperature + 0.7))
    liquid = np.clip(1.0 + celsius / 23.0, 0.0, 1.0) ** 2
    vapour = np.minimum(ice + liquid * (water - ice), 0.5 * pressure)
    return EPSILON * vapour / (pressure - (1.0 - EPSILON) * vapour)


def standard_temperature(pressure: Array) -> Array:
    """Return the temperature of the 1976 standard atmosphere, up to its stratopause."""
    hectopascals = np.log([1.109, 8.680, 54.75, 226.3])
    stratosphere = np.interp(np.log(pressure / 100), hectopascals, [270.65, 228.65, 216.65, 216.65])
    return np.maximum(288.15 * (pressure / 101_325.0) ** LAPSE_EXPONENT, stratosphere)


def standard_pressure(height: Array) -> Array:
    """Return the pressure at a height in that atmosphere's troposphere."""
    return 101_325.0 * (1.0 - LAPSE_RATE * height / 288.15) ** (1.0 / LAPSE_EXPONENT)
