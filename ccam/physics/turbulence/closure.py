"""Turbulent kinetic energy, and the diffusivities that follow from it."""

import numpy as np

from ccam.constants import CP_DRY, VIRTUAL
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.physics.climate.air import Air
from ccam.physics.climate.moisture import KARMAN, VAPORISATION
from ccam.physics.turbulence.column import (
    Column,
    Constants,
    Eddies,
    buoyancy_jump,
    wind_jump_squared,
)

# K = 0.5 l √e, and dissipation is 0.125 e^1.5 / l: the log law, with e = 4 u*².
_MIXING, _DISSIPATION, _SURFACE_TKE = 0.5, 0.125, 4.0
_TKE_TRANSPORT = 2.0  # its diffusivity, over momentum's
_LEAST_TKE = 1e-5  # below which air is laminar
_SHORTEST, _LONGEST = 30.0, 300.0  # limits of the asymptotic length
_NEUTRAL_PRANDTL = 0.8
_TOLERANCE = 0.2
_WEAKEST_INVERSION = 1.0 * CP_DRY  # in J/kg: the entrainment law is for strong ones


@inline
def _inverse_prandtl(stability: float, shear: float) -> float:
    """Return Kh / Km. Pr is 0.4 in free convection, and grows as 3 Ri in very stable air."""
    if stability > 0.0:
        return (shear + stability) / (
            _NEUTRAL_PRANDTL * (shear + stability) + 3.0 * stability**2 / (0.3 * stability + shear)
        )
    return (shear - 4.0 * stability) / (_NEUTRAL_PRANDTL * (shear - 2.0 * stability))


@inline
def _mixing_length(column: Column, k: int, tke: float, constants: Constants) -> float:
    neutral, allowed = column.neutral_length[k], constants.stable_length**2 * tke
    if column.stability[k] <= 0.0:
        return neutral
    return neutral * np.sqrt(allowed / (allowed + column.stability[k] * neutral**2))


@inline
def highest_turbulent_layer(
    air: Air, eddies: Eddies, c: int, column: Column, constants: Constants
) -> int:
    """Return the layer above which the air is laminar, and too stable to become turbulent."""
    levels, critical = air.height.shape[1], 4.0 * constants.stable_length**2
    for k in range(1, levels):
        jump = buoyancy_jump(column, column.old_energy, column.old_water, k)
        is_unstable = jump * column.spacing[k] < critical * wind_jump_squared(air.u[c], air.v[c], k)
        if eddies.tke[c, k] > 0.0:
            return max(k - 2, 0)  # with room for it to spread
        if is_unstable or eddies.heat_diffusivity[c, k] > 0.0:
            return k - 1
    return levels - 1


@inline
def measure_gradients(column: Column, top: int, step: float) -> None:
    """Take them from the mixed state, in which the step's forcing and its mixing are in balance."""
    energy_gain = water_gain = 0.0  # of all the air above
    for k in range(top + 1, len(column.mass) - 1):
        per_metre = 1.0 / column.spacing[k]
        column.stability[k] = buoyancy_jump(column, column.energy, column.water, k) * per_metre
        column.shear[k] = wind_jump_squared(column.u, column.v, k) * per_metre**2 + 1e-10
        mass = column.mass[k - 1]
        energy_gain += mass * (column.energy[k - 1] - column.old_energy[k - 1])
        energy_gain -= column.friction[k - 1]
        water_gain += mass * (column.water[k - 1] - column.old_water[k - 1])
        gain = column.by_energy[k] * energy_gain + column.by_water[k] * water_gain
        column.buoyancy_flux[k] = gain / (step * column.density[k])


@inline
def _reach(column: Column, k: int, distance: float) -> float:
    """Return how far eddies extend beyond an interface: at most √(2e)/N in stable air."""
    twice = 2.0 * max(column.tke[k], _LEAST_TKE)
    resistance = max(column.stability[k], 0.0) * column.spacing[k]
    return distance * twice / (twice + resistance * distance)


@inline
def measure_lengths(air: Air, c: int, column: Column, top: int, constants: Constants) -> None:
    """Blackadar's length, which tends to a share of the depth of each turbulent layer."""
    heights, levels = air.interface_height[c], air.height.shape[1]
    below = above = 0.0
    for k in range(levels - 1, top, -1):
        below = column.reach_below[k] = _reach(column, k, below + heights[k] - heights[k + 1])
    for k in range(top + 1, levels):
        above = _reach(column, k, above + heights[k - 1] - heights[k])
        depth, wall = above + column.reach_below[k], KARMAN * heights[k]
        asymptote = min(max(constants.asymptotic_length * depth, _SHORTEST), _LONGEST)
        column.neutral_length[k] = wall * asymptote / (wall + asymptote)


@inline
def _onset(column: Column, k: int, constants: Constants, step: float) -> tuple[float, float]:
    """Return the TKE and the diffusivity that laminar air can reach within a step.

    They are those of local equilibrium, as long as they would hardly change the gradients.
    """
    stability, shear = column.stability[k], column.shear[k]
    rate = _MIXING / _DISSIPATION * (shear - stability * _inverse_prandtl(stability, shear))
    rate -= max(stability, 0.0) / constants.stable_length**2
    if rate <= 0.0:
        return 0.0, 0.0
    tke = column.neutral_length[k] ** 2 * rate
    diffusivity = _MIXING * _mixing_length(column, k, tke, constants) * np.sqrt(tke)
    share = min(_gentle_diffusivity(column, k, step) / diffusivity, 1.0)
    return share * tke, share * diffusivity


@inline
def _gentle_diffusivity(column: Column, k: int, step: float) -> float:
    """Return the diffusivity that would halve a jump between two layers in one step."""
    return 0.5 * column.spacing[k] ** 2 / step


