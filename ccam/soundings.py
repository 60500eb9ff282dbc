"""Interpolating and integrating profiles in the logarithm of pressure.

Profiles are shaped (column, level), top first. Below their last level, temperature follows
the standard lapse rate and all else is constant; above their first, all is constant.
"""

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import kernel
from ccam.constants import GRAVITY, LAPSE_RATE, R_DRY
from ccam.thermodynamics import LAPSE_EXPONENT


def interpolate(pressure: Array, values: Array, wanted: Array) -> Array:
    """Return the values at the wanted pressures, which are shaped (column, any)."""
    upper, lower = _levels_around(pressure, wanted)
    p0, p1, v0, v1 = (_take(field, at) for field in (pressure, values) for at in (upper, lower))
    span = np.where(upper == lower, np.inf, np.log(p1 / p0))
    return v0 + (v1 - v0) * (np.log(wanted / p0) / span)


def interpolate_temperature(pressure: Array, temperature: Array, wanted: Array) -> Array:
    warming = np.maximum(wanted / pressure[:, -1:], 1.0) ** LAPSE_EXPONENT
    return interpolate(pressure, temperature, wanted) * warming


def height_above_lowest(pressure: Array, virtual: Array, wanted: Array) -> Array:
    """Return the heights of the wanted pressures above the profile's lowest level."""
    layers = 0.5 * (virtual[:, 1:] + virtual[:, :-1]) * np.log(pressure[:, 1:] / pressure[:, :-1])
    at_levels = np.zeros(pressure.shape)
    at_levels[:, :-1] = np.cumsum(layers[:, ::-1], axis=1)[:, ::-1]

    _, lower = _levels_around(pressure, wanted)
    there, start = interpolate_temperature(pressure, virtual, wanted), _take(virtual, lower)
    within = _take(at_levels, lower) + 0.5 * (there + start) * np.log(
        _take(pressure, lower) / wanted
    )
    return np.where(
        wanted > pressure[:, -1:], (start - there) / LAPSE_RATE, R_DRY / GRAVITY * within
    )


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


def _take(field: Array, levels: Indices) -> Array:
    return np.take_along_axis(field, levels, axis=1)


def _levels_around(pressure: Array, wanted: Array) -> tuple[Indices, Indices]:
    """Return the levels above and below each wanted pressure: the same one beyond either end."""
    count = np.empty(wanted.shape, np.int64)
    pressure, wanted = (np.ascontiguousarray(p, np.float64) for p in (pressure, wanted))
    _count_above(pressure, wanted, count)
    return np.maximum(count - 1, 0), np.minimum(count, pressure.shape[1] - 1)


@kernel
def _count_above(pressure: Array, wanted: Array, count: Indices) -> None:
    for c in range(wanted.shape[0]):
        for w in range(wanted.shape[1]):
            above = 0
            for k in range(pressure.shape[1]):
                above += pressure[c, k] < wanted[c, w]
            count[c, w] = above
