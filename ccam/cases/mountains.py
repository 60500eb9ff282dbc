"""Two tests over idealised mountains, from DCMIP 2008 and 2012."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import GRAVITY, LAPSE_RATE, P0, R_DRY, RADIUS
from ccam.grid import sphere
from ccam.kernels.arrays import Array

_WAVE_WIND, _WAVE_TEMPERATURE = 20.0, 288.0
_REST_TEMPERATURE = 300.0


def hill(state: State) -> Array:
    angle = sphere.angle_between(state.columns.position, sphere.to_vector(90.0, 30.0))
    return 2000.0 * np.exp(-((RADIUS * angle / 1.5e6) ** 2))


def rossby_wave(state: State) -> None:
    """Test 5-0-0: isothermal rigid rotation, in balance but for the hill in its way."""
    (radius, rotation, gravity), cos = state.planet, np.cos(np.radians(state.columns.lat))
    potential = _WAVE_WIND * (radius * rotation + 0.5 * _WAVE_WIND) * cos**2
    potential -= gravity * state.surface_height
    state.surface_pressure[:] = 93_000.0 * np.exp(potential / (R_DRY * _WAVE_TEMPERATURE))
    state.u[:], state.temperature[:] = _WAVE_WIND * cos[:, None], _WAVE_TEMPERATURE


def ridges(state: State) -> Array:
    angle = sphere.angle_between(state.columns.position, sphere.to_vector(270.0, 0.0))
    return 1000.0 * (1.0 + np.cos(np.minimum(angle / 0.75, np.pi))) * np.cos(16.0 * angle) ** 2


def rest(state: State) -> None:
    """Test 2-0-0, with the model's own top in place of a lid at 12 km. Any wind is error."""
    power = R_DRY * LAPSE_RATE / GRAVITY
    cooling = LAPSE_RATE * state.weight * state.surface_height / _REST_TEMPERATURE
    state.surface_pressure[:] = P0 * (1.0 - cooling) ** (1.0 / power)
    state.temperature[:] = np.maximum(_REST_TEMPERATURE * (state.pressure() / P0) ** power, 120.0)
