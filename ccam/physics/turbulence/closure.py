"""Turbulent kinetic energy, and the diffusivities that follow from it."""

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.compiler import inline
from ccam.kernels.elementary import power
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.lanes import clamp
from ccam.kernels.masks import Mask, anywhere, where
from ccam.physics.climate.moisture import KARMAN, VAPORISATION
from ccam.physics.turbulence.column import Column, Constants, Span, buoyancy_jump, wind_jump_squared

# K = 0.5 l √e, and dissipation is 0.125 e^1.5 / l: the log law, with e = 4 u*².
_MIXING, _DISSIPATION, _SURFACE_TKE = 0.5, 0.125, 4.0
_TKE_TRANSPORT = 2.0  # its diffusivity, over momentum's
_LEAST_TKE = 1e-5  # below which air is laminar
_SHORTEST, _LONGEST = 30.0, 300.0  # limits of the asymptotic length
_NEUTRAL_PRANDTL = 0.8
_TOLERANCE = 0.2
_LEAST_STIRRING, _MOST_STIRRING = 0.14, 0.16  # m/s; with more, nights and winters are too warm
_STIRRED_DEPTH = 2500.0  # seconds, times u*: about that of a neutral layer in high latitudes
_WEAKEST_INVERSION = 1.0 * CP_DRY  # in J/kg: the entrainment law is for strong ones


@inline
def _inverse_prandtl(stability: Lanes, shear: Lanes) -> Lanes:
    """Return Kh / Km. Pr is 0.4 in free convection, and grows as 3 Ri in very stable air."""
    is_stable, product = stability > 0.0, (shear + stability) * (shear + 0.3 * stability)
    heat = where(is_stable, product, shear - 4.0 * stability)
    in_stable_air = _NEUTRAL_PRANDTL * product + 3.0 * stability**2
    return heat / where(is_stable, in_stable_air, _NEUTRAL_PRANDTL * (shear - 2.0 * stability))


@inline
def _stable_limit(column: Column, k: int, constants: Constants) -> Lanes:
    """Return the least e/l² that stratification allows."""
    return maximum(column.stability[k], 0.0) * (1.0 / constants.stable_length**2)


@inline
def _turnover(column: Column, k: int, tke: Lanes, constants: Constants) -> Lanes:
    """Return √e/l, where 1/l² is the sum of its neutral and its stable value."""
    return sqrt(tke * column.wavenumber_squared[k] + _stable_limit(column, k, constants))


@inline
def highest_turbulent_layer(column: Column, levels: int, constants: Constants) -> Lanes:
    """Return the layer above which the air is laminar, and too stable to become turbulent."""
    top, critical = 0.0 * column.mass[0] + (levels - 1), 4.0 * constants.stable_length**2
    for k in range(levels - 1, 0, -1):
        resistance = buoyancy_jump(column, k) * column.spacing[k]
        is_unstable = resistance < critical * wind_jump_squared(column, k)
        top = where(is_unstable | (column.heat_diffusivity[k] > 0.0), k - 1, top)
        top = where(column.tke[k] > 0.0, max(k - 2, 0), top)  # with room for it to spread
    return top


@inline
def keep_stirring(column: Column, levels: int, constants: Constants) -> Lanes:
    """Set a least diffusivity near the ground, and return the highest layer that it reaches.

    However stable a cell is on average, waves and the wakes of hills mix parts of it. Without them
    the lowest level parts from the air above, and cools without limit.
    """
    stress = 0.0 * column.mass[0]  # on unresolved terrain
    for k in range(levels):
        speed = sqrt(column.u[k] ** 2 + column.v[k] ** 2)
        stress += column.drag_rate[k] * speed * (column.height[k] - column.height[k + 1])
    velocity = minimum(sqrt(stress + _LEAST_STIRRING**2), _MOST_STIRRING)
    depth, top = _STIRRED_DEPTH * velocity, 0.0 * stress + (levels - 1)
    for k in range(levels - 1, 0, -1):
        is_inside = column.height[k] < depth
        if not anywhere(is_inside):
            break
        neutral = KARMAN * velocity * column.height[k] * (1.0 - column.height[k] / depth) ** 2
        stirring = where(is_inside, constants.intermittent_mixing * neutral, 0.0)
        column.entrainment[k] = maximum(column.entrainment[k], stirring)
        top = where(is_inside, k - 1, top)
    return top


