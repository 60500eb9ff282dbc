"""CSIRO-9's flux-form equations, (3.8), (3.15) and (3.18).

They predict the curl and divergence of μV, μ(T - T₀) and surface pressure itself, where
μ = ∂p/∂η. Mass is then a linear sum of the variables, and is kept exactly. μ and surface
pressure are in units of P0 here, so that the linear terms are those of CCM3.
"""

from ccam.constants import KAPPA, P0, R_DRY
from ccam.cores.spectral import column
from ccam.cores.spectral.column import Profiles
from ccam.cores.spectral.fields import Air, Equations, GridFields, Layer, Layers, air_at, layer_at
from ccam.cores.spectral.slots import Slots, Surface, Term, levels_of, put, put_surface
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, slide, store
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
    """Fill a column's nonlinear terms: (3.8), (3.15), (3.18)."""
    layers, mass_flux, secant = equations.layers, fields.vertical_mass_flux[c], equations.secant[c]
    column.integrate_hydrostatic(equations, fields, humidity, c, profiles)
    _advect_momentum(layers, mass_flux, fields.u[c], profiles.u_advection)
    _advect_momentum(layers, mass_flux, fields.v[c], profiles.v_advection)
    _advect_heat(layers, mass_flux, fields.temperature[c], profiles.temperature_advection)

    outflow = column.zeros(mass_flux)
    for k in levels_of(terms):
        air = air_at(fields, c, k)
        layer = layer_at(layers, air.ps, k)
        east, north = _force(air, layer, equations.coriolis[c], profiles, k)
        heat = secant * _mu(layer) * (air.temperature - layer.reference_temperature)
        put(terms, Term.FORCE_EAST, k, secant * east)
        put(terms, Term.FORCE_NORTH, k, secant * north)
        put(terms, Term.ENERGY, k, _mu(layer) * _energy(air, profiles, k))
        put(terms, Term.HEAT_SOURCE, k, _heat_source(air, layer, profiles, k))
        put(terms, Term.HEAT_FLUX_EAST, k, heat * air.u)
        put(terms, Term.HEAT_FLUX_NORTH, k, heat * air.v)
        outflow += air.divergence * layer.eta_thickness
    put_surface(terms, Surface.PRESSURE, -column.sum_lanes(outflow, mass_flux))  # (3.15)


@inline
def _mu(layer: Layer) -> Lanes:
    return layer.thickness * layer.per_eta * (1.0 / P0)  # (4.14)


@inline
def _energy(air: Air, profiles: Profiles, k: int) -> Lanes:
    return load(profiles.geopotential, (k,)) + column.kinetic_energy(air)


@inline
def _force(
    air: Air, layer: Layer, coriolis: float, profiles: Profiles, k: int
) -> tuple[Lanes, Lanes]:
    """Return the vorticity term, the pressure gradient and the rest of -Ĉ: (3.8)."""
    mu, db_deta = _mu(layer), layer.b_thickness * layer.per_eta
    delta_1 = air.u * air.gradient_north - air.v * air.gradient_east
    absolute_vorticity = air.vorticity + db_deta * delta_1 + mu * coriolis  # times μ: (3.5)
    virtual = load(profiles.virtual_temperature, (k,))
    per_gradient = R_DRY * P0 * virtual * mu * layer.b / layer.pressure
    per_gradient -= _energy(air, profiles, k) * db_deta  # (3.7)
    east = absolute_vorticity * air.v - per_gradient * air.gradient_east
    east += load(profiles.u_advection, (k,))
    north = load(profiles.v_advection, (k,)) - absolute_vorticity * air.u
    north -= per_gradient * air.gradient_north
    return east - air.divergence * air.u, north - air.divergence * air.v


@inline
def _heat_source(air: Air, layer: Layer, profiles: Profiles, k: int) -> Lanes:
    """Return all of (3.13) but the horizontal flux. Diffusion's heating holds μ already."""
    adiabatic = KAPPA * load(profiles.virtual_temperature, (k,)) * air.omega_over_p
    vertical = load(profiles.temperature_advection, (k,))
    return _mu(layer) * adiabatic + vertical + air.diffusive_heating


@inline
def _advect_momentum(layers: Array, mass_flux: Array, wind: Array, result: Array) -> None:
    """Fill -∂(ω̂V)/∂η, with the mean of the two winds at each interface: E8."""
    below, per_eta = column.zeros(wind), layers[Layers.PER_ETA.value]
    for k in registers(wind):
        at_interface = load(wind, (k,)) + 0.5 * column.jump_below(wind, k)
        previous, below = below, (1.0 / P0) * load(mass_flux, (k,)) * at_interface
        store(result, (k,), (slide(previous, below) - below) * load(per_eta, (k,)))


@inline
def _advect_heat(layers: Array, mass_flux: Array, temperature: Array, result: Array) -> None:
    """Fill -∂(ω̂T')/∂η: E7."""
    below, per_eta = column.zeros(temperature), layers[Layers.PER_ETA.value]
    reference, share = layers[Layers.REFERENCE_TEMPERATURE.value], layers[Layers.LOWER_SHARE.value]
    for k in registers(temperature):
        at_interface = load(temperature, (k,)) - load(reference, (k,))
        at_interface += load(share, (k,)) * column.jump_below(temperature, k)
        previous, below = below, (1.0 / P0) * load(mass_flux, (k,)) * at_interface
        store(result, (k,), (slide(previous, below) - below) * load(per_eta, (k,)))


@inline
def find_vertical_motion(
    equations: Equations, fields: GridFields, c: int, mass_divergence: Array
) -> None:
    for k in registers(mass_divergence):
        layer = layer_at(equations.layers, fields.surface_pressure[c], k)
        store(mass_divergence, (k,), P0 * load(fields.divergence, (c, k)) * layer.eta_thickness)
    column.integrate_continuity(equations.layers, fields, c, mass_divergence, P0)


@inline
def find_lapse(equations: Equations, fields: GridFields, c: int, lapse: Array) -> None:
    """Fill the rate at which μT' on a level follows surface pressure: (3.b.63) in flux form."""
    column.advect_vertically(equations.layers[Layers.B_BELOW.value], fields.temperature[c], lapse)
    for k in registers(lapse):
        layer = layer_at(equations.layers, fields.surface_pressure[c], k)
        anomaly = load(fields.temperature, (c, k)) - layer.reference_temperature
        store(lapse, (k,), (layer.b_thickness * anomaly - load(lapse, (k,))) * layer.per_eta)


@inline
def mass_weight(_: Equations, layer: Layer) -> Lanes:
    return _mu(layer)


@inline
def surface_pressure(_: Equations, variable: float) -> float:
    return P0 * (1.0 + variable)


@inline
def pressure_change(_: Equations, before: float, after: float) -> float:
    return (after - before) / P0
