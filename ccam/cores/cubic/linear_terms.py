"""How temperature and surface pressure answer the divergence at τ + 1, in one column c.

They first take the divergence of time τ, through the column's true layers. Its change over the
step then acts through the linear equations that the Helmholtz solver inverts. The two must match
exactly, since for fast waves the provisional wind is far from the final one.
"""

import math
from typing import NamedTuple

from ccam.constants import CP_DRY
from ccam.cores.cubic.continuity import Layers, Motion, linear_response, solve_continuity
from ccam.cores.cubic.flow import Flow, RightSides
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, store, store_within
from ccam.kernels.lanes import registers


class Column(NamedTuple):
    """What the equations within a column need."""

    layers: Layers
    lapse: Array  # the terrain's
    weight: Array  # by column: the seconds for which the implicit terms act
    kappa_t: float  # κ T̄
    damping: Array  # by level: the sponge adds -weight·damping·D to P′


class Change(NamedTuple):
    """What a change of wind adds in one column, and two rows of work."""

    divergence: Array
    terrain_rate: Array
    mass_divergence: Array
    omega_over_p: Array


@inline
def with_old_divergence(
    column: Column, right: RightSides, old: Flow, c: int, motion: Motion, temperature: Array
) -> float:
    """Fill T, and return ln ps, as they would be were the divergence to last: (116), (122)."""
    weight, per_ps = column.weight[c], math.exp(-old.log_ps[c])
    log_ps = solve_continuity(
        column.layers,
        weight,
        per_ps,
        right.log_ps[c],
        old.divergence[c],
        old.terrain_rate[c],
        motion,
    )
    for k in registers(temperature):
        heating = column.kappa_t * load(motion.omega_over_p, (k,))
        heating -= load(column.lapse, (k,)) * load(old.terrain_rate, (c, k))  # of (170)
        store(temperature, (k,), load(right.temperature, (c, k)) + weight * heating)
    return log_ps


@inline
def replace(old: Array, new: Array, values: Array) -> None:
    """Put `values` in `new`, which may be `old`, and leave them holding the change."""
    for k in registers(values):
        before, after = load(old, (k,)), load(values, (k,))
        store(new, (k,), after)
        store(values, (k,), after - before)


@inline
def compress(column: Column, change: Change, c: int, temperature: Array) -> float:
    """Add κ T̄ ω/p of (119) to the temperature, and return what ln ps gains."""
    weight = column.weight[c]
    for k in registers(temperature):
        mass_divergence = load(change.divergence, (k,)) + load(change.terrain_rate, (k,))
        store(change.mass_divergence, (k,), mass_divergence)
    rate = linear_response(column.layers, change.mass_divergence, change.omega_over_p)
    for k in registers(temperature):
        heating = weight * column.kappa_t * load(change.omega_over_p, (k,))
        store(temperature, (k,), load(temperature, (k,)) + heating)
    return weight * rate


@inline
def cool_upslope(column: Column, change: Change, c: int, temperature: Array, result: Array) -> None:
    """Add the rest of what flow up a slope does, which is too slow to need the solver."""
    for k in registers(temperature):
        stability = column.kappa_t - load(column.lapse, (k,))
        heating = column.weight[c] * stability * load(change.terrain_rate, (k,))
        store(result, (k,), load(temperature, (k,)) + heating)


@inline
def heat_sponge(column: Column, c: int, new: Flow) -> None:
    """Return the kinetic energy that the sponge takes in a step, ν D² Δt, as heat."""
    for k in registers(column.damping):
        expansion = column.weight[c] * load(new.divergence, (c, k))
        heating = (1.0 / CP_DRY) * load(column.damping, (k,)) * expansion * expansion
        store(new.temperature, (c, k), load(new.temperature, (c, k)) + heating)


@inline
def find_motion(column: Column, log_ps_side: Array, c: int, work: Array, new: Flow) -> None:
    """Find the vertical motion at τ + 1, through the true layers: (117), (118)."""
    weight, per_ps = column.weight[c], math.exp(-new.log_ps[c])
    motion = Motion(new.log_ps_rate[c], new.eta_dot[c], work)
    solve_continuity(
        column.layers,
        weight,
        per_ps,
        log_ps_side[c],
        new.divergence[c],
        new.terrain_rate[c],
        motion,
    )
    for k in registers(work):
        store_within(new.omega_over_p, (c, k), load(work, (k,)))
