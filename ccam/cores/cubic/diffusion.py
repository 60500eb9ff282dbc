"""Scale-selective horizontal diffusion of wind and temperature, and the sponge at the top.

Both coefficients follow the local spacing Δ, so that a stretched grid is damped alike
everywhere: ∇⁴ has K₄ = speed·Δ³, and the sponge's ∇² has K₂ = speed·Δ. The speed of ∇⁴ grows
with the wind's roughness at the grid scale, Δ²|∇²V|, so it bites on noise and collapsing fronts
while smooth flow hardly feels it.
"""

import math

import numpy as np

from ccam.arrays import Array, Indices
from ccam.compiler import inline, kernel
from ccam.config import CubicDynamics
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.geometry import Geometry, on_four_faces
from ccam.cores.cubic.vertical import Vertical
from ccam.intrinsics import WIDTH, Lanes, load, scratch, store
from ccam.parallel.tiles import Tiles

# The most of the shortest wave that either term removes in one step, which keeps any step stable.
# That wave's Laplacian is 8/Δ² times itself.
_MOST_DAMPING = 0.8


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

        self._crossings = seconds / tiles.width
        self._speeds = (settings.diffusion, settings.roughness_diffusion)
        self._second = np.minimum(settings.sponge * self._crossings, _MOST_DAMPING / 8.0)
        depth = np.clip(1.0 - vertical.sigma / settings.sponge_base, 0.0, 1.0)
        self._ramp = ramp = np.sin(0.5 * np.pi * depth) ** 2
        self._fields = np.zeros((tiles.rows, len(ramp), WIDTH), dtype)
        self._potential = np.zeros_like(self._fields)

    def apply(self, flow: Flow, ground: Array) -> None:
        stencil = (self._geometry.neighbours, self._aspect)
        _gather(self._geometry, self._vertical, flow, ground, self._fields)
        self._tiles.halo.fill(self._fields)
        _curvature(*stencil, self._crossings, *self._speeds, self._fields, self._potential)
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
    neighbours: Indices,
    aspect: Array,
    crossings: Array,
    steady_speed: float,
    per_roughness: float,
    fields: Array,
    potential: Array,
) -> None:
    """Find -K₄ Δt ∇² of the fields, in units of the spacing."""
    for c in range(len(crossings)):
        for k in range(fields.shape[1]):
            store(potential, (c, k), _laplacian(neighbours, aspect, fields, c, k))
        for k in range(fields.shape[1]):
            x, y, z = potential[c, k, 0], potential[c, k, 1], potential[c, k, 2]
            speed = steady_speed + per_roughness * math.sqrt(x * x + y * y + z * z)
            strength = min(speed * crossings[c], _MOST_DAMPING / 64.0)
            store(potential, (c, k), -strength * load(potential, (c, k)))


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
