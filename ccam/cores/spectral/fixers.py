"""The fixer that gives water and other tracers back their mass, (3.d.2) and (3.d.8).

Each cell's correction is in proportion to its error of interpolation, taken as the gap between the
cubic and the linear value (Bermejo and Conde 2002). It stays within the range of those two and
the old value, so no bound is broken and empty regions stay empty. If one tracer is a multiple of
another plus a constant, it stays so.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.cores.fixers import Fixers
from ccam.cores.spectral.transport import Advected
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    Lanes,
    lane_count,
    load_within,
    maximum,
    minimum,
    scratch,
    store,
    store_within,
)
from ccam.kernels.lanes import clamp, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.columns import Columns


class _Air(NamedTuple):
    """What gives each layer's mass before the step and after it."""

    a_thickness: Array
    b_thickness: Array
    old_ps: Array
    new_ps: Array


class TracerFixer:
    def __init__(self, columns: Columns, levels: Levels, tracers: int) -> None:
        self._columns, self._shared = columns, Fixers(columns, levels, tracers)
        self._thicknesses = (np.diff(levels.a_half), np.diff(levels.b_half))
        self._budgets = np.empty((columns.size, tracers, 3))

    @timed("fixers")
    def apply(self, state: State, new_ps: Array, advected: Advected) -> None:
        """Give the state the advected tracers, with the masses that it has now."""
        old_ps, old = state.surface_pressure, state.tracers.stack
        _find_budgets(_Air(*self._thicknesses, old_ps, new_ps), old, advected, self._budgets)
        surplus, room_down, room_up = self._columns.integral(self._budgets).T
        room = np.where(surplus > 0.0, room_down, room_up)
        used = np.divide(-surplus, room, out=-np.sign(surplus), where=room > abs(surplus))
        _correct(used, old, advected)
        # Round-off is left, and whatever a very smooth tracer had no room for.
        self._shared.fix_tracers(old_ps, new_ps, old, advected.cubic)


@inline
def _room(old: Lanes, cubic: Lanes, linear: Lanes) -> tuple[Lanes, Lanes]:
    """Return how far a cubic value may be lowered, and how far raised."""
    error = abs(cubic - linear)
    down, up = cubic - minimum(old, linear), maximum(old, linear) - cubic
    return maximum(minimum(down, error), 0.0), maximum(minimum(up, error), 0.0)


@threaded
def _find_budgets(part: Part, air: _Air, old: Array, new: Advected, budgets: Array) -> None:
    """Find each column's gain of mass, and the masses that it has room to lose and to gain."""
    room = scratch((2, old.shape[2] + lane_count(old)), old)
    room_down, room_up = room[0], room[1]
    for tracer in range(len(old)):
        for c in share(part, len(budgets)):
            for k in registers(old):
                at = (tracer, c, k)
                cubic, linear = load_within(new.cubic, at), load_within(new.linear, at)
                down, up = _room(load_within(old, at), cubic, linear)
                store(room_down, (k,), down)
                store(room_up, (k,), up)
            gain = lower = higher = 0.0  # in float64 at any precision
            for k in range(old.shape[2]):
                before = air.a_thickness[k] + air.b_thickness[k] * air.old_ps[c]
                after = air.a_thickness[k] + air.b_thickness[k] * air.new_ps[c]
                gain += new.cubic[tracer, c, k] * after - old[tracer, c, k] * before
                lower, higher = lower + room_down[k] * after, higher + room_up[k] * after
            budgets[c, tracer, 0], budgets[c, tracer, 1], budgets[c, tracer, 2] = (
                gain,
                lower,
                higher,
            )


@threaded
def _correct(part: Part, used: Array, old: Array, new: Advected) -> None:
    """Move each cubic value by a share of its room, which is negative for a surplus."""
    for tracer in range(len(old)):
        for c in share(part, old.shape[1]):
            for k in registers(old):
                at = (tracer, c, k)
                before = load_within(old, at)
                cubic, linear = load_within(new.cubic, at), load_within(new.linear, at)
                down, up = _room(before, cubic, linear)
                value = cubic + used[tracer] * (down if used[tracer] < 0.0 else up)
                low = minimum(cubic, minimum(before, linear))
                high = maximum(cubic, maximum(before, linear))
                store_within(new.cubic, at, clamp(value, low, high))  # against round-off
