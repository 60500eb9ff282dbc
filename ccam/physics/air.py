"""The columns of air as the moist schemes see them, and the mass that water adds to them."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import R_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.threads import Part, share, threaded


class Air(NamedTuple):
    """The state's own arrays, which schemes change in place, and the layers' geometry."""

    u: Array
    v: Array
    temperature: Array
    humidity: Array
    surface_pressure: Array
    pressure: Array
    interface_pressure: Array  # one more than the levels, ending at the ground
    thickness: Array  # in pascals
    height: Array  # above the ground
    water: Array  # g times each column's water when it was last measured
    gravity: float


def air_of(state: State) -> Air:
    columns, levels = state.u.shape
    prognostic = (state.u, state.v, state.temperature, state.tracers[HUMIDITY])
    pressure, thickness, height = np.zeros((3, columns, levels))
    interfaces = np.zeros((columns, levels + 1))
    air = Air(
        *prognostic,
        state.surface_pressure,
        pressure,
        interfaces,
        thickness,
        height,
        np.zeros(columns),
        state.planet.gravity,
    )
    measure(air, state)
    return air


def measure(air: Air, state: State) -> None:
    """Bring the geometry up to date. Call before the schemes act."""
    levels = state.levels
    _measure(air, levels.a_half, levels.b_half, levels.a_full, levels.b_full)


def keep_dry_mass(air: Air, state: State) -> None:
    """Add to surface pressure the weight of the water gained since `measure`.

    Mass fractions are rescaled for the new layers, so that every tracer keeps its mass too.
    """
    _keep_dry_mass(air, state.levels.b_half, state.tracers.stack)


@threaded
def _measure(
    part: Part, air: Air, a_half: Array, b_half: Array, a_full: Array, b_full: Array
) -> None:
    for c in share(part, len(air.water)):
        bottom = air.interface_pressure[c, len(a_full)] = air.surface_pressure[c]
        floor, air.water[c] = 0.0, 0.0
        for k in range(len(a_full) - 1, -1, -1):
            top = a_half[k] + b_half[k] * air.surface_pressure[c]
            middle = a_full[k] + b_full[k] * air.surface_pressure[c]
            scale = (
                R_DRY / air.gravity * air.temperature[c, k] * (1.0 + VIRTUAL * air.humidity[c, k])
            )
            air.height[c, k] = floor + 2.0 * scale * (bottom - middle) / (bottom + middle)
            air.pressure[c, k], air.interface_pressure[c, k] = middle, top
            air.thickness[c, k] = bottom - top
            air.water[c] += air.humidity[c, k] * (bottom - top)
            floor += scale * (bottom - top) / middle
            bottom = top


@threaded
def _keep_dry_mass(part: Part, air: Air, b_half: Array, tracers: Array) -> None:
    for c in share(part, len(air.water)):
        water = 0.0
        for k in range(air.humidity.shape[1]):
            water += air.humidity[c, k] * air.thickness[c, k]
        gain = water - air.water[c]
        air.surface_pressure[c] += gain
        for k in range(air.humidity.shape[1]):
            dilution = air.thickness[c, k] / (
                air.thickness[c, k] + (b_half[k + 1] - b_half[k]) * gain
            )
            for tracer in range(len(tracers)):
                tracers[tracer, c, k] *= dilution
