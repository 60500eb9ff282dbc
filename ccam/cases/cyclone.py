"""The weak, balanced vortex from which Reed and Jablonowski (2012) grow a tropical cyclone."""

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.constants import GRAVITY, R_DRY, VIRTUAL
from ccam.grid import sphere
from ccam.kernels.arrays import Array

# Heights are those under the Earth's gravity. The balance is the same under any other.
_LON, _LAT = 180.0, 10.0
_FAR_PRESSURE, _DEPTH = 101_500.0, 1115.0
_WIDTH, _HEIGHT, _TROPOPAUSE = 282e3, 7000.0, 15_000.0
_LAPSE_RATE, _SURFACE_HUMIDITY = 0.007, 0.021
_SURFACE_VIRTUAL = 302.15 * (1.0 + VIRTUAL * _SURFACE_HUMIDITY)
_POWER = GRAVITY / (R_DRY * _LAPSE_RATE)


def vortex(state: State) -> None:
    columns, centre = state.columns, sphere.to_vector(_LON, _LAT)
    radius = state.planet.radius * sphere.angle_between(columns.position, centre)[:, None]
    state.surface_pressure[:] = _pressure(radius, np.zeros(1))[:, 0]

    # Find each level's height by bisection. Levels in the stratosphere end at the tropopause.
    pressure = state.pressure()
    height, step = np.full(pressure.shape, 0.5 * _TROPOPAUSE), 0.25 * _TROPOPAUSE
    for _ in range(45):
        height += np.where(_pressure(radius, height) > pressure, step, -step)
        step *= 0.5
    inside = height < _TROPOPAUSE - 1e-3

    background = _SURFACE_VIRTUAL - _LAPSE_RATE * height
    dip = inside * _DEPTH / _FAR_PRESSURE * _shape(radius, height)
    lift = 2.0 * R_DRY * background * height / (GRAVITY * _HEIGHT**2)
    humidity = _SURFACE_HUMIDITY * np.exp(-height / 3000.0 - (height / 8000.0) ** 2)
    state.tracers[HUMIDITY] = np.where(inside, humidity, 1e-11)
    virtual = background / (1.0 - lift * dip / (1.0 - dip))
    state.temperature[:] = virtual / (1.0 + VIRTUAL * state.tracers[HUMIDITY])

    drift = state.planet.rotation * np.sin(np.radians(_LAT)) * radius
    pull = 1.5 * (radius / _WIDTH) ** 1.5 * R_DRY * background * dip / (1.0 - dip * (1.0 + lift))
    speed = np.sqrt(drift**2 + pull) - drift
    around = np.cross(centre, columns.position)
    around /= np.maximum(sphere.length(around), 1e-25)[:, None]
    east, north = sphere.east_north(columns.lon, columns.lat)
    state.u[:] = speed * sphere.dot(around, east)[:, None]
    state.v[:] = speed * sphere.dot(around, north)[:, None]


def _shape(radius: Array, height: Array) -> Array:
    return np.exp(-((radius / _WIDTH) ** 1.5) - (height / _HEIGHT) ** 2)


def _pressure(radius: Array, height: Array) -> Array:
    cooling = 1.0 - _LAPSE_RATE * height / _SURFACE_VIRTUAL
    return (_FAR_PRESSURE - _DEPTH * _shape(radius, height)) * cooling**_POWER
