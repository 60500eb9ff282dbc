"""Sea ice of a fixed thickness, under snow, which conducts heat from the water below."""

import numpy as np

from ccam.atmosphere.thermodynamics import SEA_FREEZING
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import FREEZING, ICE_DENSITY
from ccam.physics.surface.conduction import Substrate, eliminate, flux_below
from ccam.physics.surface.layout import ICE_LAYERS, Record
from ccam.physics.surface.snow import ICE_HEAT_CAPACITY, SETTLED_DENSITY

NORTHERN_THICKNESS, SOUTHERN_THICKNESS = 1.8, 1.0  # m
# Two layers of snow and three of ice, for each metre of ice.
_THICKNESS = np.array([0.025, 0.075, 0.15, 0.35, 0.5])
# Floes range from nothing to twice the mean thickness, and the thin ones pass most of the heat
# (Hibler 1984; Fichefet and Morales Maqueda 1997).
_UNEVENNESS = 1.5
_RESISTANCE = _THICKNESS / (_UNEVENNESS * np.array([0.31, 0.31, 2.03, 2.03, 2.03]))
_CAPACITY = ICE_HEAT_CAPACITY * _THICKNESS * np.repeat([SETTLED_DENSITY, ICE_DENSITY], [2, 3])
_PONDED_ALBEDO, _THAWING_RANGE = 0.55, 1.5


def steady_profile(skin: Array) -> Array:
    depth = (np.cumsum(_RESISTANCE) - 0.5 * _RESISTANCE) / _RESISTANCE.sum()
    return skin[:, None] + (SEA_FREEZING - skin[:, None]) * depth


@inline
def ice_albedo(top_temperature: float, snow_albedo: float) -> float:
    cold = min(max((FREEZING - top_temperature) / _THAWING_RANGE, 0.0), 1.0)
    return _PONDED_ALBEDO + cold * (snow_albedo - _PONDED_ALBEDO)


@inline
def ice_substrate(site: Record, temperature: Array, layers: Array, seconds: float) -> Substrate:
    for k in range(ICE_LAYERS):
        layers[k].temperature = temperature[k]
        layers[k].capacity = _CAPACITY[k] * site.ice_thickness
        layers[k].resistance = 0.5 * _RESISTANCE[k] * site.ice_thickness
    return eliminate(layers, Substrate(SEA_FREEZING, 0.0), seconds)


@inline
def heat_ice(temperature: Array, layers: Array, flux: float, seconds: float) -> float:
    """Conduct a flux down. Return what the sea gets, through the base and as melt."""
    melt = 0.0
    for k in range(ICE_LAYERS):
        below = flux_below(layers[k], flux, FREEZING)
        unmelted = temperature[k] + seconds * (flux - below) / layers[k].capacity
        temperature[k] = min(unmelted, FREEZING)
        melt += (unmelted - temperature[k]) * layers[k].capacity / seconds
        flux = below
    return flux + melt
