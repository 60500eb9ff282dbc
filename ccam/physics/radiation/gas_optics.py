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
from ccam.kernels.intrinsics import EIGHT, Lanes, load, pick, scratch, store
from ccam.physics.radiation.profiles import (
    DRY_AIR_MOLAR_MASS,
    GASES,
    WATER_MOLAR_MASS,
    WIDTH,
    Profiles,
)

# The tables' axes.
_LOG_HIGHEST_PRESSURE, _LOG_PRESSURE_STEP, _PRESSURES = math.log(109663.316), 0.2, 59
_COLDEST, _TEMPERATURE_STEP, _TEMPERATURES = 160.0, 15.0, 14
_MIXTURES = 9
_TROPOPAUSE = 9948.4316

_DRY_AIR, _VAPOUR, _OZONE, _GAS_COUNT = 0, 1, 2, len(GASES)


class GasTables(NamedTuple):
    """Cross-sections are in m²/mol. A group is up to eight terms of one band."""

    terms: int
    first_term: Indices  # (group)
    key_gases: Indices  # (region, group, 2)
    reference_ratio: Array  # (region, group, temperature): of the key gases where η is a half
    major: Array  # (pressure, temperature, η, term)
    planck_fraction: Array  # likewise: each term's share of its band's emission. Longwave only
    rayleigh: Array  # (region, temperature, η, term). Shortwave only
    minor: Array  # (region, absorber, temperature, η, term)
    minor_rules: Indices  # (absorber, 4): see `_minor_amount`
    minor_count: Indices  # (region, group)
    minors_of_group: Indices  # (region, group, absorber): those that act come first


def padded_terms(values: Array) -> Array:
    """Return a float32 copy with room for lanes that start at the last term."""
    result = aligned_zeros((*values.shape[:-1], values.shape[-1] + WIDTH), np.float32)
    result[..., :-WIDTH] = values
    return result


def gas_tables(data: Mapping[str, Array]) -> GasTables:
    band, minor = data["band"], data["minor"]
    place_in_band = np.arange(len(band)) - np.searchsorted(band, band)
    first = np.flatnonzero(place_in_band % len(EIGHT) == 0)
    acts = np.logical_or.reduceat(minor.any(axis=(2, 3)), first, axis=-1).swapaxes(1, 2)
    absent = np.zeros((0, 0, 0, 0))
    return GasTables(
        terms=len(band),
        first_term=np.ascontiguousarray(first),
        key_gases=np.ascontiguousarray(data["key_gases"][:, band[first]], np.int64),
        reference_ratio=np.ascontiguousarray(data["reference_ratio"][:, band[first]], np.float64),
        major=padded_terms(data["major"]),
        planck_fraction=padded_terms(data.get("planck_fraction", absent)),
        rayleigh=padded_terms(data.get("rayleigh", absent)),
        minor=padded_terms(minor),
        minor_rules=np.ascontiguousarray(data["minor_rules"], np.int64),
        minor_count=np.ascontiguousarray(acts.sum(axis=-1)),
        minors_of_group=np.ascontiguousarray(np.argsort(~acts, kind="stable")),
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
        amounts[gas] = dry * air.well_mixed[min(c, len(air.well_mixed) - 1), k, gas - _OZONE - 1]


@inline
def _minor_amount(rule: Indices, amounts: Array, density: float, per_mole: float) -> float:
    """Absorption by collisions grows with the density of a partner gas, or of all but that gas."""
    gas, is_collisional, partner, is_complement = rule[0], rule[1], rule[2], rule[3]
    if not is_collisional:
        return float(amounts[gas])
    share = amounts[partner] * per_mole if partner else 1.0
    return float(amounts[gas] * density * (1.0 - share if is_complement else share))


@inline
def _between(table: Array, index: tuple[int, ...], next_index: tuple[int, ...], w: float) -> Lanes:
    low = load(table, index, EIGHT)
    return low + w * (load(table, next_index, EIGHT) - low)


@inline
def _at_mixture(table: Array, i: int, t: int, m: int, w: float, j: int) -> Lanes:
    return _between(table, (i, t, m, j), (i, t, m + 1, j), w)


@kernel
def gas_optics(tables: GasTables, air: Profiles, c: int, absorption: Array, source: Array) -> None:
    """Find a column's optical depths of absorption, shaped (level, term).

    `source` gets the Planck fractions in the longwave, and Rayleigh's depths in the shortwave.
    """
    amounts = scratch((_GAS_COUNT,), tables.reference_ratio)
    minor_amounts = scratch((len(tables.minor_rules),), absorption)
    for k in range(air.pressure.shape[1]):
        pressure, temperature = air.pressure[c, k], air.temperature[c, k]
        region = int(pressure < _TROPOPAUSE)
        height = (_LOG_HIGHEST_PRESSURE - math.log(pressure)) / _LOG_PRESSURE_STEP
        p, p_weight = bracket(height, _PRESSURES)
        p += region  # the tropopause has a row for each side
        cold, t_weight = bracket((temperature - _COLDEST) / _TEMPERATURE_STEP, _TEMPERATURES)

        _fill_amounts(air, c, k, amounts)
        moles, density = amounts[_DRY_AIR] + amounts[_VAPOUR], 0.01 * pressure / temperature
        for i in range(len(minor_amounts)):
            minor_amounts[i] = _minor_amount(tables.minor_rules[i], amounts, density, 1.0 / moles)

        for group in range(len(tables.first_term)):
            j = pick(tables.first_term, (group,))
            first = pick(amounts, (pick(tables.key_gases, (region, group, 0)),))
            second = pick(amounts, (pick(tables.key_gases, (region, group, 1)),))
            depth = other = 0.0 * load(tables.major, (p, cold, 0, j), EIGHT)
            for t, weight in ((cold, 1.0 - t_weight), (cold + 1, t_weight)):
                mixture = first + pick(tables.reference_ratio, (region, group, t)) * second
                m, w = bracket((_MIXTURES - 1) * first / (mixture + 1e-30), _MIXTURES)
                below = _at_mixture(tables.major, p, t, m, w, j)
                above = _at_mixture(tables.major, p + 1, t, m, w, j)
                part = mixture * (below + p_weight * (above - below))
                for n in range(pick(tables.minor_count, (region, group))):
                    i = pick(tables.minors_of_group, (region, group, n))
                    low, high = (region, i, t, m, j), (region, i, t, m + 1, j)
                    part += pick(minor_amounts, (i,)) * _between(tables.minor, low, high, w)
                depth += weight * part
                if len(tables.rayleigh):
                    other += weight * moles * _at_mixture(tables.rayleigh, region, t, m, w, j)
                else:
                    below = _at_mixture(tables.planck_fraction, p, t, m, w, j)
                    above = _at_mixture(tables.planck_fraction, p + 1, t, m, w, j)
                    other += weight * (below + p_weight * (above - below))
            # Lanes beyond this group's terms are overwritten by the next group.
            store(absorption, (k, j), depth)
            store(source, (k, j), other)
