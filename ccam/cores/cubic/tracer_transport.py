"""Transport of tracers, (99), which ride along the trajectories with the other carried fields.

They have no tendency of their own: what physics did to them is taken whole at the departure point,
which keeps them positive. Interpolation keeps them within bounds, and a fixer restores their mass.
"""

import numpy as np

from ccam.atmosphere.state import State
from ccam.cores.cubic.interpolation import HIGHEST, LOWEST
from ccam.cores.cubic.workspace import FIRST_TRACER
from ccam.cores.fixers import Fixers, tracer_ranges
from ccam.kernels.arrays import Array, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, load_within, store, store_within
from ccam.kernels.lanes import registers


class TracerTransport:
    def __init__(self, state: State, fixers: Fixers) -> None:
        self._fixers = fixers
        self.advected = aligned_zeros(state.tracers.stack.shape, state.u.dtype)
        """The tracers at τ + 1, but for the fixer."""

    def set_bounds(self, state: State, bounds: Array) -> None:
        """Keep each tracer within its range over the globe. `bounds` are the carried fields'."""
        own = FIRST_TRACER + np.arange(len(state.tracers))
        bounds[LOWEST, own], bounds[HIGHEST, own] = tracer_ranges(
            state.columns, state.tracers.stack
        )

    def finish(self, state: State, new_ps: Array) -> None:
        """Give the state, which still has its old pressure, its new tracers: (178)-(184)."""
        self._fixers.fix_tracers(state.surface_pressure, new_ps, state.tracers.stack, self.advected)


@inline
def depart_tracers(tracers: Array, c: int, carried: Array) -> None:
    """Put one column's tracers among its carried fields, which are shaped (field, level)."""
    for tracer in range(len(tracers)):
        for k in registers(tracers):
            store(carried, (FIRST_TRACER + tracer, k), load_within(tracers, (tracer, c, k)))


@inline
def arrive_tracers(carried: Array, c: int, advected: Array) -> None:
    for tracer in range(len(advected)):
        for k in registers(advected):
            store_within(advected, (tracer, c, k), load(carried, (FIRST_TRACER + tracer, k)))
