"""CCM3's fixer for water and other tracers (its section 3d)."""

import numpy as np

from ccam.atmosphere.state import State
from ccam.cores.fixers import Fixers, tracer_ranges
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.columns import Columns


class TracerFixer:
    """The correction is in proportion to η q |Δq|: (3.d.5) and (3.d.9).

    That form can overshoot a plateau, so it is held within the tracer's range, and the shared
    fixer makes up the rest.
    """

    def __init__(self, columns: Columns, levels: Levels, tracers: int) -> None:
        self._columns, self._shared = columns, Fixers(columns, levels, tracers)
        self._layers = (levels.eta, np.diff(levels.a_half), np.diff(levels.b_half))
        self._budgets = np.empty((columns.size, tracers, 2))

    @timed("fixers")
    def apply(self, state: State, new_ps: Array, advected: Array) -> None:
        """Give the state the advected tracers, with the masses that it has now."""
        old_ps, old = state.surface_pressure, state.tracers.stack
        _survey(*self._layers, old_ps, new_ps, old, advected, self._budgets)
        lacking, room = self._columns.integral(self._budgets).T
        ranges = tracer_ranges(self._columns, advected)
        # A tracer that has hardly moved gives no sound pattern for the correction.
        rates = np.divide(
            lacking, room, out=np.zeros(len(room)), where=abs(lacking) * ranges[1] < room
        )
        _correct(self._layers[0], rates, ranges, old, advected)
        self._shared.fix_tracers(old_ps, new_ps, old, advected)


@threaded
def _survey(
    part: Part,
    eta: Array,
    a: Array,
    b: Array,
    old_ps: Array,
    new_ps: Array,
    old: Array,
    new: Array,
    budgets: Array,
) -> None:
    for tracer in range(len(old)):
        for c in share(part, len(old_ps)):
            lacking = room = 0.0
            for k in range(len(eta)):
                before = old[tracer, c, k]
                after = new[tracer, c, k]
                thickness = a[k] + b[k] * new_ps[c]
                lacking += before * (a[k] + b[k] * old_ps[c]) - after * thickness
                room += eta[k] * after * abs(after - before) * thickness
            budgets[c, tracer, 0], budgets[c, tracer, 1] = lacking, room


@threaded
def _correct(part: Part, eta: Array, rates: Array, bounds: Array, old: Array, new: Array) -> None:
    for tracer in range(len(old)):
        rate, low, high = rates[tracer], bounds[0, tracer], bounds[1, tracer]
        for c in share(part, old.shape[1]):
            for k in range(len(eta)):
                value = new[tracer, c, k]
                value += rate * eta[k] * value * abs(value - old[tracer, c, k])
                new[tracer, c, k] = min(max(value, low), high)
