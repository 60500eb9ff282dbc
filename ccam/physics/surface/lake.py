"""Lakes: a mixed slab of fresh water, under ice that stores no heat of its own (Semtner 1976)."""

import numpy as np

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp
from ccam.physics.climate.moisture import FREEZING, FUSION, ICE_DENSITY
from ccam.physics.surface.conduction import Substrate
from ccam.physics.surface.layout import Record, Stores

HEAT_CAPACITY = 4.19e6  # J/m³/K
_CLOSING_THICKNESS, _USUAL_THICKNESS, _THICKEST = 0.1, 0.6, 3.0  # m
_RESISTANCE = 1.0 / 2.03 + 0.1 / 0.31  # K m²/W, of a metre of ice under a tenth as much snow
_COLD_ALBEDO, _THAWING_ALBEDO = 0.7, 0.4


def first_guess(temperature: Array, cover: Array) -> tuple[Array, Array]:
    """Return the water's temperature and the ice's thickness, from their usual state."""
    is_frozen = cover > 0.5
    thickness = _USUAL_THICKNESS * np.clip(2.0 * cover - 1.0, 0.0, 1.0)
    return np.where(is_frozen, FREEZING, np.maximum(temperature, FREEZING)), thickness


@inline
def lake_ice_cover(stores: Stores, c: int) -> float:
    return min(stores.lake_ice[c] / _CLOSING_THICKNESS, 1.0)


@inline
def lake_ice_albedo(skin: float) -> float:
    """Of Mironov et al. (2010), with the limits of the IFS."""
    thaw = exp(0.35 * min(skin - FREEZING, 0.0))
    return _COLD_ALBEDO + thaw * (_THAWING_ALBEDO - _COLD_ALBEDO)


@inline
def lake_ice_substrate(stores: Stores, c: int) -> Substrate:
    return Substrate(FREEZING, _RESISTANCE * max(stores.lake_ice[c], _CLOSING_THICKNESS))


@inline
def heat_lake(site: Record, stores: Stores, c: int, flux: float, seconds: float) -> float:
    """Warm the water or melt the ice. Return the flux that ice at its thickest cannot take."""
    capacity, fusion = HEAT_CAPACITY * site.lake_depth, FUSION * ICE_DENSITY
    heat = capacity * (stores.lake_temperature[c] - FREEZING) - fusion * stores.lake_ice[c]
    heat += seconds * flux
    stores.lake_temperature[c] = FREEZING + max(heat, 0.0) / capacity
    stores.lake_ice[c] = min(max(-heat, 0.0) / fusion, _THICKEST)
    return min(heat + fusion * _THICKEST, 0.0) / seconds
