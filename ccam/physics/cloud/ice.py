"""How cloud ice grows, sublimates, falls and turns to snow."""

import math

from ccam.constants import CP_DRY, R_VAPOUR
from ccam.kernels.compiler import inline
from ccam.physics.climate.moisture import (
    FREEZING,
    SUBLIMATION,
    vapour_pressure_over_ice,
    vapour_pressure_over_water,
)

_CONDUCTIVITY = 0.024  # of air, W/m/K
_DIFFUSIVITY = 2.21  # of vapour, times pressure, Pa m²/s
_SPHERES = 7.8 / 700.0 ** (1 / 3)  # of density 700 kg/m³
_MOST_CRYSTALS = 1e5  # in each m³


@inline
def crystal_number(temperature: float) -> float:
    """Return the nuclei in each m³ that act at water saturation (Meyers et al. 1992)."""
    excess = vapour_pressure_over_water(temperature) / vapour_pressure_over_ice(temperature) - 1.0
    return _MOST_CRYSTALS if excess > 0.4047 else 1e3 * math.exp(12.96 * excess - 0.639)


@inline
def growth_coefficient(temperature: float, pressure: float, density: float) -> float:
    """Return G in dqi/dt = G (q/qsi - 1) qi^(1/3), from Rotstayn et al. (2000)."""
    gas = R_VAPOUR * temperature
    conduction = SUBLIMATION / (_CONDUCTIVITY * temperature) * (SUBLIMATION / gas - 1.0)
    diffusion = gas * pressure / (_DIFFUSIVITY * vapour_pressure_over_ice(temperature))
    return _SPHERES * (crystal_number(temperature) / density) ** (2 / 3) / (conduction + diffusion)


@inline
def relaxation_rate(
    growth: float, root: float, vapour: float, saturation: tuple[float, float], step: float
) -> float:
    """Return the rate at which ice nears equilibrium, given the cube root of the ice in cloud.

    New crystals start from nothing, so they take their mean size over the step.
    """
    saturated, slope = saturation
    newborn = math.sqrt(8.0 / 27.0 * growth * max(vapour / saturated - 1.0, 0.01) * step)
    return growth * max(root, newborn) * (1.0 + SUBLIMATION / CP_DRY * slope) / saturated


@inline
def fall_speed(standard: float, content: float) -> float:
    """Heymsfield and Donner's (1990) power of the ice in a cubic metre of cloud."""
    return standard * (content / 1e-5) ** (1 / 6)


@inline
def aggregation_rate(temperature: float, in_cloud: float, threshold: float) -> float:
    """Return the share that turns to snow in a second (Lin et al. 1983), with a smooth onset."""
    ratio = (in_cloud / threshold) ** 2
    if ratio < 1e-3:
        return 0.0
    return 1e-3 * math.exp(0.03 * (temperature - FREEZING)) * ratio / (1.0 + ratio)
