"""One column's profiles, and the work arrays for its draughts. The top is first."""

from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION


class Column(NamedTuple):
    temperature: Array
    humidity: Array
    liquid: Array
    ice: Array
    pressure: Array
    thickness: Array
    height: Array
    interface_height: Array
    land: float
    gravity: float


class Plume(NamedTuple):
    """The updraught in the middle of each layer, where it detrains."""

    energy: Array  # dry static
    vapour: Array
    liquid: Array
    ice: Array
    rain: Array  # that fell from each kilogram
    snow: Array
    buoyancy: Array
    kinetic: Array  # w²/2
    dilution: Array  # the share that came from below; in cloud, the upper half dilutes as much
    growth: Array  # the mass flux out, over that in


class Draughts(NamedTuple):
    """Mass fluxes in kg/m²/s, all positive: through the top of each layer, or drawn from it."""

    up: Array
    up_entrained: Array
    down: Array
    down_entrained: Array


class Gains(NamedTuple):
    """What the draughts give to each layer in a second, less what they take."""

    energy: Array
    vapour: Array
    liquid: Array
    ice: Array


class Extent(NamedTuple):
    """The layers of a plume. Its air comes from `origin` up to `source`."""

    origin: int
    source: int
    base: int  # the lowest cloudy layer
    top: int
    depth: float  # of the buoyant cloud, in pascals
    passing: float  # the share of thermals that reach free convection; with none, there is no cloud


WORK_ROWS = len(Plume._fields) + len(Draughts._fields) + len(Gains._fields)


@inline
def column_of(air: Air, c: int) -> Column:
    return Column(
        air.temperature[c],
        air.humidity[c],
        air.liquid[c],
        air.ice[c],
        air.pressure[c],
        air.thickness[c],
        air.height[c],
        air.interface_height[c],
        float(air.land[c]),
        air.gravity,
    )


@inline
def work_arrays(w: Array) -> tuple[Plume, Draughts, Gains]:
    plume = Plume(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9])
    return plume, Draughts(w[10], w[11], w[12], w[13]), Gains(w[14], w[15], w[16], w[17])


@inline
def layer_mass(column: Column, k: int) -> float:
    return column.thickness[k] / column.gravity


@inline
def layer_depth(column: Column, k: int) -> float:
    return column.interface_height[k] - column.interface_height[k + 1]


@inline
def dry_energy(column: Column, k: int) -> float:
    return CP_DRY * column.temperature[k] + column.gravity * column.height[k]


@inline
def moist_energy(column: Column, k: int) -> float:
    return dry_energy(column, k) + VAPORISATION * column.humidity[k]


@inline
def conserved(column: Column, k: int) -> tuple[float, float]:
    """Return the liquid water static energy and the total water."""
    liquid, ice = column.liquid[k], column.ice[k]
    energy = dry_energy(column, k) - VAPORISATION * liquid - SUBLIMATION * ice
    return energy, 1.0 * column.humidity[k] + liquid + ice


@inline
def ramp(value: float, start: float, end: float) -> float:
    """Rise from 0 to 1. A threshold in its place would make convection flicker."""
    return min(max((value - start) / (end - start), 0.0), 1.0)
