"""Interpolation at departure points (section 3.3).

A value is the polynomial along the two rows of cells that pass the point, plus that along the
two columns, less the bilinear interpolant. So the stencil is a cross: 12 cells for quasi-bicubic
interpolation, and 20 for quasi-biquintic.

The departure points of neighbouring levels mostly lie in the same grid box. Such a *run* of levels
shares its stencil, and so is interpolated at once, in one register.
"""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    Lanes,
    lane_count,
    load,
    maximum,
    minimum,
    pick,
    prefetch,
    store,
    where_positive,
)
from ccam.kernels.lanes import clamp, registers

# (i, j) from the first corner of the box that holds the point: the box itself, the first
# cells of the four arms, and the second ones.
NODES = np.array(
    [(0, 0), (1, 0), (0, 1), (1, 1)]
    + [node for out in (-1, 2, -2, 3) for node in ((out, 0), (out, 1), (0, out), (1, out))]
)
CUBIC, QUINTIC = 12, 20
WEIGHTS = QUINTIC + 4  # of a point: those of the nodes, and then s and t

# A bounded field stays within its box's range. At a smooth extreme it may go further, but not
# beyond LOWEST and HIGHEST.
LOWEST, HIGHEST = range(2)
_ROUND_OFF = 1e-6

_Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Locations(NamedTuple):
    """Points, each at fractions (s, t) of a grid box, whose corners are four cell centres."""

    box: Indices  # if negative, -1 less the row of another rank's reply
    s: Array
    t: Array


class Source(NamedTuple):
    """Fields with their wide halo filled, and how to interpolate them."""

    values: Array  # flattened
    stencils: Indices  # (box, node): where each node's column starts in `values`
    fields: int
    level_numbers: Array  # in the precision of the values; -1 in the padding, which is left alone
    bounds: Array  # (2, field), of as many of the last fields as are bounded
    is_last_bilinear: bool

    @classmethod
    def of(
        cls,
        values: Array,
        levels: int,
        rows: Indices,
        bounds: Array | None = None,
        is_last_bilinear: bool = False,
    ) -> "Source":
        """Take three or more interleaved fields, and the rows under each box's stencil."""
        fields, depth = values.shape[2], values.shape[1] * values.shape[3]
        stencils = (rows.astype(np.uint64) * (fields * depth)).astype(
            np.uint32 if values.size < 2**32 else np.uint64
        )
        bounds = np.zeros((2, 0), values.dtype) if bounds is None else bounds
        numbers = np.r_[:levels, [-1] * (depth - levels)].astype(values.dtype)
        return cls(values.reshape(-1), stencils, fields, numbers, bounds, is_last_bilinear)


class Work(NamedTuple):
    starts: Indices  # with room for a number on each level
    weights: Array  # with room for `WEIGHTS` numbers on each padded level


@inline
def interpolate(
    source: Source, locations: Locations, c: int, levels: int, work: Work, result: Array
) -> None:
    """Fill `result`, shaped (field, level), for column c. Other ranks' points are left wrong."""
    starts, weights = work
    runs, lanes, above = np.uint64(0), lane_count(result), pick(locations.box, (c, 0))
    for level in range(levels):
        box = pick(locations.box, (c, level))
        starts[runs] = level
        runs += np.uint64((box != above) | (level % lanes == 0))
        above = box
    for k in registers(locations.s):
        find_weights(source, load(locations.s, (c, k)), load(locations.t, (c, k)), k, weights)
    for run in range(runs):
        top = pick(starts, (run,))
        box = pick(locations.box, (c, top))
        if box >= 0:
            interpolate_run(source, box, top, weights, result)


@inline
def interpolate_run(source: Source, box: int, level: int, weights: Array, result: Array) -> None:
    """Fill `result` from a level to the end of its register, as if all those lay in one box."""
    lanes, nodes = lane_count(result), source.stencils.shape[1]
    k = level & -lanes
    is_in_run = load(source.level_numbers, (k,)) - (level - 0.5)
    # Cells are met in about the order of their rows, so this one will soon be needed.
    soon = pick(source.stencils, (box, nodes - 1)) + 2 * source.fields * len(source.level_numbers)

    def keep(field: int, value: Lanes) -> None:
        store(result, (field, k), where_positive(is_in_run, value, load(result, (field, k))))

    # Fields go in threes, which share their weights. The last three may overlap those before.
    for three in range(0, source.fields - 1, 3):
        field = min(three, source.fields - 3)
        at = k * source.fields + field * lanes
        prefetch(source.values, (soon + at,))
        prefetch(source.values, (soon + at + 2 * lanes,))
        first = second = third = 0.0 * is_in_run
        for node in range(nodes - 4, -1, -4):  # the smallest terms first
            four = _four_weights(weights, k, node)
            first += _weighted(four, _cells(source, box, node, at))
            second += _weighted(four, _cells(source, box, node, at + lanes))
            third += _weighted(four, _cells(source, box, node, at + 2 * lanes))
        keep(field, first)
        keep(field + 1, second)
        keep(field + 2, third)

    if source.fields % 3 == 1:
        at, last = k * source.fields + (source.fields - 1) * lanes, 0.0 * is_in_run
        for node in range(nodes - 4, -1, -4):
            last += _weighted(_four_weights(weights, k, node), _cells(source, box, node, at))
        keep(source.fields - 1, last)

    for bounded in range(source.bounds.shape[1]):
        field = source.fields - source.bounds.shape[1] + bounded
        at = k * source.fields + field * lanes
        cells = _cells(source, box, 0, at), _cells(source, box, 4, at), _cells(source, box, 8, at)
        limits = pick(source.bounds, (LOWEST, bounded)), pick(source.bounds, (HIGHEST, bounded))
        keep(field, _bounded(load(result, (field, k)), cells, limits))

    if source.is_last_bilinear:
        corners = _cells(source, box, 0, k * source.fields + (source.fields - 1) * lanes)
        s, t = _four_weights(weights, k, QUINTIC)[:2]
        keep(source.fields - 1, _bilinear(corners, s, t))


