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
from ccam.kernels.elementary import log
from ccam.physics.climate.moisture import KARMAN

SCREEN_HEIGHT, MAST_HEIGHT = 2.0, 10.0
_GUSTINESS, _LEAST_WIND = 1.2, 0.5
_CHARNOCK, _VISCOSITY, _ROUGHEST_SEA = 0.018, 1.5e-5, 3e-3
_MOST_UNSTABLE = -100.0  # z/L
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
    most_stable: float = 10.0  # z/L


class Lengths(NamedTuple):
    """Of roughness, and then ln(1 + z/z0) for each."""

    momentum: float
    heat: float
    neutral_momentum: float
    neutral_heat: float


class Profile(NamedTuple):
    zeta: float  # z/L
    gust: float  # w*
    speed: float  # with gusts
    momentum: float  # the integrals of the two profiles, up to the lowest level
    heat: float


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


def unresolved_wind(width: Array) -> Array:
    """Return the speed of motions within cells of this width (Mahrt and Sun 1995)."""
    return 0.32 * np.cbrt(np.maximum(width / 5e3 - 1.0, 0.0))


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
    neutral = log(1.0 + height / roughness)
    return neutral + _stability_term(table, height, roughness, inverse_length)


@inline
def _charnock(friction: float, gravity: float) -> float:
    return min(_CHARNOCK * friction**2 / gravity + 0.11 * _VISCOSITY / friction, _ROUGHEST_SEA)


@inline
def sea_roughness(air: Weather) -> tuple[float, float]:
    """Return the lengths for momentum (Charnock's, and smooth flow) and for heat, when neutral."""
    speed = math.sqrt(air.speed**2 + 1.0)
    guess = (0.028 + 0.0008 * speed) * speed
    friction = KARMAN * speed / log(1.0 + air.height / _charnock(guess, air.gravity))
    return _charnock(friction, air.gravity), 0.5 * _VISCOSITY / friction


@inline
def buoyancy_of(air: Weather, skin: float, moistening: float) -> float:
    """Of air at the surface, which holds `moistening` more vapour than the lowest level."""
    return air.gravity * (skin / air.temperature - 1.0 + VIRTUAL * moistening)


@inline
def lengths_of(air: Weather, momentum: float, heat: float) -> Lengths:
    neutral = log(1.0 + air.height / momentum), log(1.0 + air.height / heat)
    return Lengths(momentum, heat, *neutral)


@inline
def _integrals(air: Weather, lengths: Lengths, zeta: float) -> tuple[float, float]:
    z, inverse = air.height, zeta / air.height
    return (
        lengths.neutral_momentum + _stability_term(_PSI_MOMENTUM, z, lengths.momentum, inverse),
        lengths.neutral_heat + _stability_term(_PSI_HEAT, z, lengths.heat, inverse),
    )


@inline
def stratify(air: Weather, lengths: Lengths, buoyancy: float, zeta: float, gust: float) -> Profile:
    """Iterate, from these guesses, to the z/L and w* that suit the bulk Richardson number."""
    steady = air.speed**2 + _LEAST_WIND**2
    gust = max(gust, 0.3) if buoyancy > 0.0 else 0.0
    for _ in range(20):
        momentum, heat = _integrals(air, lengths, zeta)
        speed = math.sqrt(steady + (_GUSTINESS * gust) ** 2)
        richardson, last_zeta, last_gust = -buoyancy * air.height / speed**2, zeta, gust
        zeta = min(max(richardson * momentum**2 / heat, _MOST_UNSTABLE), air.most_stable)
        if buoyancy > 0.0:
            cube = KARMAN**2 / (momentum * heat) * speed * buoyancy * air.mixed_depth
            gust *= (gust**3 + 2.0 * cube) / (2.0 * gust**3 + cube)  # Halley's step to its root
        if abs(zeta - last_zeta) < 0.002 + 0.02 * abs(zeta) and abs(gust - last_gust) < 0.03:
            break
    return Profile(zeta, gust, speed, momentum, heat)


@inline
def heat_transfer(air: Weather, profile: Profile) -> float:
    return air.density * KARMAN**2 * profile.speed / (profile.momentum * profile.heat)


@inline
def rates_of(air: Weather, lengths: Lengths, profile: Profile, heat: float) -> Transfer:
    inverse = profile.zeta / air.height
    return Transfer(
        air.density * profile.speed * (KARMAN / profile.momentum) ** 2,
        heat,
        profile.speed,
        _profile(_PSI_HEAT, min(SCREEN_HEIGHT, air.height), lengths.heat, inverse) / profile.heat,
        _profile(_PSI_MOMENTUM, MAST_HEIGHT, lengths.momentum, inverse) / profile.momentum,
    )


@kernel
def transfer(air: Weather, buoyancy: float, roughness: float, heat_roughness: float) -> Transfer:
    """For a surface that has no last step to guess from."""
    lengths = lengths_of(air, roughness, heat_roughness)
    profile = stratify(air, lengths, buoyancy, 0.0, 1.0)
    return rates_of(air, lengths, profile, heat_transfer(air, profile))
