"""What the draughts do to the air around them.

They take and give explicitly, and the air between them subsides implicitly and upstream. That is
conservative, and positive at any step so long as they take less than a layer holds. `top` is the
highest level of any plume in the block.
"""

from ccam.constants import CP_DRY
from ccam.kernels.blocks import Profile
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum, sqrt
from ccam.kernels.lanes import clamp
from ccam.kernels.masks import where
from ccam.physics.convection.column import Column, Draughts, Extent, Gains, Place, Plume, dry_energy
from ccam.physics.convection.updraught import MOIST_EXCESS, WARM_EXCESS

_STEEPEST = 9.0  # of the ratio of vapour in two layers


@inline
def exchange(
    column: Column, place: Place, plume: Plume, draughts: Draughts, gains: Gains, source: Lanes,
    top: int,
) -> None:  # fmt: skip
    """Set the gains to what the updraught detrains, less what it entrains."""
    for k in range(top, place.lowest + 1):
        taken = draughts.up_entrained[k]
        given = maximum(draughts.up[k + 1] + taken - draughts.up[k], 0.0)
        excess = where(source <= k, place.patchiness, 0.0)
        warmer, moister = WARM_EXCESS * excess, 1.0 + MOIST_EXCESS * excess
        gains.energy[k] = given * plume.energy[k] - taken * (dry_energy(column, place, k) + warmer)
        gains.vapour[k] = given * plume.vapour[k] - taken * column.humidity[k] * moister
        gains.liquid[k] = given * plume.liquid[k] - taken * column.liquid[k]
        gains.ice[k] = given * plume.ice[k] - taken * column.ice[k]


@inline
def subside(
    column: Column, place: Place, draughts: Draughts, gains: Gains, top: int, step: float
) -> None:
    """Apply the gains, and the subsidence that makes up for the draughts, to heat and water."""
    energy = vapour = liquid = ice = 0.0 * place.land  # new, as they leave the layer above
    for k in range(top, place.lowest + 1):
        inflow = draughts.up[k] - draughts.down[k]
        outflow = draughts.up[k + 1] - draughts.down[k + 1]
        flows = inflow, outflow, step / (column.mass[k] + step * outflow)
        old = dry_energy(column, place, k)
        heating = _change(old, gains.energy[k], energy, flows)
        moister = _moister_at_base(column, k, min(k + 1, place.lowest))
        drying = inflow, moister * outflow, step / (column.mass[k] + step * moister * outflow)
        humidity = column.humidity[k] + _change(column.humidity[k], gains.vapour[k], vapour, drying)
        liquid = column.liquid[k] + _change(column.liquid[k], gains.liquid[k], liquid, flows)
        ice = column.ice[k] + _change(column.ice[k], gains.ice[k], ice, flows)
        energy, vapour = old + heating, moister * humidity
        column.temperature[k] += heating * (1.0 / CP_DRY)
        column.humidity[k], column.liquid[k], column.ice[k] = humidity, liquid, ice


@inline
def _moister_at_base(column: Column, k: int, below: int) -> Lanes:
    """Return the vapour at a layer's base over its mean, with the relative humidity upstream.

    Aloft, vapour falls by a factor e in one layer. Taking the mean itself would lose a third of
    the drying by subsidence.
    """
    saturated = column.saturation[below] / column.saturation[k]
    actual = column.humidity[below] / maximum(column.humidity[k], 1e-12)
    return sqrt(clamp(minimum(saturated, actual), 1.0, _STEEPEST))


@inline
def _change(old: Lanes, gain: Lanes, above: Lanes, flows: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    inflow, outflow, per_mass = flows
    return (gain + inflow * above - outflow * old) * per_mass


@inline
def carry(
    values: Profile, mass: Profile, draughts: Draughts, layers: range, step: float, gains: Profile
) -> None:
    """Transport what the draughts only mix."""
    rising = sinking = above = 0.0 * mass[0]
    for k in range(layers.stop - 1, layers.start - 1, -1):
        taken = draughts.up_entrained[k]
        rising, given = _mixed(rising, draughts.up[k + 1], values[k], taken, draughts.up[k])
        gains[k] = given - taken * values[k]
    for k in layers:
        taken = draughts.down_entrained[k]
        sinking, given = _mixed(sinking, draughts.down[k], values[k], taken, draughts.down[k + 1])
        outflow = draughts.up[k + 1] - draughts.down[k + 1]
        flows = draughts.up[k] - draughts.down[k], outflow, step / (mass[k] + step * outflow)
        values[k] += _change(values[k], gains[k] + given - taken * values[k], above, flows)
        above = values[k]


@inline
def _mixed(
    inside: Lanes, inflow: Lanes, around: Lanes, taken: Lanes, outflow: Lanes
) -> tuple[Lanes, Lanes]:
    """Return a draught's value once it has entrained, and how much of that it detrains."""
    inside += where(taken > 0.0, taken / (inflow + taken), 0.0) * (around - inside)
    return inside, maximum(inflow + taken - outflow, 0.0) * inside


@inline
def carry_wind(
    column: Column, draughts: Draughts, at: Extent, layers: range, step: float, work: Gains
) -> None:
    """The kinetic energy that is lost heats the plume's layers evenly.

    Pressure pulls a plume towards the wind around it (Gregory et al. 1997). That comes to the same
    as carrying the wind for only part of the step (Romps 2012).
    """
    for k in layers:
        work.liquid[k] = _kinetic_energy(column, k)
    for wind in (column.u, column.v):
        carry(wind, column.mass, draughts, layers, step, work.energy)
    lost = mass = 0.0 * at.top
    for k in layers:
        mass += where((at.top <= k) & (at.origin >= k), column.mass[k], 0.0)
        lost += column.mass[k] * (work.liquid[k] - _kinetic_energy(column, k))
    warming = where(mass > 0.0, lost / (CP_DRY * mass), 0.0)
    for k in layers:
        column.temperature[k] += where((at.top <= k) & (at.origin >= k), warming, 0.0)


@inline
def _kinetic_energy(column: Column, k: int) -> Lanes:
    return 0.5 * (column.u[k] * column.u[k] + column.v[k] * column.v[k])
