"""The gas optics, tabulated for given well-mixed gases so that all terms share their weights.

In `gas_optics` each band has its own axis of mixture. But with the well-mixed gases fixed, only
vapour and ozone vary. One table holds air without ozone, against its vapour. A second holds what
ozone adds, against the ratio that its bands depend on: to vapour below the tropopause, and to dry
air above.
"""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.elementary import log
from ccam.kernels.intrinsics import Lanes, load, maximum, pick, scratch, store
from ccam.physics.radiation.gas_optics import (
    COLDEST,
    LOG_HIGHEST_PRESSURE,
    LOG_PRESSURE_STEP,
    PRESSURES,
    TEMPERATURE_STEP,
    TEMPERATURES,
    TROPOPAUSE_ROW,
    GasTables,
    gas_optics,
)
from ccam.physics.radiation.profiles import TERMS, WIDTH, Profiles

# Nodes are even in the fourth root of a ratio. These are the last, below and above the tropopause.
_NODES = 32
_MOST_VAPOUR, _MOST_OZONE = (0.05, 1e-4), (0.5, 2e-5)

_ROWS = np.arange(PRESSURES + 1)
_IS_UPPER = _ROWS > TROPOPAUSE_ROW
ROW_PRESSURES = np.exp(LOG_HIGHEST_PRESSURE - LOG_PRESSURE_STEP * (_ROWS - _IS_UPPER))
ROW_PRESSURES[TROPOPAUSE_ROW : TROPOPAUSE_ROW + 2] *= 1.00001, 0.99999  # a row for each side

_SHAPE = (len(_ROWS), TEMPERATURES, _NODES)
_NEXT_NODE = 2 * WIDTH
_NEXT_TEMPERATURE = _NODES * _NEXT_NODE
_NEXT_PRESSURE = TEMPERATURES * _NEXT_TEMPERATURE
_PRESSURE, _TEMPERATURE, _VAPOUR, _OZONE = range(4)


class GasLookup(NamedTuple):
    """Flat, from (pressure, temperature, node, absorption or source, term), for a pascal of air."""

    is_shortwave: bool
    without_ozone: Array
    from_ozone: Array  # its absorption is for a unit of mole fraction


def tabulate(tables: GasTables, well_mixed: Array, gravity: float) -> GasLookup:
    """`well_mixed` holds a mole fraction for each gas, or a row of them for each pressure."""
    if tables.terms != WIDTH:
        raise ValueError(f"Only a distribution of {WIDTH} terms can be tabulated.")
    edges = np.tile(np.arange(_NODES + 1, dtype=np.float32), (len(_ROWS) * TEMPERATURES, 1))
    gases = _by_node(well_mixed[..., None, None, :], well_mixed.shape[-1])

    def optics(pressure: Array, temperature: Array, vapour: Array, ozone: Array) -> Array:
        p, t, h2o, o3 = map(_by_node, (pressure, temperature, vapour, ozone))
        result = aligned_zeros((*_SHAPE, 2, WIDTH), np.float32)
        air = Profiles(edges, edges, p, t, h2o, o3, gases, t, gravity)
        _fill(tables, air, result.reshape(-1, _NODES, 2, WIDTH))
        return result

    pressure, is_upper = ROW_PRESSURES[:, None, None], _IS_UPPER[:, None, None]
    temperature = COLDEST + TEMPERATURE_STEP * np.arange(TEMPERATURES)[None, :, None]
    nodes, none = np.linspace(0.0, 1.0, _NODES) ** 4, np.zeros(1)
    vapour = nodes * np.where(is_upper, *_MOST_VAPOUR[::-1])
    plain = optics(pressure, temperature, vapour, none)

    # The continuum is convex along every axis, so chords lie above it: on average, by two thirds
    # of what they do midway.
    midway = np.exp(_midway(np.log(pressure))), _midway(temperature), _midway(vapour)
    exact, chord = optics(*midway, none)[..., 0, :], _midway(plain[..., 0, :])
    plain[..., 0, :] *= 1.0 + (2.0 / 3.0) * (exact - chord) / np.maximum(chord, 1e-30)

    ratio = np.maximum(nodes, 0.1 * nodes[1]) * np.where(is_upper, *_MOST_OZONE[::-1])
    usual_ozone = 3e-8 * (1e5 / pressure) ** 1.2
    vapour = np.where(is_upper, 4e-6, np.minimum(usual_ozone / ratio, _MOST_VAPOUR[0]))
    ozone = np.where(is_upper, ratio, ratio * vapour)
    added = optics(pressure, temperature, vapour, ozone)
    added -= optics(pressure, temperature, vapour, none)
    added[..., 0, :] /= ozone[..., None].astype(np.float32)
    return GasLookup(tables.is_shortwave, plain.ravel(), added.ravel())


def _by_node(values: Array, *gases: int) -> Array:
    """Lay the table's nodes out as columns of air."""
    full = np.broadcast_to(values, _SHAPE + gases).reshape(-1, _NODES, *gases)
    return np.array(full, np.float32, order="C")


def _midway(values: Array) -> Array:
    """Average each node with the next on every axis, but not across the tropopause."""
    for axis, count in enumerate(values.shape[:3]):
        following = np.arange(1, count + 1)
        if axis == 0 and count > 1:
            following[TROPOPAUSE_ROW] = TROPOPAUSE_ROW
        values = 0.5 * (values + values.take(following, axis, mode="clip"))
    return values


