"""Restoring the mass of each tracer after a step, where its interpolation was least sure.

A core gives its advected tracers, and a range around each value that stands for the local error of
interpolation (Bermejo and Conde 2002). A surplus moves every value the same share of the way to
the bottom of its range, and a deficit to the top. So no bound is broken, and empty regions stay
empty. If one tracer is a multiple of another plus a constant, it stays so.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.intrinsics import (
    lane_count,
    load,
    load_within,
    maximum,
    minimum,
    scratch,
    store_within,
)
from ccam.kernels.lanes import clamp, registers, total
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

    a_thickness: Array  # padded
    b_thickness: Array
    old_ps: Array
    new_ps: Array


class TracerFixer:
    def __init__(self, state: State) -> None:
        halves = [state.levels.a_half, state.levels.b_half]
        a_thickness, b_thickness = with_padding(np.diff(halves), state.u.dtype)
        self._thicknesses = (a_thickness, b_thickness)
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
    work = scratch((lane_count(old),), old)
    for tracer in range(len(old)):
        for c in share(part, len(budgets)):
            mass = gain = to_lose = to_gain = 0.0 * load(air.a_thickness, (0,))
            new_ps, rise = air.new_ps[c], air.new_ps[c] - air.old_ps[c]
            for k in registers(old):
                at, b_thickness = (tracer, c, k), load(air.b_thickness, (k,))
                thickness = load(air.a_thickness, (k,)) + b_thickness * new_ps
                before, after = load_within(old, at), load_within(new.value, at)
                mass += after * thickness
                # Summing changes, not masses, leaves float32 precise enough.
                gain += (after - before) * thickness + before * b_thickness * rise
                to_lose += (after - load_within(new.low, at)) * thickness
                to_gain += (load_within(new.high, at) - after) * thickness
            for item, lanes in enumerate((mass, gain, to_lose, to_gain)):
                budgets[c, tracer, item] = total(lanes, work)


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