@inline
def _sources(
    column: Column, k: int, diffusivity: float, constants: Constants, step: float
) -> tuple[float, float]:
    """Return the gain of TKE and its rate of loss, linearised about the latest estimate."""
    tke, buoyancy = max(column.tke[k], _LEAST_TKE), column.buoyancy_flux[k]
    if diffusivity < _gentle_diffusivity(column, k, step):
        onset_tke, onset = _onset(column, k, constants, step)
        if onset > diffusivity:
            for_heat = _inverse_prandtl(column.stability[k], column.shear[k])
            buoyancy -= (onset - diffusivity) * for_heat * column.stability[k]
            tke, diffusivity = max(tke, onset_tke), onset
    length = _mixing_length(column, k, tke, constants)
    dissipation = _DISSIPATION * tke * np.sqrt(tke) / length
    if buoyancy > 4.0 * dissipation:  # convection is starting, and the estimate is far too small
        tke *= np.cbrt(0.25 * buoyancy / dissipation) ** 2
        dissipation = 0.25 * buoyancy
    gain = diffusivity * column.shear[k] + max(buoyancy, 0.0)
    loss = dissipation + max(-buoyancy, 0.0)
    # More TKE would weaken the gradients that feed it. With this on both sides, a long step
    # multiplies TKE by √(gain/loss), which is its equilibrium under fixed fluxes: it cannot flip.
    feedback = np.sqrt(gain * loss)
    return gain + feedback, (loss + feedback) / tke


@inline
def advance_tke(
    air: Air, eddies: Eddies, c: int, column: Column, top: int, friction_velocity: float,
    constants: Constants, step: float,
) -> None:  # fmt: skip
    """Step from `eddies.tke` to `column.tke`, with implicit sinks and transport."""
    levels, diffusivity = air.height.shape[1], eddies.momentum_diffusivity[c]
    coupling = from_above = 0.0
    for k in range(top + 1, levels):
        gain, loss_rate = _sources(column, k, diffusivity[k], constants, step)
        mean = 0.5 * (diffusivity[k] + (diffusivity[k + 1] if k + 1 < levels else 0.0))
        below = step * _TKE_TRANSPORT * mean * air.density[c, k] ** 2 / column.mass[k]
        mass = column.density[k] * column.spacing[k]
        inverse = 1.0 / (mass * (1.0 + step * loss_rate) + coupling + below)
        column.tke[k] = (mass * (eddies.tke[c, k] + step * gain) + from_above) * inverse
        column.tke_from_below[k] = below * inverse
        coupling, from_above = below * (1.0 - below * inverse), below * column.tke[k]
    tke = _SURFACE_TKE * friction_velocity**2
    for k in range(levels - 1, top, -1):
        tke = column.tke[k] + column.tke_from_below[k] * tke
        column.tke[k] = tke if tke > _LEAST_TKE else 0.0


@inline
def update_diffusivities(
    air: Air, cloud: Array, eddies: Eddies, c: int, column: Column, top: int, constants: Constants,
    step: float,
) -> bool:  # fmt: skip
    """Return whether they have changed too little to matter in this step."""
    has_settled = True
    dissipation = 0.0  # its mean in the turbulent layer below, weighted towards the top
    for k in range(air.height.shape[1] - 1, top, -1):
        tke, momentum, heat, local = column.tke[k], 0.0, 0.0, 0.0
        if tke > 0.0:
            length, velocity = _mixing_length(column, k, tke, constants), np.sqrt(tke)
            momentum, local = _MIXING * length * velocity, _DISSIPATION * tke * velocity / length
            heat = momentum * _inverse_prandtl(column.stability[k], column.shear[k])
        if cloud[c, k] > cloud[c, k - 1] and dissipation > 0.0:
            entrained = _cloud_top_entrainment(air, cloud, c, column, k, dissipation, constants)
            momentum, heat = max(momentum, entrained), max(heat, entrained)
        old = eddies.momentum_diffusivity[c, k] + eddies.heat_diffusivity[c, k]
        scale = min(old, momentum + heat) + 2.0 * _gentle_diffusivity(column, k, step)
        has_settled &= abs(momentum + heat - old) < _TOLERANCE * scale
        eddies.momentum_diffusivity[c, k], eddies.heat_diffusivity[c, k] = momentum, heat
        weight = column.spacing[k] / (0.5 * column.reach_below[k] + 0.5 * column.spacing[k])
        dissipation += min(weight, 1.0) * (local - dissipation)
    return has_settled


@inline
def _cloud_top_entrainment(
    air: Air, cloud: Array, c: int, column: Column, k: int, dissipation: float, constants: Constants
) -> float:
    """Return we Δz, where we = A w*³/(h Δb) and w*³/h is 2.5 times the dissipation.

    Evaporation into the entrained air raises A (Nicholls and Turton 1986, in the form of
    Bretherton and Park 2009).
    """
    jump = column.energy[k - 1] - column.energy[k]
    heat_content = VIRTUAL * CP_DRY * air.temperature[c, k]
    jump += heat_content * (column.water[k - 1] - column.water[k])
    jump = max(jump, _WEAKEST_INVERSION)
    evaporation = 0.8 * VAPORISATION * max(air.liquid[c, k] - air.liquid[c, k - 1], 0.0) / jump
    exposed = cloud[c, k] - cloud[c, k - 1]
    enhancement = constants.evaporative_enhancement * min(evaporation, 0.4 * exposed)
    buoyancy = air.gravity * jump / (CP_DRY * air.temperature[c, k])
    efficiency = constants.entrainment * (exposed + enhancement)
    return efficiency * 2.5 * dissipation / buoyancy * column.spacing[k]
