"""The fields that turbulence exchanges with other schemes, and the work space of a batch."""

from typing import NamedTuple

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.batches import BATCH, Batch, Row, some, spread, with_lane
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.physics.climate.air import Air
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


class Given(NamedTuple):
    cloud_fraction: Array
    drag_rate: Array


class Span(NamedTuple):
    """The layers that are mixed."""

    top: Lanes  # the highest in each column
    first: int  # the highest in any
    levels: int


class Column(NamedTuple):
    """Rows for a batch of columns, top first. Energy is cp Tl + g z, and water is total water."""

    # In layers
    temperature: Row
    cloud: Row
    liquid: Row
    old_energy: Row
    old_water: Row
    old_u: Row
    old_v: Row
    energy: Row
    water: Row
    u: Row
    v: Row
    new_liquid: Row
    new_ice: Row
    tracer: Row
    mass: Row
    per_mass: Row
    drag: Row  # by terrain, in a step
    tke_exchange: Row  # the mass that carries TKE across the layer, for a unit of diffusivity
    friction: Row  # the kinetic energy lost in the step, in J/m²
    undiluted: Row  # the share of the plume at the layer's top that entered from below
    # At the interface that tops each layer
    height: Row
    spacing: Row  # between the levels on either side
    per_spacing: Row
    density: Row
    per_density: Row
    by_energy: Row  # buoyancy for each unit of energy
    by_water: Row
    mass_flux: Row
    penetration: Row  # the share of thermals that pass
    entrainment: Row  # by thermals, as a diffusivity
    stability: Row  # N²
    shear: Row  # S²
    inverse_prandtl: Row
    buoyancy_flux: Row
    reach_below: Row  # how far eddies extend
    wavenumber_squared: Row  # one over the square of the neutral mixing length
    old_tke: Row
    tke: Row
    momentum_diffusivity: Row
    heat_diffusivity: Row
    wind_conductance: Row  # the mass that is exchanged in a step
    conductance: Row
    # Of the elimination
    kept: Row
    from_above: Row
    from_below: Row
    from_plume: Row
    eliminated_tke: Row
    tke_from_below: Row


@inline
def load(air: Air, cloud: Array, eddies: Eddies, c: Batch, column: Column) -> None:
    """Take what shows whether each layer is turbulent."""
    above = spread(0.0)
    for k in range(air.height.shape[1]):
        temperature, liquid, ice = air.temperature[c, k], air.liquid[c, k], air.ice[c, k]
        height, cloudless = air.height[c, k], liquid_water_temperature(temperature, liquid, ice)
        column.temperature[k], column.cloud[k], column.liquid[k] = temperature, cloud[c, k], liquid
        column.energy[k] = column.old_energy[k] = CP_DRY * cloudless + air.gravity * height
        column.water[k] = column.old_water[k] = air.humidity[c, k] + liquid + ice
        column.u[k] = column.old_u[k] = air.u[c, k]
        column.v[k] = column.old_v[k] = air.v[c, k]
        column.tke[k] = column.old_tke[k] = eddies.tke[c, k]
        column.heat_diffusivity[k] = eddies.heat_diffusivity[c, k]
        column.spacing[k], above = above - height, height
        if k > 0:
            by_energy, by_water = _buoyancy(air, c, column, k)
            column.by_energy[k], column.by_water[k] = (
                air.gravity * by_energy,
                air.gravity * by_water,
            )


@inline
def load_mixed_layer(
    air: Air, given: Given, eddies: Eddies, c: Batch, column: Column, k: int, step: float
) -> None:
    """Take the rest of what mixing needs."""
    density = air.density[c, k]
    column.mass[k] = air.thickness[c, k] * (1.0 / air.gravity)
    column.per_mass[k], column.drag[k] = 1.0 / column.mass[k], step * given.drag_rate[c, k]
    column.tke_exchange[k] = step * density**2 * column.per_mass[k]
    column.height[k], column.per_spacing[k] = air.interface_height[c, k], 1.0 / column.spacing[k]
    column.density[k] = 0.5 * (air.density[c, max(k - 1, 0)] + density)
    column.per_density[k] = 1.0 / column.density[k]
    column.momentum_diffusivity[k] = eddies.momentum_diffusivity[c, k]
    column.wind_conductance[k] = column.conductance[k] = 0.0


@inline
def _buoyancy(air: Air, c: Batch, column: Column, k: int) -> tuple[Lanes, Lanes]:
    temperature = 0.5 * (column.temperature[k - 1] + column.temperature[k])
    by_energy, by_water = clear_buoyancy(temperature)
    # The top of a cloud counts as clear, since air that is entrained there is unsaturated.
    cover = minimum(column.cloud[k - 1], 0.5 * (column.cloud[k - 1] + column.cloud[k]))
    if some(cover > 0.0):
        cloudy = _cloudy_buoyancy(temperature, air.interface_pressure[c, k])
        by_energy += maximum(cover, 0.0) * (cloudy[0] - by_energy)
        by_water += maximum(cover, 0.0) * (cloudy[1] - by_water)
    return by_energy, by_water


@inline
def clear_buoyancy(temperature: Lanes) -> tuple[Lanes, Lanes]:
    """Return the relative change of virtual temperature with energy, and with water."""
    return 1.0 / (CP_DRY * temperature), spread(VIRTUAL)


@inline
def _cloudy_buoyancy(temperature: Lanes, pressure: Lanes) -> tuple[Lanes, Lanes]:
    """Return the same in air that stays saturated (Cuijpers and Duynkerke 1993)."""
    slope = spread(0.0)
    for lane in range(BATCH):
        slope = with_lane(slope, lane, over_water(temperature[lane], pressure[lane])[1])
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
