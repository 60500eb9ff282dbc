"""A case's first state, continued up to the model's top."""

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.thermodynamics import reported_saturation, standard_temperature
from ccam.constants import KAPPA, P0, R_DRY
from ccam.io.column.dephy import TEMPERATURES, WATERS, Case
from ccam.kernels.arrays import Array

_STRATOSPHERIC_HUMIDITY = 3e-6
_MOISTEST_ALOFT = 0.5  # relative humidity, above the case's top


def level_heights(state: State) -> Array:
    """Return the height of the first column's levels above the ground."""
    scale = R_DRY / state.planet.gravity * state.virtual_temperature()[0]
    edges, pressure = (
        state.levels.interface_pressure(state.surface_pressure)[0],
        state.pressure()[0],
    )
    depths = scale[1:] * np.log(edges[2:] / edges[1:-1])
    floors = np.append(np.cumsum(depths[::-1])[::-1], 0.0)
    return floors + scale * np.log(edges[1:] / pressure)


def exner(pressure: Array) -> Array:
    return (pressure / P0) ** KAPPA


def as_temperature(name: str, values: Array, pressure: Array) -> Array:
    return values * exner(pressure) if "theta" in name else values


def as_humidity(name: str, values: Array) -> Array:
    return values / (1.0 + values) if name.startswith("r") else values


def set_sounding(state: State, case: Case) -> Array:
    """Return which levels lie above the case's own. All water starts as vapour."""
    state.surface_pressure[:] = case.value(0.0, "ps")
    state.surface_height[:] = case.value(0.0, "orog", default=0.0)
    pressure = state.pressure()[0]
    heat, water = case.first_of(*TEMPERATURES), case.first_of(*WATERS)
    for _ in range(6):  # the levels' heights depend on the temperature
        place = (0.0, level_heights(state), pressure)
        given = as_temperature(heat, case.profiles[heat].at(*place, np.nan), pressure)
        state.temperature[:] = temperature = _continue_temperature(given, pressure)
        humidity = as_humidity(water, case.profiles[water].at(*place, np.nan))
        state.tracers[HUMIDITY] = _continue_humidity(humidity, temperature, pressure)
    for name, wind in (("ua", state.u), ("va", state.v)):
        wind[:] = case.profiles[case.first_of(name)].at(*place)
    return np.isnan(given)


def _continue_temperature(given: Array, pressure: Array) -> Array:
    """Approach the standard atmosphere, which is stable."""
    top, standard = np.isnan(given).argmin(), standard_temperature(pressure)
    excess = (given[top] - standard[top]) * np.sqrt(pressure / pressure[top])
    return np.where(np.isnan(given), standard + excess, given)


def _continue_humidity(given: Array, temperature: Array, pressure: Array) -> Array:
    top = np.isnan(given).argmin()
    aloft = np.maximum(given[top] * (pressure / pressure[top]) ** 4, _STRATOSPHERIC_HUMIDITY)
    aloft = np.minimum(aloft, _MOISTEST_ALOFT * reported_saturation(temperature, pressure))
    return np.where(np.isnan(given), aloft, given)
