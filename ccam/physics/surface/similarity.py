"""Monin-Obukhov similarity between a surface and the lowest level.

The unstable profiles are Paulson's (1970), and the stable ones Beljaars and Holtslag's (1991).
Gusts keep up the exchange in free convection (Beljaars 1995).
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.constants import VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.physics.climate.moisture import KARMAN

SCREEN_HEIGHT, MAST_HEIGHT = 2.0, 10.0
_GUSTINESS, _LEAST_WIND = 1.2, 0.5
_CHARNOCK, _VISCOSITY, _ROUGHEST_SEA = 0.018, 1.5e-5, 3e-3
_MOST_UNSTABLE, _MOST_STABLE = -100.0, 10.0  # z/L
_ROWS_PER_ROOT, _NEUTRAL_ROW = 50.0, 501


class Weather(NamedTuple):
    """The lowest level, as the surface feels it."""

    height: float
    speed: float
    temperature: float  # brought down to the ground: the static energy over cp
    humidity: float
    density: float
    pressure: float  # at the ground
    mixed_depth: float
    gravity: float
    sunlight: float
    longwave: float


class Transfer(NamedTuple):
    momentum: float  # density times transfer velocity, kg/m²/s
    heat: float
    speed: float  # with gusts
    screen_share: float
    mast_share: float


def _tabulate() -> tuple[Array, Array]:
    """Return psi for momentum and for heat, at even steps of the signed root of z/L."""
    root = np.arange(-_NEUTRAL_ROW, _NEUTRAL_ROW) / _ROWS_PER_ROOT
    zeta, x = root**2, (1.0 + 16.0 * root**2) ** 0.25
    heat = 2.0 * np.log((1.0 + x**2) / 2.0)
    momentum = 2.0 * np.log((1.0 + x) / 2.0) + heat / 2.0 - 2.0 * np.arctan(x) + np.pi / 2.0
    tail = 2.0 / 3.0 * ((zeta - 5.0 / 0.35) * np.exp(-0.35 * zeta) + 5.0 / 0.35)
    return (
        np.where(root < 0.0, momentum, -zeta - tail),
        np.where(root < 0.0, heat, 1.0 - (1.0 + 2.0 / 3.0 * zeta) ** 1.5 - tail),
    )


_PSI_MOMENTUM, _PSI_HEAT = _tabulate()


@inline
def _psi(table: Array, zeta: float) -> float:
    # Written so that a stability that is not a number still gives a place in the table.
    root = math.sqrt(abs(zeta)) if abs(zeta) < -_MOST_UNSTABLE else math.sqrt(-_MOST_UNSTABLE)
    place = _NEUTRAL_ROW + math.copysign(root, zeta) * _ROWS_PER_ROOT
    row = min(int(place), len(table) - 2)
    return table[row] + (place - row) * (table[row + 1] - table[row])


@inline
def _stability_term(table: Array, height: float, roughness: float, inverse_length: float) -> float:
    """What stratification adds to ln(1 + z/z0) in the integral of a profile."""
    top = (height + roughness) * inverse_length
    return _psi(table, roughness * inverse_length) - _psi(table, top)


@inline
def _profile(table: Array, height: float, roughness: float, inverse_length: float) -> float:
    neutral = math.log(1.0 + height / roughness)
    return neutral + _stability_term(table, height, roughness, inverse_length)


@inline
def sea_roughness(air: Weather) -> tuple[float, float]:
    """Return the lengths for momentum (Charnock's, and smooth flow) and for heat, when neutral."""
    speed = math.sqrt(air.speed**2 + 1.0)
    friction, roughness = 0.035 * speed, 0.0
    for _ in range(2):
        waves = _CHARNOCK * friction**2 / air.gravity
        roughness = min(waves + 0.11 * _VISCOSITY / friction, _ROUGHEST_SEA)
        friction = KARMAN * speed / math.log(1.0 + air.height / roughness)
    return roughness, 0.5 * _VISCOSITY / friction


@inline
def buoyancy_of(air: Weather, skin: float, moistening: float) -> float:
    """Of air at the surface, which holds `moistening` more vapour than the lowest level."""
    return air.gravity * (skin / air.temperature - 1.0 + VIRTUAL * moistening)


@kernel
def transfer(air: Weather, buoyancy: float, roughness: float, heat_roughness: float) -> Transfer:
    """Find the Obukhov length that gives the bulk Richardson number, by iteration."""
    z = air.height
    neutral_momentum = math.log(1.0 + z / roughness)
    neutral_heat = math.log(1.0 + z / heat_roughness)
    momentum, heat, zeta = neutral_momentum, neutral_heat, 0.0
    steady = air.speed**2 + _LEAST_WIND**2
    speed = math.sqrt(steady + (1.0 if buoyancy > 0.0 else 0.0))
    for _ in range(20):
        if buoyancy > 0.0:
            buoyancy_flux = KARMAN**2 / (momentum * heat) * speed * buoyancy
            convective = (buoyancy_flux * air.mixed_depth) ** (1.0 / 3.0)
            speed = math.sqrt(steady + (_GUSTINESS * convective) ** 2)
        richardson, last = -buoyancy * z / speed**2, zeta
        zeta = min(max(richardson * momentum**2 / heat, _MOST_UNSTABLE), _MOST_STABLE)
        momentum = neutral_momentum + _stability_term(_PSI_MOMENTUM, z, roughness, zeta / z)
        heat = neutral_heat + _stability_term(_PSI_HEAT, z, heat_roughness, zeta / z)
        if abs(zeta - last) < 0.01 + 0.02 * abs(zeta):
            break
    flow = air.density * KARMAN**2 * speed / momentum
    return Transfer(
        flow / momentum,
        flow / heat,
        speed,
        _profile(_PSI_HEAT, min(SCREEN_HEIGHT, z), heat_roughness, zeta / z) / heat,
        _profile(_PSI_MOMENTUM, MAST_HEIGHT, roughness, zeta / z) / momentum,
    )
