"""Scale-selective horizontal diffusion of wind and temperature, and the sponge at the top.

Both coefficients follow the local spacing Δ, so that a stretched grid is damped alike
everywhere: ∇⁴ has K₄ = speed·Δ³, and the sponge's ∇² has K₂ = speed·Δ.
"""

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.config import CubicDynamics
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.cores.cubic.vertical import Vertical
from ccam.intrinsics import WIDTH, Lanes, load, scratch, store
from ccam.parallel.tiles import Tiles


class Diffusion:
    def __init__(
        self,
        tiles: Tiles,
        geometry: Geometry,
        vertical: Vertical,
        seconds: float,
        dtype: np.dtype,
        settings: CubicDynamics,
    ) -> None:
        self._tiles, self._geometry, self._vertical = tiles, geometry, vertical
        self._aspect = on_four_faces(geometry, geometry.aspect)

        # Fractions of the shortest wave that one step removes. The cap keeps any step stable.
        crossings = seconds / tiles.width
        ramp = np.sin(0.5 * np.pi * np.clip(1.0 - vertical.sigma / settings.sponge_base, 0, 1)) ** 2
        fourth = np.minimum(64.0 * settings.diffusion * crossings, 0.5)
        second = np.minimum(8.0 * settings.sponge * crossings, 0.5)
        self._fourth, self._second, self._ramp = fourth / 64.0, second / 8.0, ramp
        self._fields = np.zeros((tiles.rows, len(ramp), WIDTH), dtype)
        self._potential = np.zeros_like(self._fields)

    def apply(self, flow: Flow, ground: Array) -> None:
        stencil = (self._geometry.neighbours, self._aspect)
        _gather(self._geometry, self._vertical, flow, ground, self._fields)
        self._tiles.halo.fill(self._fields)
        _curvature(*stencil, self._fourth, self._fields, self._potential)
        self._tiles.halo.fill(self._potential)
        sponge = (self._second, self._ramp, self._fields)
        _smooth(self._geometry, self._aspect, *sponge, self._potential, flow)


@kernel
def _gather(
    geometry: Geometry, vertical: Vertical, flow: Flow, ground: Array, fields: Array
) -> None:
    """Lay out Cartesian wind and sea-level temperature, which are smooth along a level."""
    for c in range(len(ground)):
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        for k in range(fields.shape[1]):
            u, v = flow.wind[0, c, k], flow.wind[1, c, k]
            fields[c, k, 0] = u * e_x + v * n_x
            fields[c, k, 1] = u * e_y + v * n_y
            fields[c, k, 2] = u * e_z + v * n_z
            fields[c, k, 3] = flow.temperature[c, k] + vertical.terrain_lapse[k] * ground[c]


@inline
def _laplacian(neighbours: Indices, aspect: Array, fields: Array, c: int, k: int) -> Lanes:
    """Return the Laplacian times the cell's area."""
    here = load(fields, (c, k))
    total = aspect[c, 0] * (load(fields, (neighbours[c, 0], k)) - here)
    for face in range(1, 4):
        total = total + aspect[c, face] * (load(fields, (neighbours[c, face], k)) - here)
    return total


@kernel
def _curvature(
    neighbours: Indices, aspect: Array, fourth: Array, fields: Array, potential: Array
) -> None:
    for c in range(len(fourth)):
        for k in range(fields.shape[1]):
            store(potential, (c, k), -fourth[c] * _laplacian(neighbours, aspect, fields, c, k))


@kernel
def _smooth(
    geometry: Geometry,
    aspect: Array,
    second: Array,
    ramp: Array,
    fields: Array,
    potential: Array,
    flow: Flow,
) -> None:
    change = scratch(fields.shape[1:], fields)
    for c in range(len(second)):
        for k in range(len(ramp)):
            total = _laplacian(geometry.neighbours, aspect, potential, c, k)
            if ramp[k] > 0.0:
                sponge = _laplacian(geometry.neighbours, aspect, fields, c, k)
                total = total + second[c] * ramp[k] * sponge
            store(change, (k,), total)
        (e_x, e_y, e_z), (n_x, n_y, n_z) = geometry.compass[c]
        for k in range(len(ramp)):
            flow.wind[0, c, k] += change[k, 0] * e_x + change[k, 1] * e_y + change[k, 2] * e_z
            flow.wind[1, c, k] += change[k, 0] * n_x + change[k, 1] * n_y + change[k, 2] * n_z
            flow.temperature[c, k] += change[k, 3]
