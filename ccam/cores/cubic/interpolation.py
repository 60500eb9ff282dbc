"""Interpolation at departure points (section 3.3).

A value is the polynomial along the two rows of cells that pass the point, plus that along the
two columns, less the bilinear interpolant. So the stencil is a cross: 12 cells for quasi-bicubic
interpolation, and 20 for quasi-biquintic.

Each row holds its fields in groups of eight, and perhaps a last one of four. A group is laid out
(level, field), so that one load takes all its fields and one weight serves them all.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    EIGHT,
    FOUR,
    Lanes,
    Width,
    any_positive,
    lane_count,
    load,
    maximum,
    minimum,
    pick,
    prefetch,
    store,
    transposed,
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

# A value stays within SLACK of its box's range. At a smooth extreme it may go further, but not
# beyond LOWEST and HIGHEST.
SLACK, LOWEST, HIGHEST = range(3)
_ROUND_OFF = 1e-6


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
    depth: int  # padded levels
    bounds: Array  # (3, field), with the rows named above; or empty if no field is bounded
    bilinear: Indices  # those of the first group that take no more than that

    @classmethod
    def of(
        cls,
        values: Array,
        fields: int,
        rows: Indices,
        bounds: Array | None = None,
        bilinear: Sequence[int] = (),
    ) -> "Source":
        """Take the rows under each box's stencil."""
        column = math.prod(values.shape[1:])
        stencils = (rows.astype(np.uint64) * column).astype(
            np.uint32 if values.size < 2**32 else np.uint64
        )
        limits = (
            np.zeros((3, 0), values.dtype) if bounds is None else bounds,
            np.array(bilinear, np.int64),
        )
        return cls(values.reshape(-1), stencils, fields, column // fields, *limits)


@inline
def pack(fields: Array, depth: int, row: Array) -> None:
    """Lay out a column's fields, shaped (field, level), as interpolation takes them."""
    for first in range(0, len(fields), 4):
        group = first - first % 8
        width = min(8, len(fields) - group)
        for k in range(0, depth, 4):
            a, b = load(fields, (first, k), FOUR), load(fields, (first + 1, k), FOUR)
            c, d = load(fields, (first + 2, k), FOUR), load(fields, (first + 3, k), FOUR)
            for level, lanes in enumerate(transposed(a, b, c, d)):
                store(row, (group * depth + (k + level) * width + first - group,), lanes)


@inline
def interpolate(
    source: Source, locations: Locations, c: int, levels: Indices, weights: Array, result: Array
) -> None:
    """Fill `result`, shaped (point, field), for row c of `locations`. Other ranks' points are left.

    `levels` gives each point's level. `weights` is work, with `QUINTIC` values for each point.
    """
    _find_weights(source.stencils.shape[1], locations.s[c], locations.t[c], weights)
    for field in range(0, source.fields - 4, 8):
        _group(source, field, EIGHT, locations.box[c], levels, weights, result)
    if source.fields % 8:
        _group(source, source.fields - 4, FOUR, locations.box[c], levels, weights, result)
    for field in source.bilinear:
        _bilinear(source, locations, c, levels, field, result)


_Cells = tuple[Source, int, int, Width]  # with the box, and the offset of a level's fields


@inline
def _group(
    source: Source,
    field: int,
    width: Width,
    boxes: Indices,
    levels: Indices,
    weights: Array,
    result: Array,
) -> None:
    for point in range(len(levels)):
        box = pick(boxes, (point,))
        if box >= 0:
            offset = field * source.depth + pick(levels, (point,)) * len(width)
            store(
                result,
                (point, field),
                _value((source, box, offset, width), field, weights, point),
            )


@inline
def _value(cells: _Cells, field: int, weights: Array, point: int) -> Lanes:
    source, stride = cells[0], lane_count(weights)
    # Where this point's weights start, in the layout of `_find_weights`.
    first = QUINTIC * point - (QUINTIC - 1) * (point % stride)

    def term(node: int) -> Lanes:
        return pick(weights, (first + node * stride,)) * _cell(cells, node)

    def arms(node: int) -> Lanes:
        near = term(node) + term(node + 1) + term(node + 2) + term(node + 3)
        return near + term(node + 4) + term(node + 5) + term(node + 6) + term(node + 7)

    value = arms(4)
    if source.stencils.shape[1] == QUINTIC:
        value += arms(CUBIC)
    value += term(0) + term(1) + term(2) + term(3)
    # Cells are met in about the order of their rows, so this one will soon be needed.
    leading = pick(source.stencils, (cells[1], source.stencils.shape[1] - 1))
    prefetch(source.values, (np.intp(leading) + cells[2] + 2 * source.fields * source.depth,))
    if not source.bounds.shape[1]:
        return value

    f00, f10, f01, f11 = _cell(cells, 0), _cell(cells, 1), _cell(cells, 2), _cell(cells, 3)
    slack = load(source.bounds, (SLACK, field), cells[3])
    low = minimum(minimum(f00, f10), minimum(f01, f11)) - slack
    high = maximum(maximum(f00, f10), maximum(f01, f11)) + slack
    kept = clamp(value, low, high)
    excess = abs(value - kept) - _ROUND_OFF * abs(kept)
    if not any_positive(excess):
        return kept

    # A smooth crest or trough may lie between the cells, and clipping it would wear it down.
    overshoot = _overshoot(_pair(cells, 4), f00 + f01, f10 + f11, _pair(cells, 8))
    overshoot += _overshoot(_pair(cells, 6), f00 + f10, f01 + f11, _pair(cells, 10))
    low = minimum(low, maximum(low + overshoot, load(source.bounds, (LOWEST, field), cells[3])))
    high = maximum(high, minimum(high + overshoot, load(source.bounds, (HIGHEST, field), cells[3])))
    return where_positive(excess, clamp(value, low, high), kept)


@inline
def _pair(cells: _Cells, node: int) -> Lanes:
    return _cell(cells, node) + _cell(cells, node + 1)


@inline
def _overshoot(before: Lanes, first: Lanes, second: Lanes, after: Lanes) -> Lanes:
    """Take sums of two cells along an arm. Return twice what the flatter end's parabola adds.

    That is zero where the ends curve opposite ways, as they do at an edge.
    """
    one, other = 2.0 * first - before - second, 2.0 * second - first - after
    return 0.125 * (maximum(minimum(one, other), 0.0) + minimum(maximum(one, other), 0.0))


@inline
def _cell(cells: _Cells, node: int) -> Lanes:
    source, box, offset, width = cells
    start = np.intp(pick(source.stencils, (box, node)))
    return load(source.values, (start + offset,), width)


@inline
def _bilinear(
    source: Source, locations: Locations, c: int, levels: Indices, field: int, result: Array
) -> None:
    for point in range(len(levels)):
        box, s, t = locations.box[c, point], locations.s[c, point], locations.t[c, point]
        if box >= 0:
            values = source.values[levels[point] * 8 + field :]
            corners = source.stencils[box]
            south = values[corners[0]] + s * (values[corners[1]] - values[corners[0]])
            north = values[corners[2]] + s * (values[corners[3]] - values[corners[2]])
            result[point, field] = south + t * (north - south)


@inline
def _find_weights(nodes: int, along: Array, across: Array, weights: Array) -> None:
    """Lay the weights out as (register of points, node, point within the register)."""
    for k in registers(along):
        s, t = load(along, (k,)), load(across, (k,))
        x, y = _curvature_weights(nodes, s), _curvature_weights(nodes, t)
        south, west, at = 1.0 - t, 1.0 - s, QUINTIC * k
        _put(weights, at, 0, (west + x[0]) * south + west * y[0], (s + x[1]) * south + s * y[0])
        _put(weights, at, 2, (west + x[0]) * t + west * y[1], (s + x[1]) * t + s * y[1])
        _put_arms(weights, at, 4, x[2], y[2], s, t)
        _put_arms(weights, at, 8, x[3], y[3], s, t)
        if nodes == QUINTIC:
            _put_arms(weights, at, 12, x[4], y[4], s, t)
            _put_arms(weights, at, 16, x[5], y[5], s, t)


@inline
def _put_arms(weights: Array, at: int, node: int, x: Lanes, y: Lanes, s: Lanes, t: Lanes) -> None:
    _put(weights, at, node, x * (1.0 - t), x * t)
    _put(weights, at, node + 2, y * (1.0 - s), y * s)


@inline
def _put(weights: Array, at: int, node: int, first: Lanes, second: Lanes) -> None:
    store(weights, (at + node * lane_count(weights),), first)
    store(weights, (at + (node + 1) * lane_count(weights),), second)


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
