"""Restoring the mass of air and of each tracer after a step (McGregor 2005, section 9).

Corrections go where the step made changes, so still air and empty regions are left alone.
"""

import math

import numpy as np

from ccam.grid.levels import Levels
from ccam.kernels import threads
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import kernel
from ccam.kernels.intrinsics import (
    lane_count,
    load,
    load_within,
    maximum,
    minimum,
    scratch,
    store,
    store_within,
    where_positive,
)
from ccam.kernels.lanes import clamp, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.parallel.columns import Columns


class Fixers:
    def __init__(self, columns: Columns, levels: Levels, tracers: int) -> None:
        self._columns, self._levels = columns, levels
        self._layers = (np.diff(levels.a_half), np.diff(levels.b_half))
        self._changes = np.empty((columns.size, 2))
        self._budgets = np.empty((columns.size, tracers, 3))

    def fix_mass(self, old: Array, new: Array) -> float:
        """Scale the rises and falls of surface pressure until they cancel: (171)-(177).

        Return the error removed, as a global mean in pascals.
        """
        _rises_and_falls(old, new, self._changes)
        gained, lost = self._columns.mean(self._changes)
        if gained > 0.0 and lost > 0.0:
            _rebalance(old, self._changes, np.sqrt(lost / gained), new)
        elif gained + lost < np.inf:  # all one way, so the limit of (176): no change at all
            new[:] = old
        return float(gained - lost)

    def fix_tracers(self, old_ps: Array, new_ps: Array, tracers: Array, advected: Array) -> None:
        """Replace `tracers` with the `advected` ones, corrected to hold the same mass.

        A surplus is taken from the cells that gained, and a deficit given to those that lost, as
        in (183). The blend is of mass fractions, so each value lies between its old and its
        advected one, and no bound is broken.
        """
        if not len(tracers):
            return
        _column_budgets(*self._layers, old_ps, new_ps, tracers, advected, self._budgets)
        surplus, gained, lost = self._columns.integral(self._budgets).T
        room = np.where(surplus > 0.0, gained, lost)
        undone = np.divide(abs(surplus), room, out=np.ones(len(room)), where=room > abs(surplus))
        _undo_share(undone * (surplus > 0.0), undone * (surplus <= 0.0), tracers, advected)
        for tracer in np.flatnonzero(abs(surplus) > room):
            left = surplus[tracer] - np.copysign(room[tracer], surplus[tracer])
            self._spread(self._levels.thickness(new_ps), tracers[tracer], left)

    def _spread(self, thickness: Array, tracer: Array, surplus: float) -> None:
        """Remove what a nearly still tracer had no room for, by drawing it towards one bound."""
        sign = -np.sign(surplus)
        bound = sign * self._columns.maximum((sign * tracer).max(axis=1))
        room = self._columns.integral(((tracer - bound) * thickness).sum(axis=1))
        if abs(room) > 0.0:
            tracer -= min(surplus / room, 1.0) * (tracer - bound)


def tracer_ranges(columns: Columns, tracers: Array) -> Array:
    """Return the lowest and the highest value on the globe, shaped (2, tracer)."""
    extremes = np.full((threads.count(), 2, len(tracers)), -np.inf)
    if len(tracers):
        _find_extremes(tracers.reshape(len(tracers), math.prod(tracers.shape[1:])), extremes)
        extremes[0] = columns.world.maximum(extremes.max(axis=0))
    return extremes[0] * [[-1.0], [1.0]]


@threaded
def _find_extremes(part: Part, tracers: Array, extremes: Array) -> None:
    count, lanes, work = tracers.shape[1], lane_count(tracers), scratch((2, 8), tracers)
    for tracer in range(len(tracers) if count else 0):
        low = high = load(tracers, (tracer, 0))
        for register in share(part, (count + lanes - 1) // lanes):
            values = load(tracers, (tracer, min(register * lanes, count - lanes)))
            low, high = minimum(low, values), maximum(high, values)
        store(work, (0, 0), -low)
        store(work, (1, 0), high)
        for row in range(2):
            for value in work[row, :lanes]:
                extremes[part[0], row, tracer] = max(extremes[part[0], row, tracer], value)


@kernel
def _rises_and_falls(old: Array, new: Array, changes: Array) -> None:
    for c in range(len(old)):
        changes[c, 0], changes[c, 1] = max(new[c] - old[c], 0.0), max(old[c] - new[c], 0.0)


@kernel
def _rebalance(old: Array, changes: Array, alpha: float, new: Array) -> None:
    for c in range(len(old)):
        new[c] = old[c] + (alpha * changes[c, 0] - changes[c, 1] / alpha)


@threaded
def _column_budgets(
    part: Part,
    a: Array,
    b: Array,
    old_ps: Array,
    new_ps: Array,
    old: Array,
    new: Array,
    budgets: Array,
) -> None:
    """Find the surplus of each tracer's mass, and its gains and losses, in float64."""
    for tracer in range(len(old)):
        for c in share(part, len(old_ps)):
            held = net = moved = 0.0
            for k in range(len(a)):
                before = np.float64(old[tracer, c, k])
                change = (new[tracer, c, k] - before) * (a[k] + b[k] * new_ps[c])
                held, net, moved = held + before * b[k], net + change, moved + abs(change)
            budgets[c, tracer, 0] = net + held * (new_ps[c] - old_ps[c])
            budgets[c, tracer, 1], budgets[c, tracer, 2] = 0.5 * (moved + net), 0.5 * (moved - net)


@threaded
def _undo_share(
    part: Part, of_gains: Array, of_losses: Array, tracers: Array, advected: Array
) -> None:
    for tracer in range(len(tracers)):
        for c in share(part, tracers.shape[1]):
            for k in registers(tracers):
                old = load_within(tracers, (tracer, c, k))
                new = load_within(advected, (tracer, c, k))
                undone = where_positive(new - old, of_gains[tracer], of_losses[tracer])
                blend = clamp(new - undone * (new - old), minimum(old, new), maximum(old, new))
                store_within(tracers, (tracer, c, k), blend)  # held within them against round-off
