"""Backward steps of diffusion and of the plume, from the layer `top` to the ground.

The upward flux is -K dφ/dz + M (φ in the plume - φ above), all at the new time. Every new value is
then a weighted mean of old ones, however long the step.
"""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air
from ccam.physics.turbulence.column import Column, Exchange, Results, wind_jump_squared


@inline
def _conductance(column: Column, diffusivity: float, k: int, step: float) -> float:
    """Return the mass that is exchanged across an interface in a step."""
    return step * column.density[k] * diffusivity / column.spacing[k]


@inline
def mix_wind(
    air: Air, c: int, column: Column, top: int, diffusivity: Array, drags: tuple[Array, float],
    step: float,
) -> None:  # fmt: skip
    """Diffuse the wind, slow it by the terrain and the surface, and note the energy lost."""
    lowest = air.height.shape[1] - 1
    drag_rate, surface_drag = drags
    u, v, conductance = column.u, column.v, column.conductance
    coupling = u_above = v_above = conductance[top] = conductance[lowest + 1] = 0.0
    for k in range(top, lowest + 1):
        mass = column.mass[k]
        if k < lowest:
            below = max(diffusivity[k + 1], column.entrainment[k + 1])
            below = conductance[k + 1] = _conductance(column, below, k + 1, step)
        else:
            below = step * surface_drag
        inverse = 1.0 / (mass * (1.0 + step * drag_rate[k]) + coupling + below)
        u[k] = (mass * air.u[c, k] + u_above) * inverse
        v[k] = (mass * air.v[c, k] + v_above) * inverse
        column.from_below[k] = below * inverse
        coupling, u_above, v_above = below * (1.0 - below * inverse), below * u[k], below * v[k]
    below = step * surface_drag * (u[lowest] ** 2 + v[lowest] ** 2)
    for k in range(lowest, top - 1, -1):
        above = 0.0
        if k > top:
            u[k - 1] += column.from_below[k - 1] * u[k]
            v[k - 1] += column.from_below[k - 1] * v[k]
            above = 0.5 * conductance[k] * wind_jump_squared(u, v, k)
        # These terms are each positive, and their sum over the column is exactly the loss.
        change = 0.5 * ((u[k] - air.u[c, k]) ** 2 + (v[k] - air.v[c, k]) ** 2)
        dragged = step * drag_rate[k] * (u[k] ** 2 + v[k] ** 2)
        column.friction[k], below = column.mass[k] * (change + dragged) + above + below, above


@inline
def factorise(column: Column, top: int, diffusivity: Array, step: float) -> None:
    """Express each layer by the layer below and the plume that comes from it, for any scalar."""
    lowest = len(diffusivity) - 1
    by_layer = by_plume = 0.0  # how the flux through the layer's top depends on them
    for k in range(top, lowest + 1):
        diffused = lifted = 0.0
        if k < lowest:
            diffused = max(diffusivity[k + 1], column.entrainment[k + 1])
            diffused = _conductance(column, diffused, k + 1, step)
            lifted = step * column.mass_flux[k + 1]
        sinking, passed_on = diffused + lifted, by_plume * column.undiluted[k]
        inverse = 1.0 / (column.mass[k] + by_layer + by_plume - passed_on + sinking)
        column.inverse[k], column.conductance[k] = inverse, sinking
        column.from_below[k] = diffused * inverse
        column.from_plume[k] = max(lifted - passed_on, 0.0) * inverse
        by_layer = diffused - sinking * column.from_below[k]
        by_plume = lifted - sinking * column.from_plume[k]


@inline
def _eliminate(column: Column, top: int, values: Array) -> None:
    """Leave the lowest value as it would be with no flux from the surface."""
    from_above = 0.0
    for k in range(top, len(values) - 1):
        values[k] = (column.mass[k] * values[k] + from_above) * column.inverse[k]
        from_above = column.conductance[k] * values[k]


@inline
def _substitute(column: Column, top: int, values: Array) -> None:
    plume = below = values[-2]
    for k in range(len(values) - 3, top - 1, -1):
        below = values[k] + column.from_below[k] * below + column.from_plume[k] * plume
        plume = below + column.undiluted[k] * (plume - below)
        values[k] = below


@inline
def mix_tracer(column: Column, top: int, old: Array, new: Array) -> None:
    total = 0.0
    for k in range(top, len(old)):
        new[k] = old[k]
        total += abs(old[k])
    if total > 0.0:
        _eliminate(column, top, new)
        _substitute(column, top, new)


@inline
def mix_energy_and_water(
    surface: Exchange, c: int, column: Column, top: int, results: Results, step: float
) -> None:
    """Solve for both with the surface's fluxes (Best et al. 2004), and with friction's heat."""
    energy, water, lowest = column.energy, column.water, len(column.mass) - 2
    for k in range(top, lowest + 1):
        energy[k] = column.old_energy[k] + column.friction[k] / column.mass[k]
        water[k] = column.old_water[k]
    _eliminate(column, top, energy)
    _eliminate(column, top, water)

    response = step * column.inverse[lowest]  # of the lowest level to a unit of flux
    ds, dq = energy[lowest] - column.old_energy[lowest], water[lowest] - column.old_water[lowest]
    hs, hq = surface.heat_flux_by_energy[c], surface.heat_flux_by_water[c]
    es, eq = surface.vapour_flux_by_energy[c], surface.vapour_flux_by_water[c]
    heat = surface.heat_flux[c] + hs * ds + hq * dq
    vapour = surface.vapour_flux[c] + es * ds + eq * dq
    determinant = (1.0 - response * hs) * (1.0 - response * eq) - response**2 * hq * es
    vapour = ((1.0 - response * hs) * vapour + response * es * heat) / determinant
    vapour = max(vapour, -water[lowest] / response)  # dew cannot take more than there is
    heat = (heat + response * hq * vapour) / (1.0 - response * hs)

    results.hfss[c], results.energy_change[c] = heat, ds + response * heat
    results.evspsbl[c], results.water_change[c] = vapour, dq + response * vapour
    energy[lowest] += response * heat
    water[lowest] = max(water[lowest] + response * vapour, 0.0)
    _substitute(column, top, energy)
    _substitute(column, top, water)
