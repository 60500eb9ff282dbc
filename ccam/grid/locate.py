"""The inverse index look-up: from a point on the sphere to its panel and position there."""

import math

from ccam.arrays import Array
from ccam.compiler import kernel
from ccam.grid.conformal import sphere_to_square


@kernel
def locate(points: Array, n: int, stretch: float, places: Array) -> None:
    """Fill `places` with (panel, x, y) for `points` in the grid's own frame.

    Both are shaped (3, column, level). Cell i spans x from i to i + 1. Points need not have
    unit length. One that is not finite gets some valid place, so that no stencil can leave its
    array while a blow-up is on its way to being reported.
    """
    alpha = (stretch * stretch - 1.0) / (stretch * stretch + 1.0)
    widen = (1.0 - alpha) * stretch
    last = n * (1.0 - 1e-15)
    for c in range(points.shape[1]):
        for k in range(points.shape[2]):
            px, py, pz = points[0, c, k], points[1, c, k], points[2, c, k]
            # Equations (7)-(9), less their common divisor.
            pz -= alpha * math.sqrt(px * px + py * py + pz * pz)
            px *= widen
            py *= widen

            # Equations (19)-(24).
            panel, normal, a, b = (0.0, px, py, pz) if px > 0 else (3.0, -px, -pz, -py)
            if abs(py) > normal:
                panel, normal, a, b = (2.0, py, -pz, -px) if py > 0 else (5.0, -py, px, pz)
            if abs(pz) > normal:
                panel, normal, a, b = (1.0, pz, py, -px) if pz > 0 else (4.0, -pz, px, -py)

            x, y = sphere_to_square(normal, a, b)
            x, y = 0.5 * n * (x + 1.0), 0.5 * n * (y + 1.0)
            places[0, c, k] = panel
            places[1, c, k] = min(x, last) if x > 0.0 else 0.0
            places[2, c, k] = min(y, last) if y > 0.0 else 0.0
