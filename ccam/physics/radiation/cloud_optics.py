"""The sizes of droplets and ice crystals, and their optical depths from RRTMGP's tables."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, log, power
from ccam.kernels.intrinsics import Lanes, load, maximum, minimum
from ccam.physics.radiation.gas_optics import bracket, padded_terms
from ccam.physics.radiation.profiles import TERMS, Clouds

EXTINCTION, SCATTERING, FORWARD = 0, 1, 2  # the last is scattering times its asymmetry
ABSORPTION = 0  # the longwave's only property

# The tables' effective radii, in metres.
_SMALLEST_DROPLET, _DROPLET_STEP = 2.5e-6, 1e-6
_SMALLEST_CRYSTAL, _CRYSTAL_STEP = 5e-6, 5e-6

_WATER_DENSITY = 1000.0
_DISPERSION = 0.75  # the cube of the mean volume radius over the effective radius


class CloudTables(NamedTuple):
    """Cross-sections in m²/kg, shaped (radius, property, term)."""

    liquid: Array
    ice: Array


def cloud_tables(data: Mapping[str, Array]) -> CloudTables:
    return CloudTables(padded_terms(data["liquid"]), padded_terms(data["ice"]))


@inline
def droplet_radius(water_content: Lanes, number: Lanes) -> Lanes:
    """Martin et al. (1994), from kg and droplets in a cubic metre of cloud."""
    volume = water_content / (_WATER_DENSITY * _DISPERSION * number)
    return maximum(power(0.75 / math.pi * volume, 1.0 / 3.0), 4e-6)


@inline
def crystal_radius(ice_content: Lanes, temperature: Lanes) -> Lanes:
    """Sun and Rikus (1999), as revised by Sun (2001), from kg in a cubic metre of cloud."""
    log_grams = log(1e3 * ice_content + 1e-12)
    a, b = 45.8966 * exp(0.2214 * log_grams), 0.7957 * exp(0.2535 * log_grams)
    size = (1.2351 + 0.0105 * (temperature - 273.15)) * (a + b * (temperature - 83.15))
    return 0.64952e-6 * minimum(maximum(size, 30.0), 155.0)


@inline
def _cross_section(table: Array, position: float, which: int, j: int) -> Lanes:
    i, weight = bracket(position, len(table))
    low = load(table, (i, which, j), TERMS)
    return low + weight * (load(table, (i + 1, which, j), TERMS) - low)


@inline
def cloud_depth(tables: CloudTables, clouds: Clouds, c: int, k: int, which: int, j: int) -> Lanes:
    """Return one kind of optical depth within a layer's cloud, for the terms from `j`."""
    droplet = (clouds.liquid_radius[c, k] - _SMALLEST_DROPLET) * (1.0 / _DROPLET_STEP)
    crystal = (clouds.ice_radius[c, k] - _SMALLEST_CRYSTAL) * (1.0 / _CRYSTAL_STEP)
    liquid = clouds.liquid_path[c, k] * _cross_section(tables.liquid, droplet, which, j)
    return liquid + clouds.ice_path[c, k] * _cross_section(tables.ice, crystal, which, j)
