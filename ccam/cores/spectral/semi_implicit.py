"""The semi-implicit leapfrog step, (3.b.30)-(3.b.35) and (5.22)-(5.24).

About an isothermal atmosphere at rest, both sets of equations have the same gravity waves:

    ∂D/∂t = -∇²(hydrostatic·T + R T₀ P),    ∂T/∂t = -compression·D,    ∂P/∂t = -Δη·D.

These terms are taken as the mean of the old and new times, in place of the middle one.
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import KAPPA, R_DRY
from ccam.cores.spectral.transform import Transform
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, scratch, store
from ccam.kernels.lanes import product
from ccam.kernels.threads import Part, share, threaded


class GravityWaves(NamedTuple):
    """Padded matrices that act on rows. A row of mass is temperature's levels, then pressure."""

    potential: Array  # from mass
    response: Array  # of mass, to divergence
    to_modes: Array
    to_levels: Array
    speed_squared: Array

    @classmethod
    def of(cls, levels: Levels, depth: int, reference: float) -> "GravityWaves":
        count, thickness = levels.count, np.diff(levels.eta_half)
        above = (np.tri(count) - 0.5 * np.eye(count)) / levels.eta[:, None]  # C of (3.a.105)
        potential, response = np.zeros((2, depth + 4, depth))
        potential[:count, :count] = R_DRY * above * thickness[:, None]
        potential[depth, :count] = R_DRY * reference
        response[:count, :count] = KAPPA * reference * above * thickness
        response[depth, :count] = thickness

        # The matrix is symmetric under the weights Δη, since the differences conserve energy.
        root = np.sqrt(thickness)
        values, vectors = np.linalg.eigh(
            root[:, None] * (potential.T @ response)[:count, :count] / root
        )
        modes = (vectors * root[:, None], vectors.T / root, values)
        return cls(potential, response.T, *(np.pad(each, (0, depth - count)) for each in modes))


class SemiImplicit:
    def __init__(self, transform: Transform, levels: Levels, depth: int, reference: float) -> None:
        waves = transform.bands.world.on_root(lambda: GravityWaves.of(levels, depth, reference))
        self._waves = GravityWaves._make(with_padding(each, np.float64) for each in waves)
        self._squared = transform.harmonics.wavenumber_squared

    def advance(self, levels: Array, seconds: float, new: Array) -> None:
        """Turn the whole tendency now, in `new`, into the state `seconds` after the old level."""
        _advance(self._waves, self._squared, levels[0], levels[1], float(seconds), new)


@threaded
def _advance(
    part: Part,
    waves: GravityWaves,
    squared: Array,
    old: Array,
    now: Array,
    seconds: float,
    new: Array,
) -> None:
    depth, half = len(waves.to_modes), 0.5 * seconds
    mass, bend, modes = scratch((depth + 4,), new), scratch((depth,), new), scratch((depth,), new)
    for i in share(part, len(new)):
        stiffness = half * squared[i]
        varies = 1.0 if stiffness > 0.0 else 0.0  # the mean divergence stays exactly zero
        for p in range(2):
            before, middle, after = old[i, p], now[i, p], new[i, p]
            for k in range(0, 3 * depth + 4, 4):
                store(after, (k,), load(before, (k,)) + seconds * load(after, (k,)))

            # The unknown is the second difference in time of the divergence, new - 2 now + old.
            for k in range(0, depth + 4, 4):
                store(mass, (k,), _second_difference(before, middle, after, 2 * depth + k))
            for k in range(0, depth, 4):
                explicit = _second_difference(before, middle, after, depth + k)
                store(bend, (k,), explicit + stiffness * product(mass, waves.potential, k))
            for k in range(0, depth, 4):
                damping = 1.0 + half * stiffness * load(waves.speed_squared, (k,))
                store(modes, (k,), product(bend, waves.to_modes, k) / damping)
            for k in range(0, depth, 4):
                change = varies * product(modes, waves.to_levels, k)
                store(bend, (k,), change)
                store(
                    after,
                    (depth + k,),
                    change + 2.0 * load(middle, (depth + k,)) - load(before, (depth + k,)),
                )
            for k in range(0, depth + 4, 4):
                at = (2 * depth + k,)
                store(after, at, load(after, at) - half * product(bend, waves.response, k))


@inline
def _second_difference(before: Array, middle: Array, after: Array, k: int) -> Lanes:
    return load(after, (k,)) + load(before, (k,)) - 2.0 * load(middle, (k,))
