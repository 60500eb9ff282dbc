"""The profiles of a block of columns, and of their draughts. The top is first."""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.blocks import Profile, read, write
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, greatest, least, where
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION, over_water


class Column(NamedTuple):
    temperature: Profile
    humidity: Profile
    liquid: Profile
    ice: Profile
    u: Profile
    v: Profile
    pressure: Profile
    mass: Profile  # kg/m²
    height: Profile
    interface_height: Profile
    saturation: Profile  # over water, before any plume has acted
    slope: Profile  # its change per kelvin


class Place(NamedTuple):
    land: Lanes
    patchiness: Lanes  # the factor on a thermal's excess over its surroundings
    width: Lanes  # of deep thermals, over that where it has not rained
    gravity: float
    lowest: int  # level


class Plume(NamedTuple):
    """The updraught in the middle of each layer, where it detrains."""

    energy: Profile  # dry static
    vapour: Profile
    liquid: Profile
    ice: Profile
    rain: Profile  # that fell from each kilogram
    snow: Profile
    buoyancy: Profile
    kinetic: Profile  # w²/2
    dilution: Profile  # the share that came from below; in cloud, the upper half dilutes as much
    growth: Profile  # the mass flux out, over that in


class Draughts(NamedTuple):
    """Mass fluxes in kg/m²/s, all positive: through the top of each layer, or drawn from it."""

    up: Profile
    up_entrained: Profile
    down: Profile
    down_entrained: Profile


class Gains(NamedTuple):
    """What the draughts give to each layer in a second, less what they take."""

    energy: Profile
    vapour: Profile
    liquid: Profile
    ice: Profile


class Extent(NamedTuple):
    """The layers of a plume. Its air comes from `origin` up to `source`."""

    origin: Lanes
    source: Lanes
    base: Lanes  # the lowest cloudy layer
    top: Lanes
    depth: Lanes  # of the buoyant cloud, in pascals
    passing: Lanes  # the share of thermals that reach free convection; with none, there is no cloud


@inline
def read_column(air: Air, first: int, column: Column) -> None:
    read(air.temperature, first, column.temperature)
    read(air.humidity, first, column.humidity)
    read(air.liquid, first, column.liquid)
    read(air.ice, first, column.ice)
    read(air.u, first, column.u)
    read(air.v, first, column.v)
    read(air.pressure, first, column.pressure)
    read(air.thickness, first, column.mass)
    read(air.height, first, column.height)
    read(air.interface_height, first, column.interface_height)
    for k in range(air.u.shape[1]):
        column.mass[k] *= 1.0 / air.gravity
        column.saturation[k], column.slope[k] = over_water(
            column.temperature[k], column.pressure[k]
        )


@inline
def write_column(column: Column, air: Air, first: int) -> None:
    write(column.temperature, air.temperature, first)
    write(column.humidity, air.humidity, first)
    write(column.liquid, air.liquid, first)
    write(column.ice, air.ice, first)
    write(column.u, air.u, first)
    write(column.v, air.v, first)


@inline
def layer_depth(column: Column, k: int) -> Lanes:
    return column.interface_height[k] - column.interface_height[k + 1]


@inline
def dry_energy(column: Column, place: Place, k: int) -> Lanes:
    return CP_DRY * column.temperature[k] + place.gravity * column.height[k]


@inline
def moist_energy(column: Column, place: Place, k: int) -> Lanes:
    return dry_energy(column, place, k) + VAPORISATION * column.humidity[k]


@inline
def conserved(column: Column, place: Place, k: int) -> tuple[Lanes, Lanes]:
    """Return the liquid water static energy and the total water."""
    liquid, ice = column.liquid[k], column.ice[k]
    energy = dry_energy(column, place, k) - VAPORISATION * liquid - SUBLIMATION * ice
    return energy, column.humidity[k] + liquid + ice


@inline
def temperature_of(energy: Lanes, column: Column, place: Place, k: int) -> Lanes:
    """Of air with this static energy, brought to a level."""
    return (energy - place.gravity * column.height[k]) * (1.0 / CP_DRY)


@inline
def highest(levels: Lanes, among: Mask) -> int:
    return int(least(where(among, levels, 1e6)))


@inline
def lowest(levels: Lanes, among: Mask) -> int:
    return int(greatest(where(among, levels, -1.0)))


@inline
def ramp(value: Lanes, start: Lanes, end: Lanes) -> Lanes:
    """Rise from 0 to 1. A threshold in its place would make convection flicker."""
    return minimum(maximum((value - start) / (end - start), 0.0), 1.0)
