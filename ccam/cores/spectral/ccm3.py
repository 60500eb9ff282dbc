"""CCM3's equations: vorticity, divergence, temperature and ln ps, (3.a.94)-(3.a.111)."""

import math

from ccam.constants import P0, R_DRY
from ccam.cores.spectral import column
from ccam.cores.spectral.column import Profiles
from ccam.cores.spectral.fields import (
    Air,
    Equations,
    GridFields,
    Layer,
    Layers,
    air_at,
    humidity_at,
    layer_at,
    reciprocal,
)
from ccam.cores.spectral.slots import Slots, Surface, Term, levels_of, put, put_surface
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.kernels.lanes import registers


@inline
def find_terms(
    equations: Equations,
    fields: GridFields,
    humidity: Array,
    c: int,
    profiles: Profiles,
    terms: Slots,
) -> None:
    """Fill a column's nonlinear terms: (3.a.94)-(3.a.97)."""
    mass_flux, secant = fields.vertical_mass_flux[c], equations.secant[c]
    column.integrate_hydrostatic(equations, fields, humidity, c, profiles)
    column.advect_vertically(mass_flux, fields.u[c], profiles.u_advection)
    column.advect_vertically(mass_flux, fields.v[c], profiles.v_advection)
    column.advect_vertically(mass_flux, fields.temperature[c], profiles.temperature_advection)

    outflow = column.zeros(mass_flux)
    for k in levels_of(terms):
        air = air_at(fields, c, k)
        layer = layer_at(equations.layers, air.ps, k)
        east, north = _force(air, layer, equations.coriolis[c], profiles, k)
        source = _heat_source(air, layer, humidity_at(humidity, c, k), profiles, k)
        anomaly = air.temperature - layer.reference_temperature
        put(terms, Term.FORCE_EAST, k, secant * east)
        put(terms, Term.FORCE_NORTH, k, secant * north)
        put(terms, Term.ENERGY, k, load(profiles.geopotential, (k,)) + column.kinetic_energy(air))
        put(terms, Term.HEAT_SOURCE, k, source)
        put(terms, Term.HEAT_FLUX_EAST, k, secant * anomaly * air.u)
        put(terms, Term.HEAT_FLUX_NORTH, k, secant * anomaly * air.v)
        outflow += _mass_divergence(air, layer)
    tendency = -column.sum_lanes(outflow, mass_flux) / fields.surface_pressure[c]  # (3.a.97)
    put_surface(terms, Surface.PRESSURE, tendency)


@inline
def _force(
    air: Air, layer: Layer, coriolis: float, profiles: Profiles, k: int
) -> tuple[Lanes, Lanes]:
    """Return n: vorticity term, pressure gradient and vertical advection, (3.a.98), (3.a.99)."""
    absolute_vorticity, per_thickness = air.vorticity + coriolis, reciprocal(layer, layer.thickness)
    virtual = load(profiles.virtual_temperature, (k,))
    per_gradient = R_DRY * air.ps * virtual * layer.b / layer.pressure  # (3.a.109)
    east = absolute_vorticity * air.v - per_gradient * air.gradient_east
    east += load(profiles.u_advection, (k,)) * per_thickness
    north = load(profiles.v_advection, (k,)) * per_thickness - absolute_vorticity * air.u
    return east, north - per_gradient * air.gradient_north


@inline
def _heat_source(air: Air, layer: Layer, humidity: Lanes, profiles: Profiles, k: int) -> Lanes:
    """Return Γ: (3.a.100), (3.a.102)."""
    virtual = load(profiles.virtual_temperature, (k,))
    adiabatic = R_DRY * virtual * air.omega_over_p / column.heat_capacity(humidity)
    anomaly = air.temperature - layer.reference_temperature
    vertical = load(profiles.temperature_advection, (k,)) * reciprocal(layer, layer.thickness)
    return adiabatic + (anomaly * air.divergence + vertical) + air.diffusive_heating


@inline
def _mass_divergence(air: Air, layer: Layer) -> Lanes:
    """Return S = ∇·(V Δp): (3.a.21)."""
    own = air.divergence * layer.thickness
    return own + air.ps * column.pressure_advection(air) * layer.b_thickness


@inline
def find_vertical_motion(
    equations: Equations, fields: GridFields, c: int, mass_divergence: Array
) -> None:
    ps = fields.surface_pressure[c]
    for k in registers(mass_divergence):
        layer = layer_at(equations.layers, ps, k)
        store(mass_divergence, (k,), _mass_divergence(air_at(fields, c, k), layer))
    column.integrate_continuity(equations.layers, fields, c, mass_divergence, ps)


@inline
def find_lapse(equations: Equations, fields: GridFields, c: int, lapse: Array) -> None:
    """Fill π B ∂T/∂p, by which temperature on a level follows ln ps: (3.b.63)."""
    ps = fields.surface_pressure[c]
    column.advect_vertically(equations.layers[Layers.B_BELOW.value], fields.temperature[c], lapse)
    for k in registers(lapse):
        layer = layer_at(equations.layers, ps, k)
        store(lapse, (k,), -ps * reciprocal(layer, layer.thickness) * load(lapse, (k,)))


@inline
def mass_weight(_: Equations, layer: Layer) -> Lanes:
    """Wind and temperature are not weighted."""
    return layer.is_level


@inline
def surface_pressure(_: Equations, variable: float) -> float:
    return P0 * math.exp(variable)


@inline
def pressure_change(_: Equations, before: float, after: float) -> float:
    return math.log(after / before)
