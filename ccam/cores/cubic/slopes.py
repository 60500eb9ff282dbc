"""Diffusing temperature as if on isobaric surfaces, although the levels slope.

Along a level over a mountain, resting air has ∇²T = (∂T/∂ℓ) ∇²ℓ, and diffusing that would warm the
peak and drive a wind. `terrain.py` takes out the standard atmosphere's share. This is the rest,
from the column's own lapse rate.
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.cores.cubic.operators import Operators
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, slide, store
from ccam.kernels.lanes import clamp, registers

# Limits of ∂T/∂ln p in kelvin: a stratosphere's, and a dry adiabat's. An inversion at the ground
# goes far beyond them, but it follows the ground, and so does not show along a level.
_INVERTED, _ADIABATIC = -25.0, 85.0


class Slopes(NamedTuple):
    curvature: Array  # by column: ∇²ℓ times its area
    per_ps: Array
    standard_lapse: Array  # this and the rest are by padded level
    a: Array
    b: Array
    a_span: Array  # from the level above to the one below, or to itself at either end
    b_span: Array
    has_above: Array
    has_below: Array

    @classmethod
    def of(cls, operators: Operators, aspect: Array, dtype: np.dtype) -> "Slopes":
        tiles, levels, terrain = operators.tiles, operators.vertical.levels, operators.terrain
        steps = tiles.with_halo(terrain.log_ps)[tiles.neighbours] - terrain.log_ps[:, None]
        k, a, b = np.arange(levels.count), levels.a_full / P0, levels.b_full
        above, below = np.maximum(k - 1, 0), np.minimum(k + 1, k[-1])
        rows = (a, b, a[below] - a[above], b[below] - b[above], above < k, below > k)
        by_level = [with_padding(row, dtype) for row in rows]
        by_level[0][len(k) :] = by_level[2][len(k) :] = 1.0  # these divide
        return cls((aspect * steps).sum(axis=1), np.exp(-terrain.log_ps), terrain.lapse, *by_level)


@inline
def curvature_from_slope(slopes: Slopes, temperature: Array, c: int, result: Array) -> None:
    """Fill `result`, which holds a register more than the padded levels."""
    curvature, per_ps = slopes.curvature[c], slopes.per_ps[c]
    for k in registers(temperature):
        store(result, (k,), load(temperature, (c, k)) if curvature else 0.0 * load(slopes.b, (k,)))
    if not curvature:
        return
    here = load(result, (0,))
    for k in registers(temperature):
        earlier, here, b = here, load(result, (k,)), load(slopes.b, (k,))
        rise = load(slopes.has_above, (k,)) * (here - slide(earlier, here))
        rise += load(slopes.has_below, (k,)) * (load(result, (k + 1,)) - here)
        sigma = per_ps * load(slopes.a, (k,)) + b
        span = per_ps * load(slopes.a_span, (k,)) + load(slopes.b_span, (k,))
        lapse = b / sigma * clamp(rise * sigma / span, _INVERTED, _ADIABATIC)
        store(result, (k,), curvature * (lapse - load(slopes.standard_lapse, (k,))))
