"""Turbulence as a process: each step is solved again until its diffusivities settle."""

from typing import ClassVar, NamedTuple

from pydantic import Field

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost
from ccam.atmosphere.state import State
from ccam.atmosphere.variables import Variable
from ccam.config.section import Section
from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.threads import Part, share, together
from ccam.kernels.timers import timed
from ccam.physics.climate.air import Air
from ccam.physics.climate.fields import fields
from ccam.physics.climate.moisture import SUBLIMATION, VAPORISATION
from ccam.physics.climate.scheme import Scheme
from ccam.physics.turbulence import closure, solver, thermals
from ccam.physics.turbulence.column import Column, Constants, Eddies, Exchange, Results, load

_SHORTEST_UPDATE = 200  # seconds of a step for each update of the diffusivities, at the least


class TurbulenceSettings(Section):
    """The turbulence of the `climate` suite."""

    stable_length: float = Field(
        default=0.3,
        description="The longest mixing length in stable air, over √TKE/N (0.2 to 0.76)",
        ge=0.05,
        le=2,
    )
    asymptotic_length: float = Field(
        default=0.15,
        description="The longest mixing length, over the turbulent layer's depth (0.08 to 0.25)",
        ge=0,
        le=1,
    )
    entrainment: float = Field(
        default=0.2,
        description="Buoyancy flux down through an inversion, over the surface's (0.1 to 0.3)",
        ge=0,
        le=1,
    )
    evaporative_enhancement: float = Field(
        default=30.0,
        description="How much evaporation speeds entrainment at the top of cloud (15 to 60)",
        ge=0,
        le=100,
    )


class Given(NamedTuple):
    cloud_fraction: Array
    drag_rate: Array


def _at_layer_tops(title: str, units: str) -> Variable:
    title = f"{title} at the top of each layer"
    return Variable(None, title, units, on_levels=True, regridding="linear")


class Turbulence(Scheme):
    section = ("turbulence", TurbulenceSettings)
    reads = fields(*Exchange._fields, *Given._fields)
    reports: ClassVar = fields(*Results._fields) | {
        "tke": _at_layer_tops("Turbulent kinetic energy", "m2 s-2"),
        "momentum_diffusivity": _at_layer_tops("Eddy diffusivity of momentum", "m2 s-1"),
        "heat_diffusivity": _at_layer_tops("Eddy diffusivity of heat and tracers", "m2 s-1"),
    }
    cost = Cost(nanoseconds=80, fields=4, compiling=10)

    @timed("turbulence")
    def apply(self, state: State, clock: Clock) -> None:
        groups = self.group(Given), self.group(Exchange), self.group(Eddies), self.group(Results)
        constants = Constants(*(getattr(self.settings, name) for name in Constants._fields))
        levels, step = state.u.shape[1], float(clock.step)
        updates = 1 + int(step // _SHORTEST_UPDATE)
        together(
            lambda part: _mix(
                part, self.air, *groups, Column.empty(levels), constants, step, updates
            )
        )


@kernel
def _mix(
    part: Part, air: Air, given: Given, surface: Exchange, eddies: Eddies, results: Results,
    column: Column, constants: Constants, step: float, updates: int,
) -> None:  # fmt: skip
    levels, cloud = air.height.shape[1], given.cloud_fraction
    for c in share(part, len(air.height)):
        load(air, cloud, c, column)
        top, mixed = thermals.raise_thermals(air, surface, c, column, constants.entrainment, step)
        top = min(top, closure.highest_turbulent_layer(air, eddies, c, column, constants))
        top = min(top, levels - 2)  # the surface's drag may make shear in this step
        for k in range(levels):
            column.tke[k] = eddies.tke[c, k]
            column.energy[k], column.water[k] = column.old_energy[k], column.old_water[k]
        drags, friction = (
            (given.drag_rate[c], surface.surface_drag[c]),
            surface.friction_velocity[c],
        )
        for trial in range(updates + 1):
            solver.mix_wind(air, c, column, top, eddies.momentum_diffusivity[c], drags, step)
            solver.factorise(column, top, eddies.heat_diffusivity[c], step)
            solver.mix_energy_and_water(surface, c, column, top, results, step)
            if trial == updates:
                break
            closure.measure_gradients(column, top, step)
            closure.measure_lengths(air, c, column, top, constants)
            closure.advance_tke(air, eddies, c, column, top, friction, constants, step)
            if closure.update_diffusivities(air, cloud, eddies, c, column, top, constants, step):
                break
            if top > 0 and column.tke[top + 1] > 0.0:
                top -= 1
        for k in range(top + 1, levels):
            eddies.tke[c, k] = column.tke[k]
        _store(air, c, column, top)
        _drag_laminar_air(air, c, top, given.drag_rate[c], step)
        results.tauu[c] = surface.surface_drag[c] * column.u[levels - 1]
        results.tauv[c] = surface.surface_drag[c] * column.v[levels - 1]
        flux = thermals.surface_buoyancy_flux(air, c, results.hfss[c], results.evspsbl[c])
        results.zmla[c] = thermals.boundary_layer_depth(air, c, column, flux, friction, mixed)


@inline
def _drag_laminar_air(air: Air, c: int, top: int, drag_rate: Array, step: float) -> None:
    for k in range(top):
        if drag_rate[k] > 0.0:
            kept = 1.0 / (1.0 + step * drag_rate[k])
            kinetic = 0.5 * (air.u[c, k] ** 2 + air.v[c, k] ** 2)
            air.temperature[c, k] += kinetic * (1.0 - kept**2) / CP_DRY
            air.u[c, k] *= kept
            air.v[c, k] *= kept


@inline
def _store(air: Air, c: int, column: Column, top: int) -> None:
    """Mix condensate and tracers as water was mixed, and recover temperature and humidity."""
    levels = air.height.shape[1]
    for tracer in air.passive:
        solver.mix_tracer(column, top, air.tracers[tracer, c], column.tracer)
        for k in range(top, levels):
            air.tracers[tracer, c, k] = column.tracer[k]
    solver.mix_tracer(column, top, air.liquid[c], column.liquid)
    solver.mix_tracer(column, top, air.ice[c], column.ice)
    for k in range(top, levels):
        ice = min(column.ice[k], column.water[k])  # dew may have taken some fog
        liquid = min(column.liquid[k], column.water[k] - ice)
        latent = VAPORISATION * (liquid - air.liquid[c, k]) + SUBLIMATION * (ice - air.ice[c, k])
        air.temperature[c, k] += (column.energy[k] - column.old_energy[k] + latent) / CP_DRY
        air.humidity[c, k] = column.water[k] - ice - liquid
        air.liquid[c, k], air.ice[c, k] = liquid, ice
        air.u[c, k], air.v[c, k] = column.u[k], column.v[k]
