"""What rain, snow and graupel take from cloud, from vapour and from each other, in one layer.

No exchange takes more than there is, so water is conserved and stays positive at any step.
"""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import exp
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, where
from ccam.physics.climate.moisture import (
    FREEZING,
    FUSION,
    SUBLIMATION,
    VAPORISATION,
    over_ice,
    over_water,
)
from ccam.physics.cloud import particles
from ccam.physics.cloud.cover import Cell, Layer
from ccam.physics.cloud.microphysics import autoconversion_rate
from ccam.physics.cloud.particles import Spectrum

_HEAVY_RIMING = 5e-4  # kg/kg of droplets, at which half of the snow's rime turns it to graupel
_LEAST = 1e-11  # kg/kg, below which a species evaporates whole
_HEAT_OF_FREEZING = FUSION / CP_DRY


class Amounts(NamedTuple):
    rain: Lanes
    snow: Lanes
    graupel: Lanes


class Spectra(NamedTuple):
    rain: Spectrum
    snow: Spectrum
    graupel: Spectrum


@inline
def exchange(
    layer: Layer, pool: Amounts, spectra: Spectra, cell: Cell, cover: Lanes, drizzling: Lanes,
    step: float,
) -> tuple[Layer, Amounts]:  # fmt: skip
    is_cold = layer.temperature < FREEZING
    layer, pool = _collect(layer, pool, spectra, cover, drizzling, is_cold, step)
    layer, pool = _freeze_or_melt(layer, pool, spectra, cell, is_cold, step)
    return _evaporate(layer, pool, spectra, cell, cover, step)


@inline
def _collect(
    layer: Layer, pool: Amounts, spectra: Spectra, cover: Lanes, drizzling: Lanes, is_cold: Mask,
    step: float,
) -> tuple[Layer, Amounts]:  # fmt: skip
    """Droplets coalesce, and all three species sweep them up. Melting ice sheds them as rain."""
    temperature, vapour, liquid, ice = layer
    in_cloud = maximum(liquid, _LEAST) / maximum(cover, 0.01)
    by_rain = step * (autoconversion_rate(in_cloud, drizzling) + spectra.rain.sweep)
    by_snow, by_graupel = step * spectra.snow.sweep, step * spectra.graupel.sweep
    left = liquid / (1.0 + by_rain + by_snow + by_graupel)
    on_snow, on_graupel = where(is_cold, (by_snow * left, by_graupel * left), (0.0, 0.0))
    rain = pool.rain + maximum(liquid - left - on_snow - on_graupel, 0.0)
    soft = on_snow * _HEAVY_RIMING / (_HEAVY_RIMING + in_cloud)

    sticking = exp(0.07 * minimum(temperature - FREEZING, 0.0))
    crystals = ice / (1.0 + by_snow * sticking)
    snow, graupel = (
        pool.snow + soft + (ice - crystals),
        pool.graupel + on_graupel + (on_snow - soft),
    )
    temperature += _HEAT_OF_FREEZING * (on_snow + on_graupel)
    return Layer(temperature, vapour, left, crystals), Amounts(rain, snow, graupel)


@inline
def _freeze_or_melt(
    layer: Layer, pool: Amounts, spectra: Spectra, cell: Cell, is_cold: Mask, step: float
) -> tuple[Layer, Amounts]:
    """Cold rain freezes to graupel, of itself or on meeting ice. Ice melts by its wet bulb."""
    (temperature, vapour, liquid, ice), (rain, snow, graupel) = layer, pool
    supercooling = maximum(FREEZING - temperature, 0.0)
    meeting = spectra.snow.sweep + spectra.graupel.sweep
    freezing = step * (particles.freezing_rate(spectra.rain.diameter, supercooling) + meeting)
    frozen = minimum(rain * freezing / (1.0 + freezing), supercooling / _HEAT_OF_FREEZING)
    soaking = where(is_cold, step * spectra.rain.sweep, 0.0)
    soaked = snow * soaking / (1.0 + soaking)

    saturated, slope = over_water(temperature, cell.pressure)
    depression = maximum(saturated - vapour, 0.0) / (CP_DRY / VAPORISATION + slope)
    most = maximum(temperature - depression - FREEZING, 0.0) / _HEAT_OF_FREEZING
    per_surface = step * particles.CONDUCTIVITY / CP_DRY / cell.density
    by_snow, by_graupel = per_surface * spectra.snow.surface, per_surface * spectra.graupel.surface
    most /= 1.0 + by_snow + by_graupel
    of_snow, of_graupel = minimum(most * by_snow, snow), minimum(most * by_graupel, graupel)
    frozen -= of_snow + of_graupel
    changed = Amounts(
        rain - frozen, snow - soaked - of_snow, maximum(graupel + soaked + of_snow + frozen, 0.0)
    )
    return Layer(temperature + _HEAT_OF_FREEZING * frozen, vapour, liquid, ice), changed


@inline
def _evaporate(
    layer: Layer, pool: Amounts, spectra: Spectra, cell: Cell, cover: Lanes, step: float
) -> tuple[Layer, Amounts]:
    """Rain evaporates outside cloud. Snow and graupel sublimate, or grow from the vapour."""
    saturation = over_water(layer.temperature, cell.pressure)
    surface = (1.0 - cover) * spectra.rain.surface
    gain = minimum(_deposition(layer, cell, surface, saturation, VAPORISATION, step), 0.0)
    layer, rain = _deposited(layer, pool.rain, gain, VAPORISATION)

    saturation = over_ice(layer.temperature, cell.pressure)
    surface = spectra.snow.surface + spectra.graupel.surface
    gain = _deposition(layer, cell, surface, saturation, SUBLIMATION, step)
    gain = where(layer.temperature < FREEZING, gain, minimum(gain, 0.0))
    on_snow = where(surface > 0.0, gain * spectra.snow.surface / surface, 0.0)
    layer, snow = _deposited(layer, pool.snow, on_snow, SUBLIMATION)
    layer, graupel = _deposited(layer, pool.graupel, gain - on_snow, SUBLIMATION)
    return layer, Amounts(rain, snow, graupel)


@inline
def _deposition(
    layer: Layer, cell: Cell, surface: Lanes, saturation: tuple[Lanes, Lanes], latent: float,
    step: float,
) -> Lanes:  # fmt: skip
    """Return the vapour that particles take up in a step, implicitly."""
    saturated, slope = saturation
    share = step * particles.vapour_exchange(
        surface, layer.temperature, cell.pressure, cell.density, saturated, latent
    )
    return share * (layer.vapour - saturated) / (1.0 + share * (1.0 + latent / CP_DRY * slope))


@inline
def _deposited(layer: Layer, amount: Lanes, gain: Lanes, latent: float) -> tuple[Layer, Lanes]:
    gain = where(amount + gain < _LEAST, -amount, gain)
    warmed = layer.temperature + latent / CP_DRY * gain
    return Layer(warmed, layer.vapour - gain, layer.liquid, layer.ice), amount + gain
