"""Fourth-order gradients and divergences through the staggered grid.

A difference across one cell is too small by θ²/24, for a wave of θ radians a cell. Values on
the faces are sharpened to make that up. The filter reaches two faces away, so that its gain,
1 + sin²θ/24, stays close enough to 1 for the five-point implicit solve to keep it stable.
"""

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import kernel
from ccam.cores.cubic.staggering import Staggering
from ccam.grid import panels
from ccam.parallel.tiles import Tiles

_SHARPENING = 1.0 / 96.0


class Differences:
    """Faces are shaped (row, line, level), with rows for the ghosts."""

    def __init__(self, tiles: Tiles) -> None:
        self._tiles = tiles
        self.staggering = Staggering(tiles)
        # For each cell and line, the six faces from three behind it to two beyond its own.
        self._faces = np.empty((tiles.size, 2, 6), np.uint32)
        for line, place in np.ndindex(2, 6):
            cells, lines = panels.step(tiles.grid.n, tiles.cells, line, place - 3)
            self._faces[:, line, place] = 2 * tiles.row(cells) + lines

    def sharpen(self, faces: Array, result: Array) -> None:
        self._tiles.wide_halo.fill(faces)
        _sharpen(self._faces, faces.reshape(-1, faces.shape[2]), result)

    def gradient(self, faces: Array, sharpened: Array, result: Array) -> None:
        """Turn differences across the faces into a covariant gradient at the centres."""
        self.sharpen(faces, sharpened)
        self.staggering.unstagger(sharpened, result)

    def divergence(self, wind: Array, scale: Array, faces: Array, result: Array) -> None:
        """Stagger a covariant wind into `faces`, and find its divergence.

        `scale`, shaped (column, 4), turns the wind on each face into its share of that.
        """
        self.staggering.stagger(wind, faces)
        self._tiles.wide_halo.fill(faces)
        _divergence(self._faces, scale, faces.reshape(-1, faces.shape[2]), result)


@kernel
def _sharpen(along: Indices, faces: Array, result: Array) -> None:
    for c in range(len(along)):
        for line in range(2):
            behind, here, ahead = along[c, line, 1], along[c, line, 3], along[c, line, 5]
            for k in range(faces.shape[1]):
                curve = faces[behind, k] + faces[ahead, k] - 2.0 * faces[here, k]
                result[c, line, k] = faces[here, k] - _SHARPENING * curve


@kernel
def _divergence(along: Indices, scale: Array, faces: Array, result: Array) -> None:
    middle = 1.0 + 2.0 * _SHARPENING
    for c in range(len(along)):
        result[c] = 0.0
        for line in range(2):
            f0, f1, f2, f3, f4, f5 = along[c, line]
            out, into = scale[c, line], scale[c, line + 2]
            for k in range(faces.shape[1]):
                leaving = middle * faces[f3, k] - _SHARPENING * (faces[f1, k] + faces[f5, k])
                entering = middle * faces[f2, k] - _SHARPENING * (faces[f0, k] + faces[f4, k])
                result[c, k] += out * leaving - into * entering
