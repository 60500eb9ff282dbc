"""Rain, snow and graupel as spheres with exponential spectra of size (Lin et al. 1983).

Their constants are those of Hong and Lim (2006). Every rate is a power of the mean diameter.
"""

import math
from typing import NamedTuple

from ccam.constants import R_VAPOUR
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, log
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import where

CONDUCTIVITY = 0.024  # of air, W/m/K
DIFFUSIVITY = 2.21  # of vapour, times pressure, Pa m²/s
_VISCOSITY, _SCHMIDT = 1.72e-5, 0.63
_STANDARD_DENSITY = 1.28  # of the air in which the laws of fall hold
_LEAST = 1e-12  # kg/m³
_WIDEST = 5e-3  # metres of mean diameter


class Species(NamedTuple):
    """There are `intercept` particles for each m³ and metre of diameter D, which fall at a Dᵇ."""

    intercept: float
    per_content: float  # the mean diameter to the fourth power, for 1 kg/m³
    b: float
    speed: float
    sweep: float
    ventilation: float


def _species(intercept: float, density: float, a: float, b: float) -> Species:
    return Species(
        intercept,
        per_content=1.0 / (math.pi * density * intercept),
        b=b,
        speed=a * math.gamma(4.0 + b) / 6.0,
        sweep=0.25 * math.pi * a * math.gamma(3.0 + b),
        ventilation=0.31
        * _SCHMIDT ** (1 / 3)
        * math.gamma(2.5 + 0.5 * b)
        * (a / _VISCOSITY) ** 0.5,
    )


RAIN = _species(8e6, 1000.0, 841.9, 0.8)
SNOW = _species(2e6, 100.0, 11.72, 0.41)
GRAUPEL = _species(4e6, 500.0, 330.0, 0.8)


class Spectrum(NamedTuple):
    diameter: Lanes
    speed: Lanes  # of the mass, in m/s
    sweep: Lanes  # the share of the air that it falls through in a second
    surface: Lanes  # times a conductivity and a difference, the flux from a cubic metre


@inline
def spectrum(species: Species, content: Lanes, density: Lanes, crowding: Lanes) -> Spectrum:
    """Take kg/m³ of the particles and of the air. `crowding` multiplies the intercept."""
    diameter = sqrt(sqrt(maximum(content, _LEAST) * species.per_content / crowding))
    diameter = minimum(diameter, _WIDEST)
    falling = exp(species.b * log(diameter)) * sqrt(_STANDARD_DENSITY / density)
    area = where(content > _LEAST, species.intercept * crowding * diameter * diameter, 0.0)
    wind = species.ventilation * sqrt(density * diameter * falling)
    sweep = species.sweep * area * diameter * falling
    return Spectrum(diameter, species.speed * falling, sweep, 2.0 * math.pi * area * (0.78 + wind))


@inline
def snow_crowding(supercooling: Lanes) -> Lanes:
    """Cold flakes do not stick together, so they are many and small (Houze et al. 1979)."""
    return exp(0.12 * minimum(maximum(supercooling, 0.0), 50.0))


@inline
def vapour_exchange(
    surface: Lanes, temperature: Lanes, pressure: Lanes, density: Lanes, saturated: Lanes,
    latent: float,
) -> Lanes:  # fmt: skip
    """Return the share of the air's departure from saturation that they remove in a second."""
    conduction = latent * latent / (CONDUCTIVITY * R_VAPOUR * temperature * temperature)
    return surface / (density * saturated * conduction + pressure * (1.0 / DIFFUSIVITY))


@inline
def freezing_rate(diameter: Lanes, supercooling: Lanes) -> Lanes:
    """Return the share of rain that freezes of itself in a second (Bigg 1953)."""
    volume = diameter * diameter * diameter
    return 2000.0 * math.pi * volume * (exp(0.66 * minimum(supercooling, 45.0)) - 1.0)
