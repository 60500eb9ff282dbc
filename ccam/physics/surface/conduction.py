"""Implicit conduction through layers of soil, snow or ice.

Elimination from below reduces a stack to one temperature behind one resistance. A skin is solved
against that, and the flux that it gives is then followed down, so heat is kept exactly.
"""

from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.surface.layout import Record


class Substrate(NamedTuple):
    """Its top ends the step at `temperature + resistance * flux`, for a flux into it."""

    temperature: float
    resistance: float


@inline
def eliminate(layers: Array, base: Substrate, seconds: float) -> Substrate:
    temperature, resistance = base
    for k in range(len(layers) - 1, -1, -1):
        layer = layers[k]
        layer.temperature_below = temperature
        layer.resistance_below = resistance + layer.resistance
        storage, conductance = layer.capacity / seconds, 1.0 / layer.resistance_below
        layer.response = 1.0 / (storage + conductance)
        layer.unforced = layer.response * (storage * layer.temperature + conductance * temperature)
        temperature, resistance = layer.unforced, layer.response + layer.resistance
    return Substrate(temperature, resistance)


@inline
def flux_below(layer: Record, flux_above: float, warmest: float) -> float:
    """Return the flux out of a layer's base. What would make it warmer than `warmest` stays."""
    temperature = min(layer.unforced + layer.response * flux_above, warmest)
    return (temperature - layer.temperature_below) / layer.resistance_below
