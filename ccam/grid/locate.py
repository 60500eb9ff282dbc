"""The inverse index look-up: from a point on the sphere to its panel and position there."""

import numpy as np

from ccam.grid.conformal import sphere_to_square
from ccam.kernels.arrays import Array, padded
from ccam.kernels.compiler import inline, kernel
from ccam.kernels.intrinsics import (
    Lanes,
    lane_count,
    load,
    maximum,
    scratch,
    sqrt,
    store,
    where_positive,
)
from ccam.kernels.lanes import clamp

BATCH = 128
WORK = (7, BATCH)
"""The shape of the array that `locate_batch` works in."""


def locate(points: Array, n: int, stretch: float) -> Array:
    """Return (panel, x, y) for points in the grid's own frame. Both are shaped (3, point)."""
    count = points.shape[1]
    whole = np.ones((3, padded(count, np.float64)))
    whole[:, :count] = points
    _locate_in_place(whole, n, float(stretch))
    return whole[:, :count]


@kernel
def _locate_in_place(points: Array, n: int, stretch: float) -> None:
    work = scratch(WORK, points)
    for first in range(0, points.shape[1], BATCH):
        for p in range(0, locate_batch(points, first, stretch, work), lane_count(work)):
            panel, x, y = located(work, p, n)
            store(points, (0, first + p), panel)
            store(points, (1, first + p), x)
            store(points, (2, first + p), y)


@inline
def locate_batch(points: Array, first: int, stretch: float, work: Array) -> int:
    """Locate up to `BATCH` points, which need not have unit length. Return how many."""
    count = min(BATCH, points.shape[1] - first)
    for p in range(0, count, lane_count(work)):
        x, y = load(points, (0, first + p)), load(points, (1, first + p))
        z = load(points, (2, first + p))
        # Equations (7)-(9) less their divisor, in a form that loses no digits at a large stretch.
        off_axis = x * x + y * y
        length = sqrt(off_axis + z * z)
        factor = length + abs(z)
        drop = where_positive(z, off_axis, factor * factor)  # (length - z) · factor
        factor *= 2.0 / (stretch * stretch + 1.0)
        widen = stretch * factor
        panel, normal, a, b = _panel_of(widen * x, widen * y, factor * length - drop)
        store(work, (0, p), normal)
        store(work, (1, p), a)
        store(work, (2, p), b)
        store(work, (3, p), factor * z + drop)
        store(work, (6, p), panel)
    sphere_to_square(work, count)
    return count


@inline
def located(work: Array, p: int, n: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return panel, x and y from a batch. Cell i spans x from i to i + 1.

    A point that is not finite gets some valid place, so that no stencil can leave its array while
    a blow-up is on its way to being reported.
    """
    x, y = 0.5 * n * (load(work, (1, p)) + 1.0), 0.5 * n * (load(work, (2, p)) + 1.0)
    last = n * (1.0 - 1e-15)
    return load(work, (6, p)), clamp(x, 0.0, last), clamp(y, 0.0, last)


@inline
def _panel_of(x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the panel, and the components along its normal and its axes: (19)-(24)."""
    over_x, normal = abs(y) - abs(x), maximum(abs(x), abs(y))
    over_both = abs(z) - normal

    def by_panel(p0: Lanes, p1: Lanes, p2: Lanes, p3: Lanes, p4: Lanes, p5: Lanes) -> Lanes:
        sides = where_positive(over_x, where_positive(y, p2, p5), where_positive(x, p0, p3))
        return where_positive(over_both, where_positive(z, p1, p4), sides)

    panel = by_panel(0.0, 1.0, 2.0, 3.0, 4.0, 5.0)
    a, b = by_panel(y, y, -z, -z, x, x), by_panel(z, -x, -x, -y, -y, z)
    return panel, maximum(normal, abs(z)), a, b
