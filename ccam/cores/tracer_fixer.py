"""Restoring the mass of each tracer after a step, where its interpolation was least sure.

A core gives its advected tracers, and a range around each value that stands for the local error of
interpolation (Bermejo and Conde 2002). A surplus moves every value the same share of the way to
the bottom of its range, and a deficit to the top. So no bound is broken, and empty regions stay
empty. If one tracer is a multiple of another plus a constant, it stays so.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.kernels.arrays import Array
from ccam.kernels.intrinsics import load_within, maximum, minimum, store_within
from ccam.kernels.lanes import clamp, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

_ROUND_OFF = 1e-15


class Uncertain(NamedTuple):
    """Advected tracers, and how low and how high each value might as well be."""

    value: Array
    low: Array
    high: Array


class _Air(NamedTuple):
    """What gives each layer's mass before the step and after it."""

    a_thickness: Array
    b_thickness: Array
    old_ps: Array
    new_ps: Array


class TracerFixer:
    def __init__(self, state: State) -> None:
        self._thicknesses = (np.diff(state.levels.a_half), np.diff(state.levels.b_half))
        self._budgets = np.empty((state.columns.size, len(state.tracers), 4))

    @timed("fixers")
    def apply(self, state: State, new_ps: Array, advected: Uncertain) -> None:
        """Give the state, which still has its old pressure, the `advected` tracers, corrected."""
        tracers = state.tracers.stack
        if not len(tracers):
            return
        air = _Air(*self._thicknesses, state.surface_pressure, new_ps)
        _find_budgets(air, tracers, advected, self._budgets)
        mass, surplus, to_lose, to_gain = state.columns.integral(self._budgets).T
        room = np.where(surplus > 0.0, to_lose, to_gain)
        blend = np.divide(abs(surplus), room, out=np.ones(len(room)), where=room > abs(surplus))
        _correct(np.copysign(blend, surplus), advected, tracers)
        for tracer in np.flatnonzero(abs(surplus) - room > _ROUND_OFF * abs(mass)):
            left = surplus[tracer] - np.copysign(room[tracer], surplus[tracer])
            _spread(state, new_ps, tracers[tracer], left)


def _spread(state: State, new_ps: Array, tracer: Array, surplus: float) -> None:
    """Remove what a very smooth or nearly still tracer had no room for."""
    columns, thickness = state.columns, state.levels.thickness(new_ps)
    highest, lowest = columns.maximum(tracer.max(axis=1)), -columns.maximum(-tracer.min(axis=1))
    if highest == lowest:
        return
    # First spare the cells at either bound, so that clear air stays clear.
    for is_last_resort in (False, True):
        if is_last_resort:
            weight = tracer - lowest if surplus > 0.0 else highest - tracer
        else:
            weight = (tracer - lowest) / (highest - lowest) * (highest - tracer)
        room = columns.integral((weight * thickness).sum(axis=1))
        blend = abs(surplus) / room if room > abs(surplus) else 1.0
        np.clip(tracer - float(np.copysign(blend, surplus)) * weight, lowest, highest, out=tracer)
        if blend < 1.0:
            return
        surplus -= float(np.copysign(room, surplus))


@threaded
def _find_budgets(part: Part, air: _Air, old: Array, new: Uncertain, budgets: Array) -> None:
    """Find each column's mass, its gain, and how much it has room to lose and to gain."""
    for tracer in range(len(old)):
        for c in share(part, len(budgets)):
            mass = gain = to_lose = to_gain = 0.0  # in float64 at any precision
            rise = air.new_ps[c] - air.old_ps[c]
            for k in range(len(air.a_thickness)):
                thickness = air.a_thickness[k] + air.b_thickness[k] * air.new_ps[c]
                before, after = np.float64(old[tracer, c, k]), np.float64(new.value[tracer, c, k])
                mass += after * thickness
                gain += (after - before) * thickness + before * air.b_thickness[k] * rise
                to_lose += (after - new.low[tracer, c, k]) * thickness
                to_gain += (new.high[tracer, c, k] - after) * thickness
            budget = budgets[c, tracer]
            budget[0], budget[1], budget[2], budget[3] = mass, gain, to_lose, to_gain


@threaded
def _correct(part: Part, lowering: Array, advected: Uncertain, tracers: Array) -> None:
    """`lowering` is each tracer's share of the way down its ranges, or if negative, up them."""
    for tracer in range(len(tracers)):
        ends, blend = (
            advected.low if lowering[tracer] > 0.0 else advected.high,
            abs(lowering[tracer]),
        )
        for c in share(part, tracers.shape[1]):
            for k in registers(tracers):
                value, end = (
                    load_within(advected.value, (tracer, c, k)),
                    load_within(ends, (tracer, c, k)),
                )
                blended = clamp(
                    value + blend * (end - value), minimum(value, end), maximum(value, end)
                )
                store_within(tracers, (tracer, c, k), blended)
