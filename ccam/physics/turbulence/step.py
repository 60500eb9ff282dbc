"""One step of turbulence, which is solved again until its diffusivities settle."""

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.batches import Batch, batch, batches, least, rows, some, where
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, minimum
from ccam.kernels.threads import Part, threaded
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION
from ccam.physics.turbulence import closure, solver, thermals
from ccam.physics.turbulence.column import (
    Column,
    Constants,
    Eddies,
    Exchange,
    Given,
    Results,
    Span,
    load,
    load_mixed_layer,
)


@threaded
def mix(
    part: Part, air: Air, columns: Indices, given: Given, surface: Exchange, eddies: Eddies,
    results: Results, constants: Constants, step: float, updates: int,
) -> None:  # fmt: skip
    levels = air.height.shape[1]
    column = rows(Column, levels + 1)
    for number in batches(part, columns):
        c = batch(columns, number)
        load(air, given.cloud_fraction, eddies, c, column)
        top, mixed = thermals.raise_thermals(air, surface, c, column, constants.entrainment, step)
        top = minimum(top, closure.highest_turbulent_layer(column, levels, constants))
        top = minimum(top, levels - 2)  # the surface's drag may make shear in this step
        drag, friction = surface.surface_drag[c], surface.friction_velocity[c]
        span, unsettled = Span(top, levels, levels), top >= 0.0
        for trial in range(updates + 1):
            loaded, span = span.first, Span(top, int(least(top)), levels)
            for k in range(span.first, loaded):
                load_mixed_layer(air, given, eddies, c, column, k, step)
            solver.set_conductances(column, span, unsettled, step)
            solver.mix_wind(column, span, drag, step)
            solver.mix_energy_and_water(surface, c, column, span, results, step)
            if trial == updates:
                break
            closure.measure_gradients(column, span, step)
            closure.measure_lengths(column, span, constants)
            closure.advance_tke(column, span, unsettled, friction, constants, step)
            unsettled = closure.update_diffusivities(
                column, span, unsettled, air.gravity, constants, step
            )
            if not some(unsettled):
                break
            top = where(unsettled, _with_room_to_spread(column, span), top)
        _store(air, eddies, c, column, span)
        _drag_laminar_air(air, c, column, top, given.drag_rate, step)
        results.tauu[c], results.tauv[c] = drag * column.u[levels - 1], drag * column.v[levels - 1]
        flux = thermals.surface_buoyancy_flux(air, c, column, results.hfss[c], results.evspsbl[c])
        results.zmla[c] = thermals.boundary_layer_depth(air, c, column, flux, friction, mixed)


@inline
def _with_room_to_spread(column: Column, span: Span) -> Lanes:
    """Raise the top by a layer where turbulence has reached it."""
    top = span.top
    for k in range(max(span.first + 1, 2), span.levels):
        top = where((column.tke[k] > 0.0) & (k > span.top), minimum(top, k - 2), top)
    return top


@inline
def _drag_laminar_air(
    air: Air, c: Batch, column: Column, top: Lanes, drag_rate: Array, step: float
) -> None:
    for k in range(int(-least(-top))):
        rate = where(k < top, drag_rate[c, k], 0.0)
        if some(rate > 0.0):
            kept, u, v = 1.0 / (1.0 + step * rate), air.u[c, k], air.v[c, k]
            air.temperature[c, k] += (0.5 / CP_DRY) * (u**2 + v**2) * (1.0 - kept**2)
            air.u[c, k], air.v[c, k] = kept * u, kept * v
            column.u[k] *= kept
            column.v[k] *= kept


@inline
def _store(air: Air, eddies: Eddies, c: Batch, column: Column, span: Span) -> None:
    """Mix condensate and tracers as water was mixed, and recover temperature and humidity."""
    layers = range(span.first, span.levels)
    for tracer in air.passive:
        for k in layers:
            column.tracer[k] = air.tracers[tracer, c, k]
        solver.mix_tracer(column, span, column.tracer)
        for k in layers:
            air.tracers[tracer, c, k] = column.tracer[k]
    for k in layers:
        column.new_liquid[k], column.new_ice[k] = column.liquid[k], air.ice[c, k]
    solver.mix_tracer(column, span, column.new_liquid)
    solver.mix_tracer(column, span, column.new_ice)
    for k in layers:
        is_mixed, water, old_ice = k >= span.top, column.water[k], air.ice[c, k]
        ice = where(is_mixed, minimum(column.new_ice[k], water), old_ice)  # dew may have taken fog
        liquid = where(is_mixed, minimum(column.new_liquid[k], water - ice), column.liquid[k])
        latent = VAPORISATION * (liquid - column.liquid[k]) + SUBLIMATION * (ice - old_ice)
        heating = column.energy[k] - column.old_energy[k] + latent
        air.temperature[c, k] = column.temperature[k] + heating * (1.0 / CP_DRY)
        air.humidity[c, k] = where(is_mixed, water - ice - liquid, air.humidity[c, k])
        air.liquid[c, k], air.ice[c, k] = liquid, ice
        air.u[c, k] = where(is_mixed, column.u[k], column.old_u[k])
        air.v[c, k] = where(is_mixed, column.v[k], column.old_v[k])
        eddies.tke[c, k], eddies.heat_diffusivity[c, k] = column.tke[k], column.heat_diffusivity[k]
        eddies.momentum_diffusivity[c, k] = column.momentum_diffusivity[k]
