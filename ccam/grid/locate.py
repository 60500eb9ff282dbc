"""The inverse index look-up: from a point on the sphere to its panel and position there."""

import math

import numpy as np

from ccam.arrays import Array
from ccam.compiler import inline, kernel
from ccam.grid.conformal import sphere_to_square

# Points go through in whole batches, so that each meets the same instructions wherever it lies.
_BATCH = 32


def locate(points: Array, n: int, stretch: float, places: Array) -> None:
    """Fill `places` with (panel, x, y) for `points` in the grid's own frame.

    Both are shaped (3, point). Cell i spans x from i to i + 1. Points need not have unit
    length. One that is not finite gets some valid place, so that no stencil can leave its
    array while a blow-up is on its way to being reported.
    """
    count = points.shape[1]
    if count >= _BATCH:
        _locate_batches(points, n, float(stretch), places)
    elif count:
        padded = np.empty((3, _BATCH))
        _locate_batches(np.pad(points, ((0, 0), (0, _BATCH - count))), n, float(stretch), padded)
        places[:] = padded[:, :count]


@kernel
def _locate_batches(points: Array, n: int, stretch: float, places: Array) -> None:
    alpha = (stretch * stretch - 1.0) / (stretch * stretch + 1.0)
    widen, last = (1.0 - alpha) * stretch, n * (1.0 - 1e-15)
    for batch in range(0, points.shape[1], _BATCH):
        start = min(batch, points.shape[1] - _BATCH)
        for offset in range(_BATCH):
            p = np.uint64(start + offset)
            px, py, pz = points[0, p], points[1, p], points[2, p]
            # Equations (7)-(9), less their common divisor.
            pz -= alpha * math.sqrt(px * px + py * py + pz * pz)
            panel, normal, a, b = _panel_of(widen * px, widen * py, pz)
            x, y = sphere_to_square(normal, a, b)
            x, y = 0.5 * n * (x + 1.0), 0.5 * n * (y + 1.0)
            places[0, p] = panel
            places[1, p] = min(x, last) if x > 0.0 else 0.0
            places[2, p] = min(y, last) if y > 0.0 else 0.0


@inline
def _panel_of(x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """Return the panel, and the components along its normal and its axes: (19)-(24)."""
    panel, normal, a, b = (0.0, x, y, z) if x > 0 else (3.0, -x, -z, -y)
    if abs(y) > normal:
        panel, normal, a, b = (2.0, y, -z, -x) if y > 0 else (5.0, -y, x, z)
    if abs(z) > normal:
        panel, normal, a, b = (1.0, z, y, -x) if z > 0 else (4.0, -z, x, -y)
    return panel, normal, a, b
