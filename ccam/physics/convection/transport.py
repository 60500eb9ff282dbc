"""What the draughts do to the air around them.

They take and give explicitly, and the air between them subsides implicitly and upstream. That is
conservative, and positive at any step so long as they take less than a layer holds.
"""

from ccam.constants import CP_DRY
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline, kernel
from ccam.physics.convection.column import (
    Column,
    Draughts,
    Extent,
    Gains,
    Plume,
    dry_energy,
    layer_mass,
)
from ccam.physics.convection.updraught import MOIST_EXCESS, WARM_EXCESS

# Pressure pulls a plume towards the wind around it (Gregory et al. 1997). That comes to the same
# as weakening the transport (Romps 2012).
_WIND_SHARE = 0.6


@inline
def exchange(column: Column, plume: Plume, draughts: Draughts, gains: Gains, at: Extent) -> None:
    """Set the gains to what the updraught detrains, less what it entrains."""
    for k in range(at.top, len(column.pressure)):
        if k > at.origin:
            gains.energy[k] = gains.vapour[k] = gains.liquid[k] = gains.ice[k] = 0.0
            draughts.up[k + 1] = draughts.up_entrained[k] = 0.0
            continue
        taken = draughts.up_entrained[k]
        given = max(draughts.up[k + 1] + taken - draughts.up[k], 0.0)
        gains.energy[k] = given * plume.energy[k] - taken * dry_energy(column, k)
        gains.vapour[k] = given * plume.vapour[k] - taken * column.humidity[k]
        gains.liquid[k] = given * plume.liquid[k] - taken * column.liquid[k]
        gains.ice[k] = given * plume.ice[k] - taken * column.ice[k]
        if k >= at.source:
            gains.energy[k] -= taken * WARM_EXCESS
            gains.vapour[k] -= taken * MOIST_EXCESS * column.humidity[k]


@kernel
def subside(column: Column, draughts: Draughts, gains: Gains, top: int, step: float) -> None:
    """Apply the gains, and the subsidence that makes up for the draughts, to heat and water."""
    energy = vapour = liquid = ice = 0.0  # new, in the layer above
    for k in range(top, len(column.pressure)):
        held = layer_mass(column, k) / step
        inflow = draughts.up[k] - draughts.down[k]
        per_mass = 1.0 / (held + draughts.up[k + 1] - draughts.down[k + 1])
        energy = (held * dry_energy(column, k) + gains.energy[k] + inflow * energy) * per_mass
        vapour = (held * column.humidity[k] + gains.vapour[k] + inflow * vapour) * per_mass
        liquid = (held * column.liquid[k] + gains.liquid[k] + inflow * liquid) * per_mass
        ice = (held * column.ice[k] + gains.ice[k] + inflow * ice) * per_mass
        column.temperature[k] = (energy - column.gravity * column.height[k]) / CP_DRY
        column.humidity[k], column.liquid[k], column.ice[k] = vapour, liquid, ice


@kernel
def carry(
    values: Array, thickness: Array, draughts: Draughts, at: Extent, weight: float, gains: Array
) -> None:
    """Transport what the draughts only mix. `weight` is gravity times the step."""
    rising = sinking = above = 0.0
    for k in range(at.origin, at.top - 1, -1):
        taken = draughts.up_entrained[k]
        rising, given = _mixed(rising, draughts.up[k + 1], values[k], taken, draughts.up[k])
        gains[k] = given - taken * values[k]
    for k in range(at.top, at.origin + 1):
        taken = draughts.down_entrained[k]
        sinking, given = _mixed(sinking, draughts.down[k], values[k], taken, draughts.down[k + 1])
        gain = gains[k] + given - taken * values[k] + (draughts.up[k] - draughts.down[k]) * above
        outflow = draughts.up[k + 1] - draughts.down[k + 1]
        above = (thickness[k] * values[k] + weight * gain) / (thickness[k] + weight * outflow)
        values[k] = above


@inline
def _mixed(
    inside: float, inflow: float, around: float, taken: float, outflow: float
) -> tuple[float, float]:
    """Return a draught's value once it has entrained, and how much of that it detrains."""
    if taken > 0.0:
        inside += taken / (inflow + taken) * (around - inside)
    return inside, max(inflow + taken - outflow, 0.0) * inside


@inline
def carry_wind(
    u: Array, v: Array, column: Column, draughts: Draughts, at: Extent, step: float, work: Array
) -> None:
    """The kinetic energy that is lost heats the plume's layers evenly."""
    before, weight = _kinetic_energy(u, v, column.thickness, at), 0.0
    for wind in (u, v):
        carry(wind, column.thickness, draughts, at, _WIND_SHARE * column.gravity * step, work)
    for k in range(at.top, at.origin + 1):
        weight += column.thickness[k]
    warming = (before - _kinetic_energy(u, v, column.thickness, at)) / (CP_DRY * weight)
    for k in range(at.top, at.origin + 1):
        column.temperature[k] += warming


@inline
def _kinetic_energy(u: Array, v: Array, thickness: Array, at: Extent) -> float:
    total = 0.0
    for k in range(at.top, at.origin + 1):
        total += 0.5 * thickness[k] * u[k] * u[k] + 0.5 * thickness[k] * v[k] * v[k]
    return total