@inline
def _cells(source: Source, box: int, node: int, at: int) -> _Four:
    """Return the values at four nodes in turn."""
    values, stencils = source.values, source.stencils
    return (
        load(values, (np.intp(pick(stencils, (box, node))) + at,)),
        load(values, (np.intp(pick(stencils, (box, node + 1))) + at,)),
        load(values, (np.intp(pick(stencils, (box, node + 2))) + at,)),
        load(values, (np.intp(pick(stencils, (box, node + 3))) + at,)),
    )


@inline
def _four_weights(weights: Array, k: int, node: int) -> _Four:
    lanes = lane_count(weights)
    at = WEIGHTS * k + node * lanes
    first, second = load(weights, (at,)), load(weights, (at + lanes,))
    return first, second, load(weights, (at + 2 * lanes,)), load(weights, (at + 3 * lanes,))


@inline
def _weighted(weights: _Four, cells: _Four) -> Lanes:
    first = weights[0] * cells[0] + weights[1] * cells[1]
    return first + weights[2] * cells[2] + weights[3] * cells[3]


@inline
def _bilinear(corners: _Four, s: Lanes, t: Lanes) -> Lanes:
    f00, f10, f01, f11 = corners
    south, north = f00 + s * (f10 - f00), f01 + s * (f11 - f01)
    return south + t * (north - south)


@inline
def _bounded(value: Lanes, cells: tuple[_Four, ...], limits: tuple[float, float]) -> Lanes:
    (f00, f10, f01, f11), before, after = cells
    lowest, highest = limits
    low = minimum(minimum(f00, f10), minimum(f01, f11))
    high = maximum(maximum(f00, f10), maximum(f01, f11))
    kept = clamp(value, low, high)
    excess = abs(value - kept) - _ROUND_OFF * abs(kept)

    # A smooth crest or trough may lie between the cells, and clipping it would wear it down.
    overshoot = _overshoot(before[0] + before[1], f00 + f01, f10 + f11, after[0] + after[1])
    overshoot += _overshoot(before[2] + before[3], f00 + f10, f01 + f11, after[2] + after[3])
    low = minimum(low, maximum(low + 0.125 * overshoot, lowest))
    high = maximum(high, minimum(high + 0.125 * overshoot, highest))
    return where_positive(excess, clamp(value, low, high), kept)


@inline
def _overshoot(before: Lanes, first: Lanes, second: Lanes, after: Lanes) -> Lanes:
    """Take sums of two cells along an arm. Return 16 times what the flatter end's parabola adds.

    That is zero where the ends curve opposite ways, as they do at an edge.
    """
    one, other = 2.0 * first - before - second, 2.0 * second - first - after
    return clamp(0.0, minimum(one, other), maximum(one, other))


@inline
def find_weights(source: Source, s: Lanes, t: Lanes, k: int, weights: Array) -> None:
    """Find the weights of the `NODES` for a register of levels, and interleave them."""
    nodes, south, west = source.stencils.shape[1], 1.0 - t, 1.0 - s
    x, y = _curvature_weights(nodes, s), _curvature_weights(nodes, t)

    def put(node: int, first: Lanes, second: Lanes) -> None:
        store(weights, (WEIGHTS * k + node * lane_count(weights),), first)
        store(weights, (WEIGHTS * k + (node + 1) * lane_count(weights),), second)

    put(0, (west + x[0]) * south + west * y[0], (s + x[1]) * south + s * y[0])
    put(2, (west + x[0]) * t + west * y[1], (s + x[1]) * t + s * y[1])
    for arm in range(1, 5):
        if 4 * arm < nodes:
            put(4 * arm, x[arm + 1] * south, x[arm + 1] * t)
            put(4 * arm + 2, y[arm + 1] * west, y[arm + 1] * s)
    if source.is_last_bilinear:
        put(QUINTIC, s, t)


@inline
def _curvature_weights(nodes: int, s: Lanes) -> tuple[Lanes, ...]:
    """Return the polynomial's weights less the straight line's, at nodes 0, 1, -1, 2, -2 and 3.

    This is Everett's formula, in the second and fourth differences at nodes 0 and 1.
    """
    parabola = s * (s - 1.0) * (1.0 / 6.0)
    second_0, second_1 = parabola * (2.0 - s), parabola * (1.0 + s)
    share = 0.05 if nodes == QUINTIC else 0.0
    fourth_0 = second_0 * share * (s + 1.0) * (s - 3.0)
    fourth_1 = second_1 * share * (s * s - 4.0)
    curve_0 = second_0 - 2.0 * fourth_0 + fourth_1  # the weights of the second differences
    curve_1 = second_1 - 2.0 * fourth_1 + fourth_0
    return (
        curve_1 - 2.0 * curve_0 + fourth_0,
        curve_0 - 2.0 * curve_1 + fourth_1,
        curve_0 - 2.0 * fourth_0,
        curve_1 - 2.0 * fourth_1,
        fourth_0,
        fourth_1,
    )
