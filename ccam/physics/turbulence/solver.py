"""Backward steps of diffusion and of the plume, from the top of the span to the ground.

The upward flux is -K dφ/dz + M (φ in the plume - φ above), all at the new time. Every new value is
then a weighted mean of old ones, however long the step.
"""

from ccam.kernels.blocks import Profile
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.kernels.masks import Mask, where
from ccam.physics.turbulence.column import Column, Exchange, Span, wind_jump_squared


@inline
def set_conductances(column: Column, span: Span, unsettled: Mask, step: float) -> None:
    """Columns that have settled keep theirs, and so are solved again to the same result."""
    for k in range(span.highest + 1, span.levels):
        exchange, least = step * column.density[k] * column.per_spacing[k], column.entrainment[k]
        wind = exchange * maximum(column.momentum_diffusivity[k], least)
        heat = exchange * maximum(column.heat_diffusivity[k], least)
        column.wind_conductance[k] = where(unsettled, wind, column.wind_conductance[k])
        column.conductance[k] = where(unsettled, heat, column.conductance[k])


@inline
def mix_wind(column: Column, span: Span, surface_drag: Lanes, step: float) -> None:
    """Diffuse the wind, slow it by the terrain and the surface, and note the energy lost."""
    u, v, conductance, lowest = column.u, column.v, column.wind_conductance, span.levels - 1
    conductance[span.levels] = step * surface_drag
    coupling = u_above = v_above = 0.0 * span.top
    for k in range(span.highest, span.levels):
        mass, below, is_mixed = column.mass[k], conductance[k + 1], k >= span.top
        inertia = mass * (1.0 + step * column.drag_rate[k]) + coupling
        inverse = 1.0 / (inertia + below)
        u[k] = where(is_mixed, (mass * column.old_u[k] + u_above) * inverse, column.old_u[k])
        v[k] = where(is_mixed, (mass * column.old_v[k] + v_above) * inverse, column.old_v[k])
        column.from_below[k] = below * inverse
        coupling, u_above, v_above = below * inertia * inverse, below * u[k], below * v[k]
    below = conductance[span.levels] * (u[lowest] ** 2 + v[lowest] ** 2)
    for k in range(lowest, span.highest - 1, -1):
        above = 0.0 * span.top
        if k > span.highest:
            u[k - 1] += column.from_below[k - 1] * u[k]
            v[k - 1] += column.from_below[k - 1] * v[k]
            above = 0.5 * conductance[k] * wind_jump_squared(column, k)
        # These terms are each positive, and their sum over the column is exactly the loss.
        change = 0.5 * ((u[k] - column.old_u[k]) ** 2 + (v[k] - column.old_v[k]) ** 2)
        dragged = step * column.drag_rate[k] * (u[k] ** 2 + v[k] ** 2)
        lost = column.mass[k] * (change + dragged) + above + below
        column.friction[k], below = where(k >= span.top, lost, 0.0), above


@inline
def factorise(column: Column, span: Span, step: float) -> Lanes:
    """Express each layer by the layer below and the plume that comes from it, for any scalar.

    Return the response of the lowest level to a unit of flux from the surface.
    """
    by_layer = by_plume = 0.0 * span.top  # how the flux through the layer's top depends on them
    entering = inverse = 0.0 * span.top
    for k in range(span.highest, span.levels):
        diffused, lifted = column.conductance[k + 1], step * column.mass_flux[k + 1]
        sinking, passed_on = diffused + lifted, by_plume * column.undiluted[k]
        inertia = column.mass[k] + by_layer + (by_plume - passed_on)
        inverse = 1.0 / (inertia + sinking)
        column.kept[k] = where(k >= span.top, column.mass[k] * inverse, 1.0)
        column.from_above[k], entering = entering * inverse, sinking
        column.from_below[k] = diffused * inverse
        column.from_plume[k] = maximum(lifted - passed_on, 0.0) * inverse
        by_layer = column.from_below[k] * inertia
        by_plume = (lifted * inertia + sinking * minimum(passed_on, lifted)) * inverse
    return step * inverse


@inline
def _eliminate(column: Column, span: Span, values: Profile) -> None:
    """Leave the lowest value as it would be with no flux from the surface."""
    above = 0.0 * span.top
    for k in range(span.highest, span.levels):
        above = values[k] = column.from_above[k] * above + column.kept[k] * values[k]


@inline
def _substitute(column: Column, span: Span, values: Profile) -> None:
    plume = below = values[span.levels - 1]
    for k in range(span.levels - 2, span.highest - 1, -1):
        below = values[k] + column.from_below[k] * below + column.from_plume[k] * plume
        plume = below + column.undiluted[k] * (plume - below)
        values[k] = below


@inline
def mix_tracer(column: Column, span: Span, values: Profile) -> None:
    _eliminate(column, span, values)
    _substitute(column, span, values)


@inline
def mix_energy_and_water(
    surface: Exchange, column: Column, span: Span, step: float
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Solve for both with the surface's fluxes (Best et al. 2004), and with friction's heat.

    Return the fluxes of heat and vapour, and the changes in the lowest level that they answer to.
    """
    energy, water, lowest = column.energy, column.water, span.levels - 1
    response = factorise(column, span, step)
    for k in range(span.highest, span.levels):
        energy[k] = column.old_energy[k] + column.friction[k] * column.per_mass[k]
        water[k] = column.old_water[k]
    _eliminate(column, span, energy)
    _eliminate(column, span, water)

    ds, dq = energy[lowest] - column.old_energy[lowest], water[lowest] - column.old_water[lowest]
    hs, hq = surface.heat_flux_by_energy, surface.heat_flux_by_water
    es, eq = surface.vapour_flux_by_energy, surface.vapour_flux_by_water
    heat = surface.heat_flux + hs * ds + hq * dq
    vapour = surface.vapour_flux + es * ds + eq * dq
    determinant = (1.0 - response * hs) * (1.0 - response * eq) - response**2 * hq * es
    vapour = ((1.0 - response * hs) * vapour + response * es * heat) / determinant
    vapour = maximum(vapour, -water[lowest] / response)  # dew cannot take more than there is
    heat = (heat + response * hq * vapour) / (1.0 - response * hs)

    energy[lowest] += response * heat
    water[lowest] = maximum(water[lowest] + response * vapour, 0.0)
    _substitute(column, span, energy)
    _substitute(column, span, water)
    return heat, vapour, ds + response * heat, dq + response * vapour
