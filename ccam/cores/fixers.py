"""The mass fixer of the conformal-cubic core (McGregor 2005, section 9), and the tracers' bounds.

Corrections go where the step made changes, so still air is left alone.
"""

import math

import numpy as np

from ccam.kernels import threads
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import kernel
from ccam.kernels.intrinsics import (
    lane_count,
    load,
    maximum,
    minimum,
    scratch,
    store,
)
from ccam.kernels.threads import Part, share, threaded
from ccam.parallel.columns import Columns


class Fixers:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._changes = np.empty((columns.size, 2))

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
