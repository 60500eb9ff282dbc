"""The kernels, which go down through each block of columns once."""

from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import anywhere, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import over_ice
from ccam.physics.cloud.cover import TRACE, Cell, Layer, adjust_liquid, humidity_spread, ice_cover
from ccam.physics.cloud.microphysics import Falling, ice_phase, melt_and_evaporate, warm_phase
from ccam.physics.cloud.settings import Constants

_SNOW_SPEED = 1.0  # m/s
_FLURRY = 2e-7  # kg/kg: less snow than this covers nothing


class Cloud(NamedTuple):
    cloud_fraction: Array
    cloud_liquid: Array
    cloud_ice: Array
    droplet_number: Array
    cumulus_fraction: Array
    cumulus_liquid: Array
    cumulus_ice: Array


class Precipitation(NamedTuple):
    pr: Array
    prsn: Array
    prc: Array
    prsnc: Array


class Block(NamedTuple):
    temperature: Profile
    vapour: Profile
    liquid: Profile
    ice: Profile
    pressure: Profile
    thickness: Profile
    density: Profile
    cover: Profile  # of the liquid
    spread: Profile
    snow: Profile  # as the cloud ice that would have the same optical depth
    snow_area: Profile


class Seen(NamedTuple):
    """The cloud that radiation sees."""

    fraction: Profile
    liquid: Profile
    ice: Profile


@threaded
def adjust(part: Part, air: Air, cloud: Cloud, constants: Constants, is_reported: bool) -> None:
    levels = air.u.shape[1]
    block, seen = new_profiles(Block, levels, air.u), new_profiles(Seen, levels, air.u)
    for first in blocks(part, len(air.u)):
        _read_and_adjust(air, first, block, constants)
        _write(air, first, block)
        if is_reported:
            _report(cloud, first, block, seen)


@threaded
def precipitate(
    part: Part, air: Air, cloud: Cloud, ground: Precipitation, constants: Constants, step: float
) -> None:
    levels = air.u.shape[1]
    block, seen = new_profiles(Block, levels, air.u), new_profiles(Seen, levels, air.u)
    for first in blocks(part, len(air.u)):
        _read_and_adjust(air, first, block, constants)
        read(air.thickness, first, block.thickness)
        read(air.density, first, block.density)
        per_pascal = 1.0 / gather(air.surface_pressure, first, air.u)
        droplet_factor = power(1e-6 * gather(cloud.droplet_number, first, air.u), -1.79)
        liquid_above = 0.0 * per_pascal
        falling = Falling(liquid_above, liquid_above, liquid_above, liquid_above)
        for k in range(levels):
            pressure, mass = block.pressure[k], block.thickness[k] * (1.0 / air.gravity)
            cell = Cell(pressure, pressure * per_pascal, block.density[k], mass, block.spread[k])
            cover, is_cloudy = block.cover[k], block.cover[k] > 0.0
            layer, falling = melt_and_evaporate(_layer(block, k), falling, cell, cover, step)
            depth = mass / cell.density * minimum(10.0 * cover, 1.0)
            within = liquid_above + 0.5 * depth
            layer, falling = ice_phase(layer, falling, cell, cover, within, constants, step)
            liquid_above = where(is_cloudy, liquid_above + depth, 0.0)
            if anywhere(is_cloudy):
                layer, falling = warm_phase(
                    layer, falling, cell, cover, droplet_factor, constants, step
                )
                layer, cover = adjust_liquid(layer, cell, is_cloudy)
            _store(block, k, layer, cover)
            block.snow[k] = constants.snow_opacity / _SNOW_SPEED * falling.snow / cell.density
            block.snow_area[k] = where(block.snow[k] > _FLURRY, falling.area, 0.0)
        _write(air, first, block)
        _report(cloud, first, block, seen)
        snow = falling.snow + falling.ice
        scatter(gather(ground.prsnc, first, air.u) + snow, ground.prsn, first)
        scatter(gather(ground.prc, first, air.u) + (snow + falling.rain), ground.pr, first)


@inline
def _layer(block: Block, k: int) -> Layer:
    return Layer(block.temperature[k], block.vapour[k], block.liquid[k], block.ice[k])


@inline
def _store(block: Block, k: int, layer: Layer, cover: Lanes) -> None:
    block.temperature[k], block.vapour[k], block.liquid[k], block.ice[k] = layer
    block.cover[k] = cover


@inline
def _read_and_adjust(air: Air, first: int, block: Block, constants: Constants) -> None:
    read(air.temperature, first, block.temperature)
    read(air.humidity, first, block.vapour)
    read(air.liquid, first, block.liquid)
    read(air.ice, first, block.ice)
    read(air.pressure, first, block.pressure)
    per_pascal = 1.0 / gather(air.surface_pressure, first, air.u)
    narrowing = gather(air.narrowing, first, air.u)
    for k in range(air.u.shape[1]):
        pressure, sigma = block.pressure[k], block.pressure[k] * per_pascal
        block.spread[k] = narrowing * humidity_spread(constants, sigma)
        cell = Cell(pressure, sigma, 0.0, 0.0, block.spread[k])
        layer, cover = adjust_liquid(_layer(block, k), cell, pressure > 0.0)
        _store(block, k, layer, cover)


@inline
def _write(air: Air, first: int, block: Block) -> None:
    write(block.temperature, air.temperature, first)
    write(block.vapour, air.humidity, first)
    write(block.liquid, air.liquid, first)
    write(block.ice, air.ice, first)


@inline
def _report(cloud: Cloud, first: int, block: Block, seen: Seen) -> None:
    """Add ice, snow and cumulus to the liquid's cover."""
    read(cloud.cumulus_fraction, first, seen.fraction)
    read(cloud.cumulus_liquid, first, seen.liquid)
    read(cloud.cumulus_ice, first, seen.ice)
    for k in range(cloud.cloud_ice.shape[1]):
        cover, has_ice = block.cover[k], block.ice[k] > TRACE
        if anywhere(has_ice):
            saturation = over_ice(block.temperature[k], block.pressure[k])
            icy = ice_cover(block.ice[k], saturation, block.spread[k])
            cover = where(has_ice, maximum(cover, icy), cover)
        # Snow widens the cloud only as far as it adds to its depth.
        share = block.snow[k] / maximum(block.ice[k] + block.liquid[k], _FLURRY)
        cover = maximum(cover, block.snow_area[k] * minimum(share, 1.0))
        seen.fraction[k] = cover + (1.0 - cover) * seen.fraction[k]
        seen.liquid[k] += where(cover > 0.0, block.liquid[k], 0.0)
        seen.ice[k] += where(cover > 0.0, block.ice[k] + block.snow[k], 0.0)
    write(seen.fraction, cloud.cloud_fraction, first)
    write(seen.liquid, cloud.cloud_liquid, first)
    write(seen.ice, cloud.cloud_ice, first)
