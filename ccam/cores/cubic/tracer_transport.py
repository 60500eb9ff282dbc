"""Transport of tracers, (99), which ride along the trajectories with the other carried fields.

They have no tendency of their own: what physics did to them is taken whole at the departure point,
which keeps them positive. Interpolation keeps them within bounds, and a fixer restores their mass.
"""

from ccam.atmosphere.state import State
from ccam.cores.cubic.interpolation import HIGHEST, LOWEST
from ccam.cores.fixers import tracer_ranges
from ccam.cores.tracer_fixer import TracerFixer, Uncertain
from ccam.kernels.arrays import Array, Indices, aligned_zeros
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    Lanes,
    load,
    load_within,
    maximum,
    minimum,
    store,
    store_within,
    where_positive,
)
from ccam.kernels.lanes import clamp, registers
from ccam.kernels.threads import Part, share, threaded
from ccam.parallel.tiles import Tiles

_EDGE = 0.4  # the roughness of a wave of about three cells, which counts in full
_LEAST_WEIGHT = 0.01  # a tracer that is smooth everywhere needs room for its correction too
_TINY = 1e-37
_FAINTEST = 1e-30  # in float32: the fringe of a plume would go on to subnormals, which are slow


class TracerTransport:
    def __init__(self, tiles: Tiles, state: State) -> None:
        count, _, levels = shape = state.tracers.stack.shape
        self.advected, self._curvature = aligned_zeros(
            (2, count, tiles.rows, levels), state.u.dtype
        )
        """The first holds the tracers at τ + 1, but for the fixer."""
        self._uncertain = Uncertain(self.advected, *aligned_zeros((2, *shape), state.u.dtype))
        self._advected_halo = tiles.halo.exchange(self.advected, axis=1)
        self._curvature_halo = tiles.halo.exchange(self._curvature, axis=1)
        self._neighbours, self._fixer = tiles.neighbours, TracerFixer(state)

    def set_bounds(self, state: State, bounds: Array) -> None:
        """Keep each tracer within its range over the globe. They come first in `bounds`."""
        own = slice(len(state.tracers))
        bounds[LOWEST, own], bounds[HIGHEST, own] = tracer_ranges(
            state.columns, state.tracers.stack
        )

    def finish(self, state: State, new_ps: Array) -> None:
        """Give the state, which still has its old pressure, its new tracers."""
        if not state.tracers:
            return
        self._advected_halo.run()
        _find_curvature(self._neighbours, self.advected, self._curvature)
        self._curvature_halo.run()
        _find_error(self._neighbours, state.tracers.stack, self._curvature, self._uncertain)
        self._fixer.apply(state, new_ps, self._uncertain)


@threaded
def _find_curvature(part: Part, neighbours: Indices, tracers: Array, curvature: Array) -> None:
    """Find the mean of each cell's neighbours less its own value: a second difference."""
    for tracer in range(len(tracers)):
        for c in share(part, len(neighbours)):
            for k in registers(tracers):
                east, north, west, south = _around(tracers, tracer, neighbours, c, k)
                mean = 0.25 * ((east + west) + (north + south))
                store_within(curvature, (tracer, c, k), mean - load_within(tracers, (tracer, c, k)))


@threaded
def _find_error(
    part: Part, neighbours: Indices, old: Array, curvature: Array, new: Uncertain
) -> None:
    """Estimate how far interpolation may have erred, within the range of a cell's neighbours.

    That is the curvature, less where the field is smooth, and no more than the step's change.
    """
    for tracer in range(len(old)):
        for c in share(part, len(neighbours)):
            for k in registers(old):
                at = (tracer, c, k)
                value, own = load_within(new.value, at), load_within(curvature, at)
                roughness = _roughness(own, _around(curvature, tracer, neighbours, c, k))
                weight = clamp(roughness * roughness * (1.0 / _EDGE**2), _LEAST_WEIGHT, 1.0)
                error = weight * minimum(abs(own), abs(value - load_within(old, at)))
                lowest, highest = _extremes(value, _around(new.value, tracer, neighbours, c, k))
                store_within(new.low, at, maximum(value - error, lowest))
                store_within(new.high, at, minimum(value + error, highest))


@inline
def _extremes(value: Lanes, around: tuple[Lanes, ...]) -> tuple[Lanes, Lanes]:
    east, north, west, south = around
    return (
        minimum(value, minimum(minimum(east, west), minimum(north, south))),
        maximum(value, maximum(maximum(east, west), maximum(north, south))),
    )


@inline
def _roughness(curvature: Lanes, around: tuple[Lanes, ...]) -> Lanes:
    """Return the fourth difference over the second: near 1 at an edge, and 0 in a long wave."""
    east, north, west, south = around
    size = 4.0 * abs(curvature) + (abs(east) + abs(west)) + (abs(north) + abs(south))
    return abs(4.0 * curvature - (east + west) - (north + south)) / maximum(size, _TINY)


@inline
def _around(fields: Array, field: int, neighbours: Indices, c: int, k: int) -> tuple[Lanes, ...]:
    return (
        load_within(fields, (field, neighbours[c, 0], k)),
        load_within(fields, (field, neighbours[c, 1], k)),
        load_within(fields, (field, neighbours[c, 2], k)),
        load_within(fields, (field, neighbours[c, 3], k)),
    )


@inline
def depart_tracers(tracers: Array, c: int, carried: Array) -> None:
    """Put one column's tracers in their rows of its carried fields, shaped (field, level)."""
    for tracer in range(len(tracers)):
        for k in registers(tracers):
            store(carried, (tracer, k), load_within(tracers, (tracer, c, k)))


@inline
def arrive_tracers(carried: Array, c: int, advected: Array) -> None:
    least = _FAINTEST if advected.itemsize == 4 else 0.0
    for tracer in range(len(advected)):
        for k in registers(advected):
            value = load(carried, (tracer, k))
            store_within(advected, (tracer, c, k), where_positive(least - abs(value), 0.0, value))
