"""The formulas and vertical differences that the two sets of equations have in common.

With S[k] the divergence of layer k's mass flux, ω[k] takes the sum of S above the level and half
its own. Geopotential takes R Tv Δp/p below the level and half its own. Each sum is the other's
transpose, (3.a.74) and E2 to E6, so the conversion of energy cancels exactly in every column.
"""

from typing import NamedTuple

from ccam.constants import CP_DRY, CP_VAPOUR, R_DRY, VIRTUAL
from ccam.cores.spectral.fields import (
    Air,
    Equations,
    GridFields,
    air_at,
    humidity_at,
    layer_at,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within, running_sum, scratch, slide, store
from ccam.kernels.lanes import registers, total


class Profiles(NamedTuple):
    """Room for what is found along one column before its terms are."""

    virtual_temperature: Array
    geopotential_thickness: Array
    geopotential: Array
    u_advection: Array  # in the vertical, as are the next two
    v_advection: Array
    temperature_advection: Array


@inline
def virtual_temperature(temperature: Lanes, humidity: Lanes) -> Lanes:
    return temperature * (1.0 + VIRTUAL * humidity)  # (3.a.12)


@inline
def heat_capacity(humidity: Lanes) -> Lanes:
    return CP_DRY + (CP_VAPOUR - CP_DRY) * humidity  # (3.a.13), (3.b.61)


@inline
def kinetic_energy(air: Air) -> Lanes:
    return 0.5 * (air.u * air.u + air.v * air.v)  # (3.a.101), (3.4)


@inline
def pressure_advection(air: Air) -> Lanes:
    """Return V·∇ of the pressure variable: (3.b.48), and δ₂ of (3.18)."""
    return air.gradient_east * air.u + air.gradient_north * air.v


@inline
def integrate_hydrostatic(
    equations: Equations, fields: GridFields, humidity: Array, c: int, profiles: Profiles
) -> None:
    """Fill a column's virtual temperature and geopotential: (3.a.69), (3.a.106), E6."""
    for k in registers(fields.u):
        layer = layer_at(equations.layers, fields.surface_pressure[c], k)
        virtual = virtual_temperature(load(fields.temperature, (c, k)), humidity_at(humidity, c, k))
        thickness = R_DRY * virtual * layer.thickness / layer.pressure
        store(profiles.virtual_temperature, (k,), virtual)
        store(profiles.geopotential_thickness, (k,), thickness)

    top = equations.surface_geopotential[c] + column_sum(profiles.geopotential_thickness)
    from_top = zeros(profiles.geopotential)
    for k in registers(fields.u):
        thickness = load(profiles.geopotential_thickness, (k,))
        from_top = running_sum(from_top, thickness)
        store(profiles.geopotential, (k,), top - from_top + 0.5 * thickness)


@inline
def integrate_continuity(
    layers: Array, fields: GridFields, c: int, mass_divergence: Array, ps_per_variable: float
) -> None:
    """Fill a column's vertical motion from S: (3.a.103), (3.a.104), (3.16), (3.17).

    `ps_per_variable` is the change of surface pressure with the equations' own variable.
    """
    whole, from_top = column_sum(mass_divergence), zeros(mass_divergence)
    for k in registers(mass_divergence):
        air, own = air_at(fields, c, k), load(mass_divergence, (k,))
        layer, from_top = layer_at(layers, air.ps, k), running_sum(from_top, own)
        omega = ps_per_variable * layer.b * pressure_advection(air)
        omega += 0.5 * own - from_top * layer.is_level
        flux = whole * layer.b_below - from_top * layer.is_above_ground
        store(fields.omega_over_p, (c, k), omega / layer.pressure)
        store(fields.vertical_mass_flux, (c, k), flux)


@inline
def advect_vertically(mass_flux: Array, values: Array, result: Array) -> None:
    """Fill Δp times the tendency of the values from vertical advection: (3.a.61)."""
    below = zeros(values)
    for k in registers(values):
        previous, below = below, -0.5 * load(mass_flux, (k,)) * jump_below(values, k)
        store(result, (k,), slide(previous, below) + below)


@inline
def jump_below(values: Array, k: int) -> Lanes:
    """Return the difference across the interface below each level."""
    return load_within(values, (k + 1,)) - load(values, (k,))


@inline
def zeros(like: Array) -> Lanes:
    return 0.0 * load(like, (0,))


@inline
def column_sum(values: Array) -> float:
    sums = zeros(values)
    for k in registers(values):
        sums += load(values, (k,))
    return sum_lanes(sums, values)


@inline
def sum_lanes(lanes: Lanes, like: Array) -> float:
    return total(lanes, scratch((8,), like))
