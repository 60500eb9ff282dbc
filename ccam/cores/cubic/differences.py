"""Fourth-order gradients and divergences through the staggered grid.

A difference across one cell is too small by θ²/24, for a wave of θ radians a cell. Values on
the faces are sharpened to make that up. The filter reaches two faces away, so that its gain,
1 + sin²θ/24, stays close enough to 1 for the five-point implicit solve to keep it stable.

Faces are shaped (line, row, level), with rows for the ghosts.
"""

from typing import NamedTuple

import numpy as np

from ccam.grid import panels
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, store
from ccam.kernels.lanes import registers
from ccam.parallel.tiles import Tiles

_SHARPENING = 1.0 / 96.0


class Lines(NamedTuple):
    """What lies along the two grid lines through each cell, shaped (column, line, 6)."""

    rows: Indices  # the cells from two behind it to three ahead
    faces: Indices  # from three behind its own to two ahead, each as line·rows + row

    @classmethod
    def of(cls, tiles: Tiles) -> "Lines":
        rows, faces = np.empty((2, tiles.size, 2, 7), np.uint32)
        for line, place in np.ndindex(2, 7):
            cells, lines = panels.step(tiles.grid.n, tiles.cells, line, place - 3)
            rows[:, line, place] = tiles.row(cells)
            faces[:, line, place] = lines * tiles.rows + rows[:, line, place]
        return cls(rows[..., 1:].copy(), faces[..., :-1].copy())


class Staggered(NamedTuple):
    """The wind on the faces, and how to take its divergence."""

    lines: Lines
    scale: Array  # (column, 4): turns the wind on a face into its share of the divergence
    to_faces: Array  # the terrain's, which turns that into its share of V·∇ℓ
    wind: Array  # covariant, shaped (line·row, level)


@inline
def sharpened(two_behind: Lanes, here: Lanes, two_ahead: Lanes) -> Lanes:
    return (1.0 + 2.0 * _SHARPENING) * here - _SHARPENING * (two_behind + two_ahead)


def sharpen(lines: Lines, faces: Array) -> Array:
    """Return the faces of the cells owned, sharpened."""
    flat, along = faces.reshape(-1, faces.shape[2]), lines.faces.T
    return (1.0 + 2.0 * _SHARPENING) * flat[along[3]] - _SHARPENING * (
        flat[along[1]] + flat[along[5]]
    )


@inline
def find_divergence(staggered: Staggered, c: int, divergence: Array, terrain_rate: Array) -> None:
    """Fill one column with D and with V·∇ℓ, from the same fluxes."""
    lines, scale, to_faces, wind = staggered
    for line in range(2):
        f0, f1, f2, f3, f4, f5 = lines.faces[c, line]
        out, into = scale[c, line], scale[c, line + 2]
        ahead, behind = to_faces[c, line], to_faces[c, line + 2]
        for k in registers(divergence):
            leaving = out * sharpened(load(wind, (f1, k)), load(wind, (f3, k)), load(wind, (f5, k)))
            entering = into * sharpened(
                load(wind, (f0, k)), load(wind, (f2, k)), load(wind, (f4, k))
            )
            outflow, along_slope = leaving - entering, ahead * leaving - behind * entering
            store(divergence, (k,), outflow + load(divergence, (k,)) if line else outflow)
            store(
                terrain_rate, (k,), along_slope + load(terrain_rate, (k,)) if line else along_slope
            )
