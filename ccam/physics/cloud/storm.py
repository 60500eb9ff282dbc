"""Precipitation that stays in the air from step to step, for cells of a few kilometres.

Cloud forms, and its ice grows, as on coarse grids. Each species falls implicitly and upstream.
"""

from typing import NamedTuple

from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import anywhere, where
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import (
    FREEZING,
)
from ccam.physics.cloud import particles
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
from ccam.physics.cloud.cover import Cell, Layer, adjust_liquid
from ccam.physics.cloud.exchanges import Amounts, Spectra, exchange
from ccam.physics.cloud.microphysics import Falling, ice_phase
from ccam.physics.cloud.particles import GRAUPEL, RAIN, SNOW, spectrum
from ccam.physics.cloud.settings import Constants


class Carried(NamedTuple):
    """The state's mass fractions."""

    rain: Array
    snow: Array
    graupel: Array


class Profiles(NamedTuple):
    rain: Profile
    snow: Profile
    graupel: Profile


@threaded
def precipitate_slowly(
    part: Part, air: Air, carried: Carried, cloud: Cloud, ground: Precipitation,
    constants: Constants, step: float,
) -> None:  # fmt: skip
    levels = air.u.shape[1]
    block, seen = new_profiles(Block, levels, air.u), new_profiles(Seen, levels, air.u)
    held = new_profiles(Profiles, levels, air.u)
    for first in blocks(part, len(air.u)):
        read_and_adjust(air, first, block, constants)
        read(air.thickness, first, block.thickness)
        read(air.density, first, block.density)
        for species in range(3):
            read(carried[species], first, held[species])
        uneven = 1.0 + (constants.rain_enhancement - 1.0) * gather(air.narrowing, first, air.u)
        drizzling = uneven * power(1e-6 * gather(cloud.droplet_number, first, air.u), -1.79)
        per_pascal = 1.0 / gather(air.surface_pressure, first, air.u)
        fallen, ice = _fall_through(
            block, held, per_pascal, drizzling, constants, air.gravity, step, levels
        )
        write_air(air, first, block)
        report(cloud, first, block, seen)
        for species in range(3):
            write(held[species], carried[species], first)
        frozen = ice + (fallen.snow + fallen.graupel) / step
        scatter(gather(ground.prsnc, first, air.u) + frozen, ground.prsn, first)
        scatter(gather(ground.prc, first, air.u) + (frozen + fallen.rain / step), ground.pr, first)


@inline
def _fall_through(
    block: Block, held: Profiles, per_pascal: Lanes, drizzling: Lanes, constants: Constants,
    gravity: float, step: float, levels: int,
) -> tuple[Amounts, Lanes]:  # fmt: skip
    """Return the kg/m² of each species that reach the ground, and the flux of cloud ice."""
    zero = 0.0 * per_pascal
    falling = above = Amounts(zero, zero, zero)
    ice = liquid_above = zero
    for k in range(levels):
        pressure, mass = block.pressure[k], block.thickness[k] * (1.0 / gravity)
        cell = Cell(pressure, pressure * per_pascal, block.density[k], mass, block.spread[k])
        cover, layer = block.cover[k], layer_at(block, k)
        depth = mass / cell.density * minimum(10.0 * cover, 1.0)
        within, crystals = liquid_above + 0.5 * depth, Falling(zero, zero, ice, zero)
        layer, crystals = ice_phase(layer, crystals, cell, cover, within, constants, step)
        liquid_above, ice = where(cover > 0.0, liquid_above + depth, 0.0), crystals.ice

        old = Amounts(held.rain[k], held.snow[k], held.graupel[k])
        pool = Amounts(
            old.rain + falling.rain / mass,
            old.snow + (falling.snow + step * crystals.snow) / mass,
            old.graupel + falling.graupel / mass,
        )
        acts = pool.rain + pool.snow + pool.graupel + layer.liquid > 0.0
        falling = left = Amounts(zero, zero, zero)
        if anywhere(acts):
            spectra = _spectra(old, above, layer, cell)
            changed, pool = exchange(layer, pool, spectra, cell, cover, drizzling, step)
            layer, cover = adjust_liquid(where(acts, changed, layer), cell, cover > 0.0)
            left = _left_after_fall(where(acts, pool, left), spectra, step * cell.density / mass)
            falling = where(acts, _outflow(pool, left, mass), falling)
        held.rain[k], held.snow[k], held.graupel[k] = above = left
        store_layer(block, k, layer, cover)
        block.snow[k] = constants.snow_opacity * left.snow
        block.snow_area[k] = where(block.snow[k] > FLURRY, 1.0 + zero, 0.0)
    return falling, ice


@inline
def _spectra(old: Amounts, above: Amounts, layer: Layer, cell: Cell) -> Spectra:
    """What is about to fall in counts as well, or the front of a shower could not advance."""
    density, even = cell.density, 1.0 + 0.0 * cell.density
    crowding = particles.snow_crowding(FREEZING - layer.temperature)
    return Spectra(
        spectrum(RAIN, density * maximum(old.rain, 0.5 * above.rain), density, even),
        spectrum(SNOW, density * maximum(old.snow, 0.5 * above.snow), density, crowding),
        spectrum(GRAUPEL, density * maximum(old.graupel, 0.5 * above.graupel), density, even),
    )


@inline
def _left_after_fall(pool: Amounts, spectra: Spectra, per_speed: Lanes) -> Amounts:
    return Amounts(
        pool.rain / (1.0 + per_speed * spectra.rain.speed),
        pool.snow / (1.0 + per_speed * spectra.snow.speed),
        pool.graupel / (1.0 + per_speed * spectra.graupel.speed),
    )


@inline
def _outflow(pool: Amounts, left: Amounts, mass: Lanes) -> Amounts:
    return Amounts(
        mass * (pool.rain - left.rain),
        mass * (pool.snow - left.snow),
        mass * (pool.graupel - left.graupel),
    )