@inline
def measure_gradients(column: Column, span: Span, step: float) -> None:
    """Take them from the mixed state, in which the step's forcing and its mixing are in balance."""
    energy_gain = water_gain = 0.0 * span.top  # of all the air above
    for k in range(span.highest + 1, span.levels):
        per_metre, mass = column.per_spacing[k], column.mass[k - 1]
        column.stability[k] = buoyancy_jump(column, k) * per_metre
        column.shear[k] = wind_jump_squared(column, k) * per_metre**2 + 1e-10
        column.inverse_prandtl[k] = _inverse_prandtl(column.stability[k], column.shear[k])
        energy_gain += mass * (column.energy[k - 1] - column.old_energy[k - 1])
        energy_gain -= column.friction[k - 1]
        water_gain += mass * (column.water[k - 1] - column.old_water[k - 1])
        gain = column.by_energy[k] * energy_gain + column.by_water[k] * water_gain
        column.buoyancy_flux[k] = gain * column.per_density[k] * (1.0 / step)


@inline
def _reach(column: Column, k: int, distance: Lanes) -> Lanes:
    """Return how far eddies extend beyond an interface: at most √(2e)/N in stable air."""
    twice = 2.0 * maximum(column.tke[k], _LEAST_TKE)
    resistance = maximum(column.stability[k], 0.0) * column.spacing[k]
    return distance * twice / (twice + resistance * distance)


@inline
def measure_lengths(column: Column, span: Span, constants: Constants) -> None:
    """Blackadar's length, which tends to a share of the depth of each turbulent layer."""
    heights = column.height
    below = above = 0.0 * span.top
    for k in range(span.levels - 1, span.highest, -1):
        below = column.reach_below[k] = _reach(column, k, below + (heights[k] - heights[k + 1]))
    for k in range(span.highest + 1, span.levels):
        above = where(k > span.top, _reach(column, k, above + (heights[k - 1] - heights[k])), 0.0)
        depth, wall = above + column.reach_below[k], KARMAN * heights[k]
        asymptote = clamp(constants.asymptotic_length * depth, _SHORTEST, _LONGEST)
        column.wavenumber_squared[k] = ((wall + asymptote) / (wall * asymptote)) ** 2


@inline
def _onset(column: Column, k: int, constants: Constants, step: float) -> tuple[Lanes, Lanes]:
    """Return the TKE and the diffusivity that laminar air can reach within a step.

    They are those of local equilibrium, as long as they would hardly change the gradients.
    """
    production = column.shear[k] - column.stability[k] * column.inverse_prandtl[k]
    squared = maximum(_MIXING / _DISSIPATION * production, 1e-30)
    turnover, surplus = sqrt(squared), squared - _stable_limit(column, k, constants)
    balanced = _MIXING * surplus / (column.wavenumber_squared[k] * turnover)
    diffusivity = clamp(balanced, 0.0, _gentle_diffusivity(column, k, step))
    return diffusivity * turnover * (1.0 / _MIXING), diffusivity


@inline
def _gentle_diffusivity(column: Column, k: int, step: float) -> Lanes:
    """Return the diffusivity that would halve a jump between two layers in one step."""
    return (0.5 / step) * column.spacing[k] ** 2


@inline
def _sources(column: Column, k: int, constants: Constants, step: float) -> tuple[Lanes, Lanes]:
    """Return the gain of TKE and its rate of loss, linearised about the latest estimate."""
    tke, old = maximum(column.tke[k], _LEAST_TKE), column.momentum_diffusivity[k]
    onset_tke, onset = _onset(column, k, constants, step)
    tke, diffusivity = where(onset > old, maximum(tke, onset_tke), tke), maximum(onset, old)
    more_for_heat = (diffusivity - old) * column.inverse_prandtl[k]
    buoyancy = column.buoyancy_flux[k] - more_for_heat * column.stability[k]
    dissipation = _DISSIPATION * tke * _turnover(column, k, tke, constants)
    is_starting = buoyancy > 4.0 * dissipation  # convection, whose estimate is far too small
    if anywhere(is_starting):
        tke *= where(is_starting, power(0.25 * buoyancy / dissipation, 2 / 3), 1.0)
    gain = diffusivity * column.shear[k] + maximum(buoyancy, 0.0)
    loss = maximum(dissipation, 0.25 * buoyancy) + maximum(-buoyancy, 0.0)
    # More TKE would weaken the gradients that feed it. With this on both sides, a long step
    # multiplies TKE by √(gain/loss), which is its equilibrium under fixed fluxes: it cannot flip.
    feedback = sqrt(gain * loss)
    return gain + feedback, (loss + feedback) / tke


