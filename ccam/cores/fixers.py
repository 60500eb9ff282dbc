"""Restoring the mass of air and of each tracer after a step (McGregor 2005, section 9).

Corrections go where the step made changes, so still air and empty regions are left alone.
"""

import numpy as np

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.grid.levels import Levels
from ccam.parallel.columns import Columns


def fix_mass(columns: Columns, old: Array, new: Array) -> float:
    """Scale the rises and falls of surface pressure until they cancel: (171)-(177).

    Return the error removed, as a global mean in pascals.
    """
    rise, fall = np.maximum(new - old, 0.0), np.maximum(old - new, 0.0)
    gained, lost, globe = columns.integral(np.stack([rise, fall, np.ones_like(old)], axis=1))
    if gained > 0.0 and lost > 0.0:
        alpha = np.sqrt(lost / gained)
        new[:] = old + (alpha * rise - fall / alpha)
    elif gained + lost < np.inf:  # all one way, so the limit of (176): no change at all
        new[:] = old
    return float((gained - lost) / globe)


def fix_tracers(
    columns: Columns, levels: Levels, old_ps: Array, new_ps: Array, tracers: Array, advected: Array
) -> None:
    """Replace `tracers` with the `advected` ones, corrected to hold the same mass.

    A surplus is taken from the cells that gained, and a deficit given to those that lost, as
    in (183). The blend is of mass fractions, so each value lies between its old and its
    advected one, and no bound is broken.
    """
    if not len(tracers):
        return
    layers = (np.diff(levels.a_half), np.diff(levels.b_half))
    budgets = np.empty((columns.size, len(tracers), 3))
    _column_budgets(*layers, old_ps, new_ps, tracers, advected, budgets)
    for old, new, (surplus, gained, lost) in zip(
        tracers, advected, columns.integral(budgets), strict=True
    ):
        room = gained if surplus > 0.0 else lost
        share = abs(surplus) / room if room > abs(surplus) else 1.0
        _undo_share(share if surplus > 0.0 else 0.0, 0.0 if surplus > 0.0 else share, old, new)
        if abs(surplus) > room:
            _spread(columns, levels.thickness(new_ps), old, surplus - np.copysign(room, surplus))


def _spread(columns: Columns, thickness: Array, tracer: Array, surplus: float) -> None:
    """Remove what a nearly still tracer had no room for, by drawing it towards one bound."""
    sign = -np.sign(surplus)
    bound = sign * columns.maximum((sign * tracer).max(axis=1))
    room = columns.integral(((tracer - bound) * thickness).sum(axis=1))
    if abs(room) > 0.0:
        tracer -= min(surplus / room, 1.0) * (tracer - bound)


@kernel
def _column_budgets(
    a: Array, b: Array, old_ps: Array, new_ps: Array, old: Array, new: Array, budgets: Array
) -> None:
    for tracer in range(old.shape[0]):
        for c in range(old.shape[1]):
            surplus = gained = lost = 0.0
            for k in range(old.shape[2]):
                change = (new[tracer, c, k] - old[tracer, c, k]) * (a[k] + b[k] * new_ps[c])
                surplus += change + old[tracer, c, k] * b[k] * (new_ps[c] - old_ps[c])
                gained += max(change, 0.0)
                lost += max(-change, 0.0)
            budgets[c, tracer, 0], budgets[c, tracer, 1] = surplus, gained
            budgets[c, tracer, 2] = lost


@kernel
def _undo_share(of_gains: float, of_losses: float, tracer: Array, advected: Array) -> None:
    for c in range(tracer.shape[0]):
        for k in range(tracer.shape[1]):
            old, new = tracer[c, k], advected[c, k]
            blend = new - (of_gains if new > old else of_losses) * (new - old)
            tracer[c, k] = min(max(blend, min(old, new)), max(old, new))  # against round-off
