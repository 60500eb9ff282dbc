"""The fields that turbulence exchanges with other schemes, and the work space of a block."""

from typing import NamedTuple

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, read
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import anywhere
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import VAPORISATION, liquid_water_temperature, over_water


class Constants(NamedTuple):
    """The settings, as kernels take them."""

    stable_length: float
    asymptotic_length: float
    entrainment: float
    shear_entrainment: float
    intermittent_mixing: float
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


class Given(NamedTuple):
    cloud_fraction: Array
    drag_rate: Array


class Span(NamedTuple):
    """The layers that are mixed."""

    top: Lanes  # in each column
    highest: int  # of those tops
    levels: int


class Column(NamedTuple):
    """Profiles of a block of columns, top first.

    Water is total water. Energy is cp Tl + g z, from the lowest level's cp T to keep its precision.
    """

    # In layers
    temperature: Profile
    cloud: Profile
    humidity: Profile
    liquid: Profile
    ice: Profile
    layer_height: Profile
    layer_density: Profile
    old_energy: Profile
    old_water: Profile
    old_u: Profile
    old_v: Profile
    energy: Profile
    water: Profile
    u: Profile
    v: Profile
    new_liquid: Profile
    new_ice: Profile
    tracer: Profile
    mass: Profile
    per_mass: Profile
    drag_rate: Profile
    friction: Profile  # the kinetic energy lost in the step, in J/m²
    undiluted: Profile  # the share of the plume at the layer's top that entered from below
    # At the interface that tops each layer
    height: Profile
    pressure: Profile
    spacing: Profile  # between the levels on either side
    per_spacing: Profile
    density: Profile
    per_density: Profile
    by_energy: Profile  # buoyancy for each unit of energy
    by_water: Profile
    mass_flux: Profile
    penetration: Profile  # the share of thermals that pass
    entrainment: Profile  # by thermals, as a diffusivity
    stability: Profile  # N²
    shear: Profile  # S²
    inverse_prandtl: Profile
    buoyancy_flux: Profile
    reach_below: Profile  # how far eddies extend
    wavenumber_squared: Profile  # one over the square of the neutral mixing length
    old_tke: Profile
    tke: Profile
    momentum_diffusivity: Profile
    heat_diffusivity: Profile
    wind_conductance: Profile  # the mass that is exchanged in a step
    conductance: Profile
    # Of the elimination
    kept: Profile
    from_above: Profile
    from_below: Profile
    from_plume: Profile
    eliminated_tke: Profile
    tke_from_below: Profile


@kernel
def load(air: Air, given: Given, eddies: Eddies, first: int, column: Column) -> None:
    read(air.u, first, column.old_u)
    read(air.v, first, column.old_v)
    read(air.temperature, first, column.temperature)
    read(air.humidity, first, column.humidity)
    read(air.liquid, first, column.liquid)
    read(air.ice, first, column.ice)
    read(air.thickness, first, column.mass)
    read(air.height, first, column.layer_height)
    read(air.density, first, column.layer_density)
    read(air.interface_height, first, column.height)
    read(air.interface_pressure, first, column.pressure)
    read(given.cloud_fraction, first, column.cloud)
    read(given.drag_rate, first, column.drag_rate)
    read(eddies.tke, first, column.old_tke)
    read(eddies.momentum_diffusivity, first, column.momentum_diffusivity)
    read(eddies.heat_diffusivity, first, column.heat_diffusivity)
    levels = air.height.shape[1]
    for k in range(levels):
        _prepare_layer(column, k, column.temperature[levels - 1], air.gravity)
    for k in range(1, levels):
        _prepare_interface(column, k, air.gravity)


@inline
def _prepare_layer(column: Column, k: int, reference: Lanes, gravity: float) -> None:
    liquid, ice = column.liquid[k], column.ice[k]
    cloudless = liquid_water_temperature(column.temperature[k] - reference, liquid, ice)
    column.energy[k] = column.old_energy[k] = CP_DRY * cloudless + gravity * column.layer_height[k]
    column.water[k] = column.old_water[k] = column.humidity[k] + liquid + ice
    column.u[k], column.v[k], column.tke[k] = column.old_u[k], column.old_v[k], column.old_tke[k]
    column.mass[k] *= 1.0 / gravity
    column.per_mass[k] = 1.0 / column.mass[k]


@inline
def _prepare_interface(column: Column, k: int, gravity: float) -> None:
    column.spacing[k] = column.layer_height[k - 1] - column.layer_height[k]
    column.density[k] = 0.5 * (column.layer_density[k - 1] + column.layer_density[k])
    column.per_spacing[k], column.per_density[k] = 1.0 / column.spacing[k], 1.0 / column.density[k]
    column.wind_conductance[k] = column.conductance[k] = 0.0
    temperature = 0.5 * (column.temperature[k - 1] + column.temperature[k])
    by_energy, by_water = clear_buoyancy(temperature)
    column.by_energy[k], column.by_water[k] = gravity * by_energy, gravity * by_water
    # The top of a cloud counts as clear, since air that is entrained there is unsaturated.
    cover = maximum(
        minimum(column.cloud[k - 1], 0.5 * (column.cloud[k - 1] + column.cloud[k])), 0.0
    )
    if anywhere(cover > 0.0):
        cloudy = _cloudy_buoyancy(temperature, column.pressure[k])
        column.by_energy[k] += cover * (gravity * cloudy[0] - column.by_energy[k])
        column.by_water[k] += cover * (gravity * cloudy[1] - column.by_water[k])


@inline
def clear_buoyancy(temperature: Lanes) -> tuple[Lanes, float]:
    """Return the relative change of virtual temperature with energy, and with water."""
    return 1.0 / (CP_DRY * temperature), VIRTUAL


@inline
def _cloudy_buoyancy(temperature: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """Return the same in air that stays saturated (Cuijpers and Duynkerke 1993)."""
    slope = over_water(temperature, pressure)[1]
    by_energy = 1.0 + (1.0 + VIRTUAL) * slope * temperature
    by_energy /= temperature * (CP_DRY + VAPORISATION * slope)
    return by_energy, VAPORISATION * by_energy - 1.0


@inline
def buoyancy_jump(column: Column, k: int) -> Lanes:
    """Return the rise in buoyancy upwards across an interface."""
    rise = column.by_energy[k] * (column.energy[k - 1] - column.energy[k])
    return rise + column.by_water[k] * (column.water[k - 1] - column.water[k])


@inline
def wind_jump_squared(column: Column, k: int) -> Lanes:
    return (column.u[k - 1] - column.u[k]) ** 2 + (column.v[k - 1] - column.v[k]) ** 2