@inline
def advance_tke(
    column: Column, span: Span, unsettled: Mask, friction_velocity: Lanes, constants: Constants,
    step: float,
) -> None:  # fmt: skip
    """Step from `column.old_tke` to `column.tke`, with implicit sinks and transport."""
    diffusivity = column.momentum_diffusivity
    coupling = from_above = 0.0 * span.top
    for k in range(span.highest + 1, span.levels):
        gain, loss_rate = _sources(column, k, constants, step)
        mean = where(k > span.top, 0.5 * (diffusivity[k] + diffusivity[k + 1]), 0.0)
        below = step * _TKE_TRANSPORT * mean * column.layer_density[k] ** 2 * column.per_mass[k]
        mass = column.density[k] * column.spacing[k]
        inertia = mass * (1.0 + step * loss_rate) + coupling
        inverse = 1.0 / (inertia + below)
        tke = (mass * (column.old_tke[k] + step * gain) + from_above) * inverse
        column.eliminated_tke[k], column.tke_from_below[k] = tke, below * inverse
        coupling, from_above = below * inertia * inverse, below * tke
    tke = _SURFACE_TKE * friction_velocity**2
    for k in range(span.levels - 1, span.highest, -1):
        tke = column.eliminated_tke[k] + column.tke_from_below[k] * tke
        new = where(tke > _LEAST_TKE, tke, 0.0)
        column.tke[k] = where(unsettled & (k > span.top), new, column.tke[k])


@inline
def update_diffusivities(
    column: Column, span: Span, unsettled: Mask, gravity: float, constants: Constants, step: float
) -> Mask:
    """Return the columns in which they have changed by enough to matter in this step."""
    excess = 0.0 * span.top - 1.0  # of any change, over what is tolerated
    dissipation = 0.0 * span.top  # its mean in the turbulent layer below, weighted towards the top
    for k in range(span.levels - 1, span.highest, -1):
        tke, is_open = column.tke[k], unsettled & (k > span.top)
        turnover = _turnover(column, k, maximum(tke, _LEAST_TKE), constants)
        momentum, local = _MIXING * tke / turnover, _DISSIPATION * tke * turnover
        heat = momentum * column.inverse_prandtl[k]
        if anywhere(is_open & (column.cloud[k] > column.cloud[k - 1])):
            entrained = _cloud_top_entrainment(column, k, dissipation, gravity, constants)
            momentum, heat = maximum(momentum, entrained), maximum(heat, entrained)
        old_momentum, old_heat = column.momentum_diffusivity[k], column.heat_diffusivity[k]
        old, new = old_momentum + old_heat, momentum + heat
        scale = minimum(old, new) + 2.0 * _gentle_diffusivity(column, k, step)
        excess = where(is_open, maximum(abs(new - old) - _TOLERANCE * scale, excess), excess)
        column.momentum_diffusivity[k] = where(is_open, momentum, old_momentum)
        column.heat_diffusivity[k] = where(is_open, heat, old_heat)
        weight = column.spacing[k] / (0.5 * column.reach_below[k] + 0.5 * column.spacing[k])
        dissipation += minimum(weight, 1.0) * (local - dissipation)
    return excess >= 0.0


@inline
def _cloud_top_entrainment(
    column: Column, k: int, dissipation: Lanes, gravity: float, constants: Constants
) -> Lanes:
    """Return we Δz, where we = A w*³/(h Δb) and w*³/h is 2.5 times the dissipation.

    Evaporation into the entrained air raises A (Nicholls and Turton 1986, in the form of
    Bretherton and Park 2009).
    """
    heat_content = CP_DRY * column.temperature[k]
    jump = column.energy[k - 1] - column.energy[k]
    jump += VIRTUAL * heat_content * (column.water[k - 1] - column.water[k])
    per_jump = 1.0 / maximum(jump, _WEAKEST_INVERSION)
    liquid = maximum(column.liquid[k] - column.liquid[k - 1], 0.0)
    exposed = maximum(column.cloud[k] - column.cloud[k - 1], 0.0)
    evaporation = minimum(0.8 * VAPORISATION * liquid * per_jump, 0.4 * exposed)
    efficiency = constants.entrainment * (exposed + constants.evaporative_enhancement * evaporation)
    per_buoyancy = heat_content * per_jump * (1.0 / gravity)
    return efficiency * 2.5 * dissipation * per_buoyancy * column.spacing[k]
