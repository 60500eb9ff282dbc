"""The semi-implicit leapfrog step, (3.b.30)-(3.b.35) and (5.22)-(5.24).

About an isothermal atmosphere at rest, both sets of equations have the same gravity waves:

    ∂D/∂t = -∇²(hydrostatic·T + R T₀ P),    ∂T/∂t = -conversion·D,    ∂P/∂t = -Δη·D.

These terms are taken as the mean of the old and new times, in place of the middle one. The
unknown is then the second difference in time of the divergence, new - 2 now + old.
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import KAPPA, R_DRY
from ccam.cores.spectral.slots import Prognostic
from ccam.cores.spectral.transform import Transform
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, scratch, store
from ccam.kernels.lanes import product, registers
from ccam.kernels.threads import Part, share, threaded

_PRESSURE_SLOTS = 4  # one register, with pressure first


class GravityWaves(NamedTuple):
    """Padded matrices that act on rows. A row of mass is temperature's levels, then pressure."""

    potential: Array  # from mass: R H and R (b + h) of (3.b.31)
    response: Array  # of mass, to divergence: D of (3.a.107), and Δη
    to_modes: Array
    to_levels: Array
    speed_squared: Array

    @classmethod
    def of(cls, levels: Levels, depth: int, reference: float) -> "GravityWaves":
        count, thickness = levels.count, np.diff(levels.eta_half)
        above = (np.tri(count) - 0.5 * np.eye(count)) / levels.eta[:, None]  # C of (3.a.105)
        potential, response = np.zeros((2, depth + _PRESSURE_SLOTS, depth))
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

    def correct(self, old: Array, now: Array, new: Array, seconds: float) -> None:
        """Turn the result of an explicit step, `seconds` from the old level, into the true one."""
        _correct(self._waves, self._squared, 0.5 * seconds, old, now, new)


class _Times(NamedTuple):
    old: Array
    now: Array
    new: Array


@threaded
def _correct(
    part: Part, waves: GravityWaves, squared: Array, step: float, old: Array, now: Array, new: Array
) -> None:
    depth = len(waves.to_modes)
    mass_difference, room = scratch((depth + _PRESSURE_SLOTS,), new), scratch((4, depth), new)
    explicit, right_side, modes, implicit = room[0], room[1], room[2], room[3]
    for i in share(part, len(new)):
        for p in range(2):
            divergence, mass = _split(_Times(old[i, p], now[i, p], new[i, p]), depth)
            _second_difference(divergence, explicit)
            _second_difference(mass, mass_difference)
            _add_product(explicit, step * squared[i], mass_difference, waves.potential, right_side)
            _solve(waves, step, squared[i], right_side, modes, implicit)  # (3.b.34), (5.24)
            _set_second_difference(divergence, implicit)
            _add_product(mass.new, -step, implicit, waves.response, mass.new)  # (3.b.32), (3.b.33)


@inline
def _split(slots: _Times, depth: int) -> tuple[_Times, _Times]:
    """Return the divergence and the row of mass. Pressure's slots follow temperature's."""
    first, middle = Prognostic.DIVERGENCE.value * depth, Prognostic.TEMPERATURE.value * depth
    last, (old, now, new) = middle + depth + _PRESSURE_SLOTS, slots
    return (
        _Times(old[first:middle], now[first:middle], new[first:middle]),
        _Times(old[middle:last], now[middle:last], new[middle:last]),
    )


@inline
def _solve(
    waves: GravityWaves, step: float, squared: float, right_side: Array, modes: Array, result: Array
) -> None:
    """Invert A of (3.b.35), which is diagonal in the vertical modes."""
    for k in registers(modes):
        diagonal = 1.0 + step * (step * squared) * load(waves.speed_squared, (k,))
        store(modes, (k,), product(right_side, waves.to_modes, k) / diagonal)
    varies = 1.0 if squared > 0.0 else 0.0  # the mean divergence stays exactly zero
    for k in registers(modes):
        store(result, (k,), varies * product(modes, waves.to_levels, k))


@inline
def _add_product(start: Array, factor: float, row: Array, matrix: Array, result: Array) -> None:
    for k in registers(result):
        store(result, (k,), load(start, (k,)) + factor * product(row, matrix, k))


@inline
def _second_difference(times: _Times, result: Array) -> None:
    for k in registers(result):
        ends = load(times.new, (k,)) + load(times.old, (k,))
        store(result, (k,), ends - 2.0 * load(times.now, (k,)))


@inline
def _set_second_difference(times: _Times, difference: Array) -> None:
    """Give the new level the value that has this second difference."""
    for k in registers(difference):
        ends = load(difference, (k,)) + 2.0 * load(times.now, (k,))
        store(times.new, (k,), ends - load(times.old, (k,)))