@kernel
def _fill(tables: GasTables, air: Profiles, result: Array) -> None:
    gas = scratch((2, _NODES, 2 * WIDTH), result)
    for c in range(len(result)):
        gas_optics(tables, air, c, gas[0], gas[1])
        for k in range(_NODES):
            for which in range(2):
                store(result, (c, k, which, 0), load(gas, (which, k, 0), TERMS))


@inline
def _within(position: float, most: float) -> float:
    """Return zero for a position that is not a number."""
    position = position if position > 0.0 else 0.0
    return position if position < most else most


@inline
def _on_even_axis(position: float, count: int) -> tuple[float, float]:
    """Return the node below, and the weight of the next."""
    node = np.floor(_within(position, count - 2.0))
    return node, _within(position - node, 1.0)


@inline
def _on_ratio_axis(share: float) -> tuple[float, float]:
    """The weight is linear in the ratio itself, and grows on beyond the last node."""
    fourth_power = (_NODES - 1.0) ** 4 * _within(share, 1e6)
    node = np.floor(_within(np.sqrt(np.sqrt(fourth_power)), _NODES - 2.0))
    return node, (fourth_power - node**4) / ((node + 1.0) ** 4 - node**4)


@inline
def _locate(air: Profiles, c: int, starts: Array, weights: Array) -> None:
    for k in range(air.pressure.shape[1]):
        pressure, vapour, ozone = air.pressure[c, k], air.vapour[c, k], air.ozone[c, k]
        height = (LOG_HIGHEST_PRESSURE - log(pressure)) * (1.0 / LOG_PRESSURE_STEP)
        p, weights[_PRESSURE, k] = _on_even_axis(height, PRESSURES)
        warmth = (air.temperature[c, k] - COLDEST) * (1.0 / TEMPERATURE_STEP)
        t, weights[_TEMPERATURE, k] = _on_even_axis(warmth, TEMPERATURES)
        is_upper = p >= TROPOPAUSE_ROW
        per_vapour = 1.0 / _MOST_VAPOUR[1] if is_upper else 1.0 / _MOST_VAPOUR[0]
        most_ozone = _MOST_OZONE[1] if is_upper else _MOST_OZONE[0] * vapour
        moist, weights[_VAPOUR, k] = _on_ratio_axis(vapour * per_vapour)
        rich, weights[_OZONE, k] = _on_ratio_axis(_within(ozone / most_ozone, 1.0))
        row = ((p + is_upper) * TEMPERATURES + t) * _NODES
        starts[0, k], starts[1, k] = row + moist, row + rich


@inline
def _between(table: Array, start: int, step: int, weight: float) -> Lanes:
    low = load(table, (start,), TERMS)
    return low + weight * (load(table, (start + step,), TERMS) - low)


@inline
def _interpolate(table: Array, start: int, p: float, t: float, ratio: float) -> Lanes:
    one = np.float32(1.0)
    result = (one - p) * (one - t) * _between(table, start, _NEXT_NODE, ratio)
    result += (one - p) * t * _between(table, start + _NEXT_TEMPERATURE, _NEXT_NODE, ratio)
    start += _NEXT_PRESSURE
    result += p * (one - t) * _between(table, start, _NEXT_NODE, ratio)
    return result + p * t * _between(table, start + _NEXT_TEMPERATURE, _NEXT_NODE, ratio)


@kernel
def look_up(lookup: GasLookup, air: Profiles, c: int, absorption: Array, source: Array) -> None:
    """Find what `gas_optics` does."""
    levels, plain, added = air.pressure.shape[1], lookup.without_ozone, lookup.from_ozone
    starts, weights = scratch((2, levels), plain), scratch((4, levels), plain)
    _locate(air, c, starts, weights)
    for k in range(levels):
        i, j = _NEXT_NODE * int(pick(starts, (0, k))), _NEXT_NODE * int(pick(starts, (1, k)))
        p, t = pick(weights, (_PRESSURE, k)), pick(weights, (_TEMPERATURE, k))
        moist, rich = pick(weights, (_VAPOUR, k)), pick(weights, (_OZONE, k))
        pascals = air.interface_pressure[c, k + 1] - air.interface_pressure[c, k]
        depth = _interpolate(plain, i, p, t, moist)
        depth += air.ozone[c, k] * _interpolate(added, j, p, t, rich)
        store(absorption, (k, 0), pascals * maximum(depth, 0.0))
        # What hardly changes with pressure and temperature is taken at their nearest node.
        nearest = WIDTH + (p > 0.5) * _NEXT_PRESSURE + (t > 0.5) * _NEXT_TEMPERATURE
        moist = min(moist, 1.0)  # beyond the table, these could turn negative
        if lookup.is_shortwave:
            other = pascals * _between(plain, i + nearest, _NEXT_NODE, moist)
        else:
            other = _interpolate(plain, i + WIDTH, p, t, moist)
            other += _between(added, j + nearest, _NEXT_NODE, rich)
        store(source, (k, 0), other)


@inline
def find_gas_optics(
    tables: GasTables, lookup: GasLookup | None, air: Profiles, c: int, result: Array
) -> None:
    if lookup is None:
        gas_optics(tables, air, c, result[0], result[1])
    else:
        look_up(lookup, air, c, result[0], result[1])
