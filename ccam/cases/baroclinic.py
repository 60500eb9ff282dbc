"""The jet of Jablonowski and Williamson (2006), steady or with a growing wave."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import GRAVITY, P0, R_DRY
from ccam.grid import sphere
from ccam.kernels.arrays import Array

_JET_SPEED, _JET_LEVEL = 35.0, 0.252
_GROUND_TEMPERATURE, _LAPSE_RATE = 288.0, 0.005
_TROPOPAUSE, _STRATOSPHERIC_WARMING = 0.2, 4.8e5


def ground(state: State) -> Array:
    from_curvature, from_rotation = _balance(state)
    jet = _JET_SPEED * np.cos((1.0 - _JET_LEVEL) * np.pi / 2) ** 1.5
    return jet * (from_curvature * jet + from_rotation)[:, 0] / state.planet.gravity


def steady(state: State) -> None:
    lat, (from_curvature, from_rotation) = np.radians(state.columns.lat)[:, None], _balance(state)
    state.surface_pressure[:] = P0
    eta = state.pressure() / P0
    phase = (eta - _JET_LEVEL) * np.pi / 2
    jet = _JET_SPEED * np.cos(phase) ** 1.5
    state.u[:] = jet * np.sin(2 * lat) ** 2

    mean = _GROUND_TEMPERATURE * eta ** (R_DRY * _LAPSE_RATE / GRAVITY)
    mean += _STRATOSPHERIC_WARMING * np.maximum(_TROPOPAUSE - eta, 0.0) ** 5
    shear = 0.75 * np.pi * eta * _JET_SPEED * np.sin(phase) * np.sqrt(np.cos(phase))
    state.temperature[:] = mean + shear / R_DRY * (2 * from_curvature * jet + from_rotation)


def wave(state: State) -> None:
    steady(state)
    distance = sphere.angle_between(state.columns.position, sphere.to_vector(20.0, 40.0))
    state.u += np.exp(-((10.0 * distance) ** 2))[:, None]


def _balance(state: State) -> tuple[Array, Array]:
    """Return how the geopotential varies with latitude, per square of the jet and per jet."""
    lat, planet = np.radians(state.columns.lat)[:, None], state.planet
    sin, cos = np.sin(lat), np.cos(lat)
    from_rotation = (1.6 * cos**3 * (sin**2 + 2 / 3) - np.pi / 4) * planet.radius * planet.rotation
    return 10 / 63 - 2 * sin**6 * (cos**2 + 1 / 3), from_rotation
