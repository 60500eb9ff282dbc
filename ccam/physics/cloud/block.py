"""A block of cloudy columns: reading it, writing it, and showing it to radiation."""

from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, gather, read, write
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import anywhere, where
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import over_ice
from ccam.physics.cloud.cover import TRACE, Cell, Layer, adjust_liquid, humidity_spread, ice_cover
from ccam.physics.cloud.settings import Constants

FLURRY = 2e-7  # kg/kg: less snow than this covers nothing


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


@inline
def layer_at(block: Block, k: int) -> Layer:
    return Layer(block.temperature[k], block.vapour[k], block.liquid[k], block.ice[k])


@inline
def store_layer(block: Block, k: int, layer: Layer, cover: Lanes) -> None:
    block.temperature[k], block.vapour[k], block.liquid[k], block.ice[k] = layer
    block.cover[k] = cover


@inline
def read_and_adjust(air: Air, first: int, block: Block, constants: Constants) -> None:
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
        layer, cover = adjust_liquid(layer_at(block, k), cell, pressure > 0.0)
        store_layer(block, k, layer, cover)


@inline
def write_air(air: Air, first: int, block: Block) -> None:
    write(block.temperature, air.temperature, first)
    write(block.vapour, air.humidity, first)
    write(block.liquid, air.liquid, first)
    write(block.ice, air.ice, first)


@inline
def report(cloud: Cloud, first: int, block: Block, seen: Seen) -> None:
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
        share = block.snow[k] / maximum(block.ice[k] + block.liquid[k], FLURRY)
        cover = maximum(cover, block.snow_area[k] * minimum(share, 1.0))
        seen.fraction[k] = cover + (1.0 - cover) * seen.fraction[k]
        seen.liquid[k] += where(cover > 0.0, block.liquid[k], 0.0)
        seen.ice[k] += where(cover > 0.0, block.ice[k] + block.snow[k], 0.0)
    write(seen.fraction, cloud.cloud_fraction, first)
    write(seen.liquid, cloud.cloud_liquid, first)
    write(seen.ice, cloud.cloud_ice, first)
