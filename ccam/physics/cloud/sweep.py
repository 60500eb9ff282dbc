"""The kernels, which go down through each block of columns once."""

from ccam.kernels.blocks import blocks, gather, new_profiles, read, scatter
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import minimum
from ccam.kernels.masks import anywhere, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.cloud.block import (
    FLURRY,
    Block,
    Cloud,
    Precipitation,
    Seen,
    layer_at,
    read_and_adjust,
    report,
    store_layer,
    write_air,
)
from ccam.physics.cloud.cover import Cell, adjust_liquid
from ccam.physics.cloud.microphysics import Falling, ice_phase, melt_and_evaporate, warm_phase
from ccam.physics.cloud.settings import Constants

_SNOW_SPEED = 1.0  # m/s


@threaded
def adjust(part: Part, air: Air, cloud: Cloud, constants: Constants, is_reported: bool) -> None:
    levels = air.u.shape[1]
    block, seen = new_profiles(Block, levels, air.u), new_profiles(Seen, levels, air.u)
    for first in blocks(part, len(air.u)):
        read_and_adjust(air, first, block, constants)
        write_air(air, first, block)
        if is_reported:
            report(cloud, first, block, seen)


@threaded
def precipitate(
    part: Part, air: Air, cloud: Cloud, ground: Precipitation, constants: Constants, step: float
) -> None:
    levels = air.u.shape[1]
    block, seen = new_profiles(Block, levels, air.u), new_profiles(Seen, levels, air.u)
    for first in blocks(part, len(air.u)):
        read_and_adjust(air, first, block, constants)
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
            layer, falling = melt_and_evaporate(layer_at(block, k), falling, cell, cover, step)
            depth = mass / cell.density * minimum(10.0 * cover, 1.0)
            within = liquid_above + 0.5 * depth
            layer, falling = ice_phase(layer, falling, cell, cover, within, constants, step)
            liquid_above = where(is_cloudy, liquid_above + depth, 0.0)
            if anywhere(is_cloudy):
                layer, falling = warm_phase(
                    layer, falling, cell, cover, droplet_factor, constants, step
                )
                layer, cover = adjust_liquid(layer, cell, is_cloudy)
            store_layer(block, k, layer, cover)
            block.snow[k] = constants.snow_opacity / _SNOW_SPEED * falling.snow / cell.density
            block.snow_area[k] = where(block.snow[k] > FLURRY, falling.area, 0.0)
        write_air(air, first, block)
        report(cloud, first, block, seen)
        snow = falling.snow + falling.ice
        scatter(gather(ground.prsnc, first, air.u) + snow, ground.prsn, first)
        scatter(gather(ground.prc, first, air.u) + (snow + falling.rain), ground.pr, first)
