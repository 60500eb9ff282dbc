"""The fields that turbulence exchanges with other schemes, and one column's work space."""

from typing import NamedTuple

import numpy as np

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air, total_water
from ccam.physics.climate.moisture import VAPORISATION, liquid_water_temperature, over_water


class Constants(NamedTuple):
    """The settings, as kernels take them."""

    stable_length: float
    asymptotic_length: float
    entrainment: float
    evaporative_enhancement: float


class Exchange(NamedTuple):
    """The surface's upward fluxes, as linear functions of the change in the lowest level."""

    surface_drag: Array
    friction_velocity: Array
    heat_flux: Array
    heat_flux_by_energy: Array
    heat_flux_by_water: Array
    vapour_flux: Array
    vapour_flux_by_energy: Array
    vapour_flux_by_water: Array


class Results(NamedTuple):
    hfss: Array
    evspsbl: Array
    tauu: Array
    tauv: Array
    zmla: Array
    energy_change: Array
    water_change: Array


class Eddies(NamedTuple):
    """At the interface that tops each layer."""

    tke: Array
    momentum_diffusivity: Array
    heat_diffusivity: Array


class Column(NamedTuple):
    """Rows in float64, top first. Energy is cp Tl + g z, and water is total water."""

    # In layers
    mass: Array
    old_energy: Array
    old_water: Array
    energy: Array
    water: Array
    u: Array
    v: Array
    liquid: Array
    ice: Array
    tracer: Array
    friction: Array  # the kinetic energy lost in the step, in J/m²
    undiluted: Array  # the share of the plume at the layer's top that entered from below
    # At the interface that tops each layer
    spacing: Array  # between the levels on either side
    density: Array
    by_energy: Array  # buoyancy for each unit of energy
    by_water: Array
    mass_flux: Array
    penetration: Array  # the share of thermals that pass
    entrainment: Array  # by thermals, as a diffusivity
    stability: Array  # N²
    shear: Array  # S²
    buoyancy_flux: Array
    reach_below: Array  # how far eddies extend
    neutral_length: Array
    tke: Array
    # Of the elimination
    conductance: Array
    inverse: Array
    from_below: Array
    from_plume: Array
    tke_from_below: Array

    @classmethod
    def empty(cls, levels: int) -> "Column":
        return cls(*np.zeros((len(cls._fields), levels + 1)))


@inline
def load(air: Air, cloud: Array, c: int, column: Column) -> None:
    levels, per_gravity = air.height.shape[1], 1.0 / air.gravity
    for k in range(levels):
        cloudless = liquid_water_temperature(air.temperature[c, k], air.liquid[c, k], air.ice[c, k])
        column.old_energy[k] = CP_DRY * cloudless + air.gravity * air.height[c, k]
        column.old_water[k] = total_water(air, c, k)
        column.mass[k] = air.thickness[c, k] * per_gravity
    for k in range(1, levels):
        column.spacing[k] = air.height[c, k - 1] - air.height[c, k]
        column.density[k] = 0.5 * (air.density[c, k - 1] + air.density[c, k])
        by_energy, by_water = clear_buoyancy(_interface_temperature(air, c, k))
        column.by_energy[k], column.by_water[k] = air.gravity * by_energy, air.gravity * by_water
    for k in range(1, levels):
        # The top of a cloud counts as clear, since air that is entrained there is unsaturated.
        cover = min(cloud[c, k - 1], 0.5 * (cloud[c, k - 1] + cloud[c, k]))
        if cover > 0.0:
            temperature, pressure = _interface_temperature(air, c, k), air.interface_pressure[c, k]
            by_energy, by_water = _cloudy_buoyancy(temperature, pressure)
            column.by_energy[k] += cover * (air.gravity * by_energy - column.by_energy[k])
            column.by_water[k] += cover * (air.gravity * by_water - column.by_water[k])


@inline
def _interface_temperature(air: Air, c: int, k: int) -> float:
    return 0.5 * (air.temperature[c, k - 1] + air.temperature[c, k])


@inline
def clear_buoyancy(temperature: float) -> tuple[float, float]:
    """Return the relative change of virtual temperature with energy, and with water."""
    return 1.0 / (CP_DRY * temperature), VIRTUAL


@inline
def _cloudy_buoyancy(temperature: float, pressure: float) -> tuple[float, float]:
    """Return the same in air that stays saturated (Cuijpers and Duynkerke 1993)."""
    slope = over_water(temperature, pressure)[1]
    by_energy = (1.0 / temperature + (1.0 + VIRTUAL) * slope) / (CP_DRY + VAPORISATION * slope)
    return by_energy, VAPORISATION * by_energy - 1.0


@inline
def buoyancy_jump(column: Column, energy: Array, water: Array, k: int) -> float:
    """Return the rise in buoyancy upwards across an interface."""
    rise = column.by_energy[k] * (energy[k - 1] - energy[k])
    return rise + column.by_water[k] * (water[k - 1] - water[k])


@inline
def wind_jump_squared(u: Array, v: Array, k: int) -> float:
    return (u[k - 1] - u[k]) ** 2 + (v[k - 1] - v[k]) ** 2
