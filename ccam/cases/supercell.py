"""The splitting supercell of DCMIP 2016 (Klemp et al. 2015), on a planet that does not turn."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import HUMIDITY, State
from ccam.atmosphere.thermodynamics import EPSILON, saturation_over_water
from ccam.cases.small_planet import distance_from
from ccam.constants import CP_DRY, KAPPA, P0, VIRTUAL
from ccam.kernels.arrays import Array

STORM_LON = 180.0
_HEIGHTS, _LATITUDES = np.linspace(0.0, 30e3, 301), np.radians(np.linspace(0.0, 90.0, 46))
_TROPOPAUSE, _MOST_VAPOUR, _ROUNDS = 12e3, 0.014 / 1.014, 10


class _Balanced(NamedTuple):
    """Shaped (latitude, height), or by height alone."""

    virtual_theta: Array
    exner: Array
    humidity: Array


def _equatorial_wind(height: Array) -> Array:
    x = height / 5e3
    return 30.0 * np.select([x < 0.8, x < 1.2], [x, -0.8 + 3.0 * x - 1.25 * x**2], 1.0) - 15.0


def _upwards(values: Array) -> Array:
    from scipy.integrate import cumulative_trapezoid  # which would slow every run's start

    return cumulative_trapezoid(values, _HEIGHTS, initial=0.0)


def _polewards(values: Array) -> Array:
    from scipy.integrate import cumulative_trapezoid

    return cumulative_trapezoid(values, _LATITUDES, axis=0, initial=0.0)


def _balanced(gravity: float) -> _Balanced:
    """Weisman and Klemp's (1982) sounding on the equator, and cyclostrophic balance beside it."""
    rise, above = np.minimum(_HEIGHTS / _TROPOPAUSE, 1.0) ** 1.25, _HEIGHTS - _TROPOPAUSE
    theta = (300.0 + 43.0 * rise) * np.exp(gravity * np.maximum(above, 0.0) / (213.0 * CP_DRY))
    humidity = np.zeros_like(theta)
    for _ in range(_ROUNDS):
        virtual = theta * (1.0 + VIRTUAL * humidity)
        exner = 1.0 - _upwards(gravity / (CP_DRY * virtual))
        saturated = EPSILON * saturation_over_water(theta * exner) / (P0 * exner ** (1.0 / KAPPA))
        humidity = np.minimum((1.0 - 0.75 * rise) * saturated, _MOST_VAPOUR)

    squared, turning = _equatorial_wind(_HEIGHTS) ** 2, 0.5 * np.sin(2.0 * _LATITUDES)[:, None]
    everywhere = virtual + 0.0 * turning
    for _ in range(_ROUNDS):
        tilt = squared * np.gradient(everywhere, _HEIGHTS, axis=1)
        tilt -= everywhere * np.gradient(squared, _HEIGHTS)
        everywhere = virtual + _polewards(turning / gravity * tilt)
    ground = 1.0 - _polewards(turning * squared[0] / (CP_DRY * everywhere[:, :1]))
    return _Balanced(everywhere, ground - _upwards(gravity / (CP_DRY * everywhere)), humidity)


def storm(state: State) -> None:
    """A warm bubble, in sheared air that is ready to overturn."""
    table, lat = _balanced(state.planet.gravity), np.radians(abs(state.columns.lat))
    row, share = np.divmod(np.minimum(lat / _LATITUDES[1], len(_LATITUDES) - 1.000001), 1.0)
    rows, weights = row.astype(int)[:, None] + [0, 1], np.c_[1.0 - share, share]
    state.surface_pressure[:] = P0 * (weights * table.exner[rows, 0]).sum(axis=1) ** (1.0 / KAPPA)
    exner = (state.pressure() / P0) ** KAPPA
    (height, virtual), profiles = np.empty((2, *exner.shape)), (table.exner, table.virtual_theta)
    for c, (pair, (near, far)) in enumerate(zip(rows, weights, strict=True)):
        exners, thetas = (near * each[pair[0]] + far * each[pair[1]] for each in profiles)
        height[c] = np.interp(-exner[c], -exners, _HEIGHTS)
        virtual[c] = np.interp(height[c], _HEIGHTS, thetas)

    humidity = np.interp(height, _HEIGHTS, table.humidity)
    reach = np.hypot(distance_from(state, STORM_LON)[:, None] / 10e3, height / 1.5e3 - 1.0)
    bubble = 3.0 * np.cos(0.5 * np.pi * np.minimum(reach, 1.0)) ** 2
    state.u[:] = _equatorial_wind(height) * np.cos(lat)[:, None]
    state.temperature[:] = (virtual / (1.0 + VIRTUAL * humidity) + bubble) * exner
    state.tracers[HUMIDITY] = humidity
