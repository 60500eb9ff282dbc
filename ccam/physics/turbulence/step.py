"""One step of turbulence, which is solved again until its diffusivities settle."""

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.blocks import blocks, gather, new_profiles, read, scatter, write
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, minimum
from ccam.kernels.masks import anywhere, greatest, least, where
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
)


@threaded
def mix(
    part: Part, air: Air, given: Given, exchange: Exchange, eddies: Eddies, results: Results,
    constants: Constants, step: float, updates: int,
) -> None:  # fmt: skip
    levels, gravity = air.height.shape[1], air.gravity
    column, lowest = new_profiles(Column, levels + 1, air.u), levels - 1
    for first in blocks(part, len(air.height)):
        load(air, given, eddies, first, column)
        surface = _at_surface(exchange, first, air.u)
        drag, friction = surface.surface_drag, surface.friction_velocity
        top, mixed = thermals.raise_thermals(surface, column, lowest, gravity, constants, step)
        top = minimum(top, closure.keep_stirring(column, levels, constants))
        top = minimum(top, closure.highest_turbulent_layer(column, levels, constants))
        top = minimum(top, lowest - 1)  # the surface's drag may make shear in this step
        unsettled = top >= 0.0
        for trial in range(updates + 1):
            span = Span(top, int(least(top)), levels)
            solver.set_conductances(column, span, unsettled, step)
            solver.mix_wind(column, span, drag, step)
            heat, vapour, warming, moistening = solver.mix_energy_and_water(
                surface, column, span, step
            )
            if trial == updates:
                break
            closure.measure_gradients(column, span, step)
            closure.measure_lengths(column, span, constants)
            closure.advance_tke(column, span, unsettled, friction, constants, step)
            unsettled = closure.update_diffusivities(
                column, span, unsettled, gravity, constants, step
            )
            if not anywhere(unsettled):
                break
            top = where(unsettled, _with_room_to_spread(column, span), top)
        _drag_laminar_air(column, top, step)
        flux = thermals.surface_buoyancy_flux(column, lowest, gravity, heat, vapour)
        depth = thermals.boundary_layer_depth(column, lowest, gravity, flux, friction, mixed)
        _store(air, eddies, first, column, span)
        scatter(heat, results.hfss, first)
        scatter(vapour, results.evspsbl, first)
        scatter(warming, results.energy_change, first)
        scatter(moistening, results.water_change, first)
        scatter(drag * column.u[lowest], results.tauu, first)
        scatter(drag * column.v[lowest], results.tauv, first)
        scatter(depth, results.zmla, first)


@inline
def _at_surface(exchange: Exchange, first: int, like: Array) -> Exchange:
    return Exchange(
        gather(exchange.surface_drag, first, like),
        gather(exchange.friction_velocity, first, like),
        gather(exchange.heat_flux, first, like),
        gather(exchange.heat_flux_by_energy, first, like),
        gather(exchange.heat_flux_by_water, first, like),
        gather(exchange.vapour_flux, first, like),
        gather(exchange.vapour_flux_by_energy, first, like),
        gather(exchange.vapour_flux_by_water, first, like),
    )


@inline
def _with_room_to_spread(column: Column, span: Span) -> Lanes:
    """Raise the top by a layer where turbulence has reached it."""
    top = span.top
    for k in range(max(span.highest + 1, 2), span.levels):
        top = where((column.tke[k] > 0.0) & (k > span.top), minimum(top, k - 2), top)
    return top


@inline
def _drag_laminar_air(column: Column, top: Lanes, step: float) -> None:
    for k in range(int(greatest(top))):
        rate = where(k < top, column.drag_rate[k], 0.0)
        if anywhere(rate > 0.0):
            kept, kinetic = 1.0 / (1.0 + step * rate), 0.5 * (column.u[k] ** 2 + column.v[k] ** 2)
            column.temperature[k] += kinetic * (1.0 - kept**2) * (1.0 / CP_DRY)
            column.u[k] *= kept
            column.v[k] *= kept


@inline
def _store(air: Air, eddies: Eddies, first: int, column: Column, span: Span) -> None:
    """Mix condensate and tracers as water was mixed, and recover temperature and humidity."""
    for tracer in air.passive:
        read(air.tracers[tracer], first, column.tracer)
        solver.mix_tracer(column, span, column.tracer)
        write(column.tracer, air.tracers[tracer], first)
    for k in range(span.highest, span.levels):
        column.new_liquid[k], column.new_ice[k] = column.liquid[k], column.ice[k]
    solver.mix_tracer(column, span, column.new_liquid)
    solver.mix_tracer(column, span, column.new_ice)
    for k in range(span.highest, span.levels):
        old, water = (column.humidity[k], column.liquid[k], column.ice[k]), column.water[k]
        ice = minimum(column.new_ice[k], water)  # dew may have taken some fog
        liquid = minimum(column.new_liquid[k], water - ice)
        humidity, liquid, ice = where(k >= span.top, (water - ice - liquid, liquid, ice), old)
        latent = VAPORISATION * (liquid - column.liquid[k]) + SUBLIMATION * (ice - column.ice[k])
        column.temperature[k] += (column.energy[k] - column.old_energy[k] + latent) * (1.0 / CP_DRY)
        column.humidity[k], column.liquid[k], column.ice[k] = humidity, liquid, ice
    write(column.u, air.u, first)
    write(column.v, air.v, first)
    write(column.temperature, air.temperature, first)
    write(column.humidity, air.humidity, first)
    write(column.liquid, air.liquid, first)
    write(column.ice, air.ice, first)
    write(column.tke, eddies.tke, first)
    write(column.momentum_diffusivity, eddies.momentum_diffusivity, first)
    write(column.heat_diffusivity, eddies.heat_diffusivity, first)
