"""Interpolating and integrating profiles in the logarithm of pressure.

Profiles are shaped (column, level), top first. Below their last level, temperature follows
the standard lapse rate and all else is constant; above their first, all is constant.
"""

import numpy as np

from ccam.atmosphere.thermodynamics import LAPSE_EXPONENT
from ccam.constants import GRAVITY, R_DRY
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import log, power
from ccam.kernels.intrinsics import lane_count, load, scratch, store
from ccam.kernels.threads import Part, share, threaded


class Interpolation:
    """From the levels at `pressure` to the `wanted` pressures, which are shaped (column, any)."""

    def __init__(self, pressure: Array, wanted: Array) -> None:
        self._pressure, self._wanted = (
            np.require(each, np.float64, ["C", "W"]) for each in (pressure, wanted)
        )
        self._above, self._fraction = np.empty(wanted.shape, np.int32), np.empty(wanted.shape)
        _locate(self._pressure, self._wanted, self._above, self._fraction)

    def of(self, values: Array) -> Array:
        result = np.empty(self._wanted.shape)
        _blend(self._above, self._fraction, _plain(values), result)
        return result

    def of_temperature(self, temperature: Array) -> Array:
        result = self.of(temperature)
        _lapse_below(self._pressure, self._wanted, result)
        return result

    def height_above_lowest(self, virtual: Array) -> Array:
        result = self.of_temperature(virtual)
        _integrate(self._pressure, _plain(virtual), self._wanted, self._above, result)
        return R_DRY / GRAVITY * result


def interpolate(pressure: Array, values: Array, wanted: Array) -> Array:
    return Interpolation(pressure, wanted).of(values)


def interpolate_temperature(pressure: Array, temperature: Array, wanted: Array) -> Array:
    return Interpolation(pressure, wanted).of_temperature(temperature)


def height_above_lowest(pressure: Array, virtual: Array, wanted: Array) -> Array:
    """Return the heights of the wanted pressures above the profile's lowest level."""
    return Interpolation(pressure, wanted).height_above_lowest(virtual)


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


def _plain(values: Array) -> Array:
    return np.require(values, np.float32 if values.dtype == np.float32 else np.float64, ["C", "W"])


@threaded
def _locate(part: Part, pressure: Array, wanted: Array, above: Indices, fraction: Array) -> None:
    """Find the level at or above each pressure, or else the first, and the way on to the next."""
    last, count = pressure.shape[1] - 1, wanted.shape[1]
    room = (count + lane_count(fraction),)
    way, gap = scratch(room, fraction), scratch(room, fraction)
    for c in share(part, len(wanted)):
        k = 0
        for w in range(count):
            there = wanted[c, w]
            while k > 0 and pressure[c, k] > there:
                k -= 1
            while k < last and pressure[c, k + 1] <= there:
                k += 1
            above[c, w], way[w], gap[w], upper = k, 1.0, 2.0, pressure[c, k]
            if k < last and not there <= upper:
                way[w], gap[w] = there / upper, pressure[c, k + 1] / upper
        _take_logs(way, count)
        _take_logs(gap, count)
        for w in range(count):
            fraction[c, w] = way[w] / gap[w]


@inline
def _take_logs(ratios: Array, count: int) -> None:
    """Take them a register at a time, which needs room for one more. A gap stays a gap."""
    for first in range(0, count, lane_count(ratios)):
        lanes = load(ratios, (first,))
        store(ratios, (first,), log(lanes) + 0.0 * lanes)


@threaded
def _blend(part: Part, above: Indices, fraction: Array, values: Array, result: Array) -> None:
    for c in share(part, len(result)):
        for w in range(result.shape[1]):
            k, way = above[c, w], fraction[c, w]
            upper, lower = np.float64(values[c, k]), np.float64(values[c, k + (way > 0.0)])
            result[c, w] = upper + way * (lower - upper)


@threaded
def _lapse_below(part: Part, pressure: Array, wanted: Array, temperature: Array) -> None:
    for c in share(part, len(wanted)):
        for w in range(wanted.shape[1]):
            if wanted[c, w] > pressure[c, -1]:
                temperature[c, w] *= power(wanted[c, w] / pressure[c, -1], LAPSE_EXPONENT)


@threaded
def _integrate(
    part: Part, pressure: Array, virtual: Array, wanted: Array, above: Indices, result: Array
) -> None:
    """Replace the temperatures in `result` by their integral over -ln p."""
    at_levels, last = scratch(pressure.shape[1:], result), pressure.shape[1] - 1
    depths = scratch((last + wanted.shape[1] + lane_count(result),), result)
    for c in share(part, len(wanted)):
        for k in range(last):
            depths[k] = pressure[c, k + 1] / pressure[c, k]
        for w in range(wanted.shape[1]):
            depths[last + w] = pressure[c, above[c, w]] / wanted[c, w]
        _take_logs(depths, last + wanted.shape[1])
        for k in range(last - 1, -1, -1):
            mean = 0.5 * (np.float64(virtual[c, k]) + virtual[c, k + 1])
            at_levels[k] = at_levels[k + 1] + mean * depths[k]
        for w in range(wanted.shape[1]):
            there, k = result[c, w], above[c, w]
            if wanted[c, w] > pressure[c, last]:
                result[c, w] = (virtual[c, last] - there) / LAPSE_EXPONENT
            else:
                result[c, w] = at_levels[k] + 0.5 * (there + virtual[c, k]) * depths[last + w]
