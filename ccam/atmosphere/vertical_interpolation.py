"""Interpolating and integrating profiles in the logarithm of pressure.

Profiles are shaped (column, level), top first. Below their last level, temperature follows
the standard lapse rate and all else is constant; above their first, all is constant.
"""

import math

import numpy as np

from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import GRAVITY, R_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import scratch
from ccam.kernels.threads import Part, share, threaded


def interpolate(pressure: Array, values: Array, wanted: Array) -> Array:
    """Return the values at the wanted pressures, which are shaped (column, any)."""
    result = np.empty(wanted.shape)
    _interpolate(*_plain(pressure, values, wanted), 0.0, result)
    return result


def interpolate_temperature(pressure: Array, temperature: Array, wanted: Array) -> Array:
    result = np.empty(wanted.shape)
    _interpolate(*_plain(pressure, temperature, wanted), LAPSE_EXPONENT, result)
    return result


def height_above_lowest(pressure: Array, virtual: Array, wanted: Array) -> Array:
    """Return the heights of the wanted pressures above the profile's lowest level."""
    result = np.empty(wanted.shape)
    _integrate(*_plain(pressure, virtual, wanted), result)
    return R_DRY / GRAVITY * result


def height_between(pressure: Array, virtual: Array, bottom: Array, top: Array) -> Array:
    """Return the thickness in metres between two pressures in each column."""
    heights = height_above_lowest(pressure, virtual, np.stack([bottom, top], axis=1))
    return heights[:, 1] - heights[:, 0]


def pressure_at_height(
    pressure: Array, virtual: Array, known_pressure: Array, known_height: Array, height: Array
) -> Array:
    """Return the pressure at a height in each column, given the height of one other pressure."""
    guess = known_pressure
    for _ in range(5):  # Newton's method in ln p, in which height is nearly linear
        too_high = known_height + height_between(pressure, virtual, known_pressure, guess) - height
        temperature = interpolate_temperature(pressure, virtual, guess[:, None])[:, 0]
        guess = guess * np.exp(GRAVITY * too_high / (R_DRY * temperature))
    return guess


def _plain(*arrays: Array) -> tuple[Array, Array, Array]:
    pressure, values, wanted = (np.require(each, np.float64, ["C", "W"]) for each in arrays)
    return pressure, values, wanted


@inline
def _value_at(pressure: Array, values: Array, wanted: float, power: float) -> tuple[float, int]:
    """Return the value, and the level below it or else the last."""
    above = 0
    for level in pressure:
        above += level < wanted
    if above == len(pressure):
        return values[-1] * (wanted / pressure[-1]) ** power, above - 1
    if above == 0 or wanted == pressure[above]:
        return values[above], above
    upper = pressure[above - 1]
    fraction = math.log(wanted / upper) / math.log(pressure[above] / upper)
    return values[above - 1] + fraction * (values[above] - values[above - 1]), above


@threaded
def _interpolate(
    part: Part, pressure: Array, values: Array, wanted: Array, power: float, result: Array
) -> None:
    for c in share(part, len(wanted)):
        for w in range(wanted.shape[1]):
            result[c, w] = _value_at(pressure[c], values[c], wanted[c, w], power)[0]


@threaded
def _integrate(part: Part, pressure: Array, virtual: Array, wanted: Array, result: Array) -> None:
    """Find the integral of temperature over -ln p."""
    at_levels = scratch(pressure.shape[1:], result)
    for c in share(part, len(wanted)):
        for k in range(len(at_levels) - 2, -1, -1):
            depth = math.log(pressure[c, k + 1] / pressure[c, k])
            at_levels[k] = at_levels[k + 1] + 0.5 * (virtual[c, k] + virtual[c, k + 1]) * depth
        for w in range(wanted.shape[1]):
            there, k = _value_at(pressure[c], virtual[c], wanted[c, w], LAPSE_EXPONENT)
            if wanted[c, w] > pressure[c, k]:
                result[c, w] = (virtual[c, k] - there) / LAPSE_EXPONENT
            else:
                depth = math.log(pressure[c, k] / wanted[c, w])
                result[c, w] = at_levels[k] + 0.5 * (there + virtual[c, k]) * depth
