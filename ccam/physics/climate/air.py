"""The columns of cloudy air that the schemes share."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import CLOUD, HUMIDITY, PRECIPITATION, State
from ccam.constants import R_DRY
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import virtual_temperature

LIQUID, ICE = CLOUD
WATER = (HUMIDITY, LIQUID, ICE)
_COARSE = 1e5  # metres; in narrower cells, spreads go as the cube root of width, as in a cascade


class Air(NamedTuple):
    """Arrays are (column, level) with the top first, or (column,). Interface k tops layer k.

    The first seven are the state's own, in its precision, and schemes change them in place. The
    rest are float64, and are held as they were at the start of the step's physics.
    """

    u: Array
    v: Array
    temperature: Array
    humidity: Array
    liquid: Array
    ice: Array
    tracers: Array  # (tracer, column, level), water included
    passive: Indices  # the tracers that are not vapour or cloud
    precipitation: Indices  # those of them that are rain, snow or graupel
    surface_pressure: Array
    pressure: Array
    interface_pressure: Array  # one more than the levels, ending at the ground
    thickness: Array  # in pascals
    height: Array  # above the ground
    interface_height: Array
    density: Array
    width: Array  # of each cell, in metres
    narrowing: Array  # of the spread of water within it
    land: Array  # the fraction of the cell
    gravity: float


def air_of(state: State) -> Air:
    """The geometry is left to be measured."""
    columns, levels = state.u.shape
    pressure, thickness, height, density = np.zeros((4, columns, levels))
    interface_pressure, interface_height = np.zeros((2, columns, levels + 1))
    passive = [place for place, name in enumerate(state.tracers) if name not in WATER]
    return Air(
        u=state.u,
        v=state.v,
        temperature=state.temperature,
        humidity=state.tracers[HUMIDITY],
        liquid=state.tracers[LIQUID],
        ice=state.tracers[ICE],
        tracers=state.tracers.stack,
        passive=np.array(passive, np.int64),
        precipitation=np.flatnonzero([name in PRECIPITATION for name in state.tracers]),
        surface_pressure=state.surface_pressure,
        pressure=pressure,
        interface_pressure=interface_pressure,
        thickness=thickness,
        height=height,
        interface_height=interface_height,
        density=density,
        width=state.columns.width,
        narrowing=np.cbrt(np.minimum(state.columns.width / _COARSE, 1.0)),
        land=state.land_fraction,
        gravity=float(state.planet.gravity),
    )


class Coordinate(NamedTuple):
    """Pressure is a + b ps, at the interfaces and at the levels."""

    a_half: Array
    b_half: Array
    a_full: Array
    b_full: Array

    @classmethod
    def of(cls, state: State) -> "Coordinate":
        return cls(*(np.array(getattr(state.levels, name), float) for name in cls._fields))


@inline
def total_water(air: Air, c: int, k: int) -> float:
    return np.float64(air.humidity[c, k]) + air.liquid[c, k] + air.ice[c, k]


@inline
def measure_pressures(air: Air, c: int, levels: Coordinate) -> None:
    surface = air.surface_pressure[c]
    for k in range(len(levels.a_half)):
        air.interface_pressure[c, k] = levels.a_half[k] + levels.b_half[k] * surface
    for k in range(len(levels.a_full)):
        air.pressure[c, k] = levels.a_full[k] + levels.b_full[k] * surface
    for k in range(len(levels.a_full)):
        air.thickness[c, k] = air.interface_pressure[c, k + 1] - air.interface_pressure[c, k]


@inline
def measure_heights(air: Air, c: int) -> None:
    """Integrate the hydrostatic equation, with 2 (a - b)/(a + b) for ln(a/b) in each half layer."""
    levels, edges = air.pressure.shape[1], air.interface_pressure[c]
    lower, upper = air.height[c], air.interface_height[c]  # at first, the depths of the halves
    for k in range(levels):
        condensate = air.liquid[c, k] + air.ice[c, k]
        gas = R_DRY * virtual_temperature(air.temperature[c, k], air.humidity[c, k], condensate)
        lower[k], air.density[c, k] = 2.0 / air.gravity * gas, air.pressure[c, k] / gas
    for k in range(levels):
        middle = air.pressure[c, k]
        upper[k] = lower[k] * (middle - edges[k]) / (middle + edges[k])
        lower[k] *= (edges[k + 1] - middle) / (edges[k + 1] + middle)
    height = 0.0
    for k in range(levels - 1, -1, -1):
        lower[k] += height
        height = upper[k] = upper[k] + lower[k]
