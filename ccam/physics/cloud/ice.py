"""How cloud ice grows, sublimates, falls and turns to snow."""

from ccam.constants import CP_DRY, R_VAPOUR
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp, power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.masks import where
from ccam.physics.climate.moisture import (
    FREEZING,
    HOMOGENEOUS_FREEZING,
    SUBLIMATION,
    vapour_pressure_over_ice,
    vapour_pressure_over_water,
)
from ccam.physics.cloud.cover import Cell
from ccam.physics.cloud.particles import CONDUCTIVITY, DIFFUSIVITY

_SPHERES = 7.8 / 700.0 ** (1 / 3)  # of density 700 kg/m³
_MOST_CRYSTALS = 1e5  # in each m³


@inline
def crystal_number(temperature: Lanes, nuclei: float) -> Lanes:
    """Return the nuclei in each m³ that act at water saturation (Meyers et al. 1992), scaled."""
    excess = vapour_pressure_over_water(temperature) / vapour_pressure_over_ice(temperature) - 1.0
    number = minimum(1e3 * nuclei * exp(12.96 * minimum(excess, 1.0) - 0.639), _MOST_CRYSTALS)
    return where(temperature < HOMOGENEOUS_FREEZING, _MOST_CRYSTALS, number)


@inline
def growth_coefficient(temperature: Lanes, cell: Cell, nuclei: float) -> Lanes:
    """Return G in dqi/dt = G (q/qsi - 1) qi^(1/3), from Rotstayn et al. (2000)."""
    gas = R_VAPOUR * temperature
    conduction = SUBLIMATION / (CONDUCTIVITY * temperature) * (SUBLIMATION / gas - 1.0)
    diffusion = gas * cell.pressure / (DIFFUSIVITY * vapour_pressure_over_ice(temperature))
    number = crystal_number(temperature, nuclei) / cell.density
    return _SPHERES * power(number, 2 / 3) / (conduction + diffusion)


@inline
def relaxation_rate(
    growth: Lanes, in_cloud: Lanes, vapour: Lanes, saturation: tuple[Lanes, Lanes], step: float
) -> Lanes:
    """Return the rate at which ice nears equilibrium.

    New crystals start from nothing, so they take their mean size over the step.
    """
    saturated, slope = saturation
    newborn = sqrt(8.0 / 27.0 * step * growth * maximum(vapour / saturated - 1.0, 0.01))
    size = maximum(power(in_cloud, 1 / 3), newborn)
    return growth * size * (1.0 + SUBLIMATION / CP_DRY * slope) / saturated


@inline
def fall_speed(standard: float, content: Lanes) -> Lanes:
    """Heymsfield and Donner's (1990) power of the ice in a cubic metre of cloud."""
    return standard * power(1e5 * content, 1 / 6)


@inline
def aggregation_rate(temperature: Lanes, in_cloud: Lanes, threshold: float) -> Lanes:
    """Return the share that turns to snow in a second (Lin et al. 1983), with a smooth onset."""
    ratio = in_cloud * in_cloud * (1.0 / threshold**2)
    rate = 1e-3 * exp(0.03 * (temperature - FREEZING)) * ratio / (1.0 + ratio)
    return where(ratio < 1e-3, 0.0, rate)
