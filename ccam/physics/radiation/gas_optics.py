"""Absorption by gases, from terms of RRTMGP's k-distribution (Pincus et al. 2019).

Each band has two key gases, whose joint absorption is tabulated against pressure, temperature and
their mixture η. Minor gases and the vapour continuum add to it. The air above and below 99.5 hPa
has tables of its own. The terms of a band share their weights, so they are interpolated together.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import (
    EIGHT,
    Lanes,
    floor,
    load,
    maximum,
    minimum,
    pick,
    scratch,
    store,
)
from ccam.physics.radiation.profiles import (
    DRY_AIR_MOLAR_MASS,
    GASES,
    WATER_MOLAR_MASS,
    WIDTH,
    Profiles,
)

# The tables' axes.
LOG_HIGHEST_PRESSURE, LOG_PRESSURE_STEP, PRESSURES = math.log(109663.316), 0.2, 59
COLDEST, TEMPERATURE_STEP, TEMPERATURES = 160.0, 15.0, 14
_MIXTURES, _GROUP = 9, len(EIGHT)
_TROPOPAUSE, TROPOPAUSE_ROW = 9948.4316, 12

_DRY_AIR, _VAPOUR, _OZONE, _GAS_COUNT = 0, 1, 2, len(GASES)


# Tables are flat, since constant strides make the look-ups twice as fast.
_MINOR_ROW, _MAJOR_ROW = _GROUP, 2 * _GROUP
_NEXT_PRESSURE = TEMPERATURES * _MIXTURES * _MAJOR_ROW
_NEXT_ENTRY = TEMPERATURES * _MIXTURES * _MINOR_ROW

_NODE, _LOW_WEIGHT, _HIGH_WEIGHT, _AMOUNT = range(4)  # of a group's mixture
Mixture = tuple[int, float, float, float]


class GasTables(NamedTuple):
    """Cross-sections are in m²/mol. A group is up to eight terms of one band."""

    terms: int
    is_shortwave: bool
    first_term: Indices  # (group)
    key_gases: Array  # (region, first or second, gas, group): 1 for the key gas, or else 0
    reference_ratio: Array  # (region, temperature, group): of the key gases where η is a half
    major: Array  # (group, pressure, temperature, η, absorption or source, term)
    minor: Array  # (entry, temperature, η, term): an entry is one absorber in one group
    first_entry: Indices  # (region, group), and one more for the end
    absorber: Indices  # (entry)
    minor_rules: Indices  # (absorber, 4): see `_minor_amount`


def padded_terms(values: Array) -> Array:
    """Return a float32 copy with room for lanes that start at the last term."""
    result = aligned_zeros((*values.shape[:-1], values.shape[-1] + WIDTH), np.float32)
    result[..., :-WIDTH] = values
    return result


def _flat(values: Array) -> Array:
    result = aligned_zeros((values.size,), np.float32)
    result.reshape(values.shape)[:] = values
    return result


def gas_tables(data: Mapping[str, Array]) -> GasTables:
    band, is_shortwave = data["band"], "rayleigh" in data
    place_in_band = np.arange(len(band)) - np.searchsorted(band, band)
    first = np.flatnonzero(place_in_band % _GROUP == 0)
    members = np.minimum(first[:, None] + EIGHT, np.r_[first[1:], len(band)][:, None] - 1)

    if is_shortwave:
        is_upper = np.arange(PRESSURES + 1) > TROPOPAUSE_ROW
        source = data["rayleigh"][is_upper.astype(int)]
    else:
        source = data["planck_fraction"]
    major = np.stack([data["major"], source], axis=-2)[..., members]
    minor = data["minor"][..., members].transpose(0, 4, 1, 2, 3, 5)
    acts = np.asarray(minor.any(axis=(3, 4, 5)))  # (region, group, absorber)
    keys = data["key_gases"][:, band[first]].swapaxes(1, 2)
    return GasTables(
        terms=len(band),
        is_shortwave=is_shortwave,
        first_term=first.copy(),
        key_gases=padded_terms(keys[:, :, None] == np.arange(_GAS_COUNT)[:, None]),
        reference_ratio=padded_terms(data["reference_ratio"][:, band[first]].swapaxes(1, 2)),
        major=_flat(np.moveaxis(major, -2, 0)),
        minor=_flat(minor[acts]),
        first_entry=np.r_[0, acts.sum(axis=-1).cumsum()],
        absorber=acts.nonzero()[-1].copy(),
        minor_rules=np.array(data["minor_rules"], np.int64),
    )


@inline
def bracket(position: float, count: int) -> tuple[int, float]:
    """Return the node below a position on an axis, and the weight of the next, within its ends."""
    position = min(position, count - 1.0) if position > 0.0 else 0.0
    node = min(int(position), count - 2)
    return node, position - node


@inline
def _fill_amounts(air: Profiles, c: int, k: int, amounts: Array) -> None:
    """Find the moles of each gas over a square metre."""
    mass = (air.interface_pressure[c, k + 1] - air.interface_pressure[c, k]) / air.gravity
    dry = mass / (DRY_AIR_MOLAR_MASS + WATER_MOLAR_MASS * air.vapour[c, k])
    amounts[_DRY_AIR] = dry
    amounts[_VAPOUR] = dry * air.vapour[c, k]
    amounts[_OZONE] = dry * air.ozone[c, k]
    for gas in range(_OZONE + 1, _GAS_COUNT):
        amounts[gas] = dry * air.well_mixed[c, k, gas - _OZONE - 1]


@inline
def _minor_amount(rules: Indices, i: int, amounts: Array, density: float, per_mole: float) -> float:
    """Absorption by collisions grows with the density of a partner gas, or of all but that gas."""
    gas, is_collisional = pick(rules, (i, 0)), pick(rules, (i, 1))
    partner, is_complement = pick(rules, (i, 2)), pick(rules, (i, 3))
    if not is_collisional:
        return float(pick(amounts, (gas,)))
    share = pick(amounts, (partner,)) * per_mole if partner else 1.0
    return float(pick(amounts, (gas,)) * density * (1.0 - share if is_complement else share))


@inline
def _find_mixtures(
    tables: GasTables, amounts: Array, region: int, cold: int, t_weight: float, mixtures: Array
) -> None:
    """Place every group on the axis of η, at the colder and at the warmer node."""
    for group in range(0, len(tables.first_term), _GROUP):
        first = second = 0.0 * load(tables.key_gases, (region, 0, 0, group), EIGHT)
        for gas in range(_GAS_COUNT):
            first += amounts[gas] * load(tables.key_gases, (region, 0, gas, group), EIGHT)
            second += amounts[gas] * load(tables.key_gases, (region, 1, gas, group), EIGHT)
        for side in range(2):
            ratio = load(tables.reference_ratio, (region, cold + side, group), EIGHT)
            amount = first + ratio * second
            position = maximum((_MIXTURES - 1.0) * first / (amount + 1e-30), 0.0)
            node = minimum(floor(position), _MIXTURES - 2.0)
            weight = t_weight if side else 1.0 - t_weight
            store(mixtures, (group // _GROUP, side, _NODE, 0), node + (cold + side) * _MIXTURES)
            store(mixtures, (group // _GROUP, side, _LOW_WEIGHT, 0), weight * (node + 1 - position))
            store(mixtures, (group // _GROUP, side, _HIGH_WEIGHT, 0), weight * (position - node))
            store(mixtures, (group // _GROUP, side, _AMOUNT, 0), amount)


@inline
def _mixture(mixtures: Array, group: int, side: int) -> Mixture:
    block, lane = group >> 3, group & 7
    return (
        int(pick(mixtures, (block, side, _NODE, lane))),
        pick(mixtures, (block, side, _LOW_WEIGHT, lane)),
        pick(mixtures, (block, side, _HIGH_WEIGHT, lane)),
        pick(mixtures, (block, side, _AMOUNT, lane)),
    )


@inline
def _at_mixture(table: Array, start: int, row: int, mixture: Mixture) -> Lanes:
    start += row * int(mixture[_NODE])
    low, high = load(table, (start,), EIGHT), load(table, (start + row,), EIGHT)
    return mixture[_LOW_WEIGHT] * low + mixture[_HIGH_WEIGHT] * high


@inline
def _at_pressure(table: Array, start: int, weight: float, mixture: Mixture) -> Lanes:
    below = _at_mixture(table, start, _MAJOR_ROW, mixture)
    above = _at_mixture(table, start + _NEXT_PRESSURE, _MAJOR_ROW, mixture)
    return below + weight * (above - below)


@kernel
def gas_optics(tables: GasTables, air: Profiles, c: int, absorption: Array, source: Array) -> None:
    """Find a column's optical depths of absorption, shaped (level, term).

    `source` gets the Planck fractions in the longwave, and Rayleigh's depths in the shortwave.
    """
    groups, major, minor = len(tables.first_term), tables.major, tables.minor
    amounts, minor_amounts = (
        scratch((_GAS_COUNT,), major),
        scratch((len(tables.minor_rules),), major),
    )
    mixtures = scratch((groups // _GROUP + 1, 2, 4, _GROUP), major)
    for k in range(air.pressure.shape[1]):
        pressure, temperature = air.pressure[c, k], air.temperature[c, k]
        region = int(pressure < _TROPOPAUSE)
        height = (LOG_HIGHEST_PRESSURE - math.log(pressure)) / LOG_PRESSURE_STEP
        p, weight = bracket(height, PRESSURES)
        p += region  # the tropopause has a row for each side
        t, t_weight = bracket((temperature - COLDEST) / TEMPERATURE_STEP, TEMPERATURES)

        _fill_amounts(air, c, k, amounts)
        _find_mixtures(tables, amounts, region, t, t_weight, mixtures)
        moles, density = amounts[_DRY_AIR] + amounts[_VAPOUR], 0.01 * pressure / temperature
        for i in range(len(minor_amounts)):
            minor_amounts[i] = _minor_amount(tables.minor_rules, i, amounts, density, 1.0 / moles)

        for group in range(groups):
            cold, warm = _mixture(mixtures, group, 0), _mixture(mixtures, group, 1)
            start = (group * (PRESSURES + 1) + p) * _NEXT_PRESSURE
            depth = cold[_AMOUNT] * _at_pressure(major, start, weight, cold)
            depth += warm[_AMOUNT] * _at_pressure(major, start, weight, warm)
            other = _at_pressure(major, start + _GROUP, weight, cold)
            other += _at_pressure(major, start + _GROUP, weight, warm)
            i = region * groups + group
            for entry in range(pick(tables.first_entry, (i,)), pick(tables.first_entry, (i + 1,))):
                cross_section = _at_mixture(minor, entry * _NEXT_ENTRY, _MINOR_ROW, cold)
                cross_section += _at_mixture(minor, entry * _NEXT_ENTRY, _MINOR_ROW, warm)
                depth += pick(minor_amounts, (pick(tables.absorber, (entry,)),)) * cross_section
            # Lanes beyond this group's terms are overwritten by the next group.
            j = pick(tables.first_term, (group,))
            store(absorption, (k, j), depth)
            store(source, (k, j), other * moles if tables.is_shortwave else other)
