"""The continuity equation in one column: surface pressure and vertical motion from divergence.

Each layer keeps its mass: r ΔB + D Δp/ps + ΔW = 0. Here r = d ln ps/dt along the level, and
W = η̇ (∂p/∂η)/ps is zero at the top and at the ground. Then ω = ps (B r + W).
"""

from typing import NamedTuple

import numpy as np

from ccam.constants import P0
from ccam.cores.cubic.vertical import Vertical
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, running_sum, store
from ccam.kernels.lanes import registers, total


class Layers(NamedTuple):
    """Padded coefficients, with pressures in units of P0."""

    a: Array
    b: Array
    a_thickness: Array
    b_thickness: Array
    b_gap: Array  # from a level to the next below, as a share of their gap in η
    lower_share: Array  # of a layer, which lies below its level
    per_eta: Array
    is_level: Array
    is_above_ground: Array  # of the interface below

    @classmethod
    def of(cls, vertical: Vertical, dtype: np.dtype) -> "Layers":
        levels, eta = vertical.levels, vertical.eta
        rows = (
            *(levels.a_full / P0, levels.b_full),
            *(np.diff(levels.a_half) / P0, np.diff(levels.b_half)),
            np.r_[np.diff(levels.b_full) / np.diff(eta), 1.0],
            *(1.0 - vertical.to_top / vertical.thickness, 1.0 / eta, eta > 0.0, eta < eta[-1]),
        )
        layers = cls._make(with_padding(row, dtype) for row in rows)
        layers.b[len(eta) :] = 1.0  # it divides
        return layers


class Motion(NamedTuple):
    """One column's vertical motion."""

    log_ps_rate: Array  # r
    eta_dot: Array  # at the interface below each level
    omega_over_p: Array


@inline
def solve_continuity(
    layers: Layers,
    weight: float,
    per_ps: float,
    right_side: Array,
    divergence: Array,
    terrain_rate: Array,
    motion: Motion,
) -> float:
    """Solve ln ps - weight (r - terrain rate) = right side on every level: (115). Return ln ps."""
    base = right_side[0]  # taken out of the sums, so that float32 loses nothing
    mean = flux = 0.0 * load(divergence, (0,))
    for k in registers(divergence):
        carried = load(right_side, (k,)) - base - weight * load(terrain_rate, (k,))
        mean += load(layers.b_thickness, (k,)) * carried
        mean -= weight * _thickness(layers, per_ps, k) * load(divergence, (k,))
    rise, per_weight = total(mean, motion.eta_dot), 1.0 / weight  # (116)
    for k in registers(divergence):
        b, b_gap, is_level = (
            load(layers.b, (k,)),
            load(layers.b_gap, (k,)),
            load(layers.is_level, (k,)),
        )
        rate = (rise - (load(right_side, (k,)) - base)) * per_weight * is_level
        rate += load(terrain_rate, (k,))
        outflow = load(layers.b_thickness, (k,)) * rate
        outflow += _thickness(layers, per_ps, k) * load(divergence, (k,))
        flux = running_sum(flux, -outflow)  # (117)
        omega = b * rate + flux + load(layers.lower_share, (k,)) * outflow  # (118)
        gap = per_ps * (1.0 - b_gap) + b_gap
        store(motion.log_ps_rate, (k,), rate)
        store(motion.eta_dot, (k,), flux * load(layers.is_above_ground, (k,)) / gap)
        store(motion.omega_over_p, (k,), is_level * omega / (per_ps * load(layers.a, (k,)) + b))
    return base + rise


@inline
def linear_response(layers: Layers, divergence: Array, omega_over_p: Array) -> float:
    """Fill the ω/p, and return the ∂ln ps/∂t, that a divergence gives where ps = P0.

    The divergence is used up.
    """
    flux = 0.0 * load(divergence, (0,))
    for k in registers(divergence):
        outflow = _thickness(layers, 1.0, k) * load(divergence, (k,))
        flux = running_sum(flux, -outflow)
        omega = flux + load(layers.lower_share, (k,)) * outflow
        store(omega_over_p, (k,), omega * load(layers.per_eta, (k,)))
        store(divergence, (k,), flux)
    return divergence[len(divergence) - 1]


@inline
def _thickness(layers: Layers, per_ps: float, k: int) -> Lanes:
    """Return Δp/ps."""
    return per_ps * load(layers.a_thickness, (k,)) + load(layers.b_thickness, (k,))
