"""Operators within one column: hydrostatic balance, continuity and the vertical modes."""

from typing import NamedTuple

import numpy as np

from ccam.constants import GRAVITY, KAPPA, LAPSE_RATE, R_DRY
from ccam.errors import InputError
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, running_sum, store
from ccam.kernels.lanes import registers, total


class Vertical(NamedTuple):
    """Coefficients of the sigma levels, top first."""

    sigma: Array
    thickness: Array
    to_top: Array  # from a level to the top of its layer
    rise: Array  # φ[k] - φ[k+1] = rise[k] (T[k] + T[k+1]); the last entry rises from the ground

    @classmethod
    def of(cls, levels: Levels) -> "Vertical":
        sigma, half = levels.b_full, levels.b_half
        lowest = GRAVITY / LAPSE_RATE * (sigma[-1] ** (-LAPSE_RATE * R_DRY / GRAVITY) - 1.0)
        return cls(
            sigma=sigma,
            thickness=np.diff(half),
            to_top=sigma - half[:-1],
            rise=np.r_[0.5 * R_DRY * np.diff(np.log(sigma)), lowest],  # (111), (112)
        )


class Continuity(NamedTuple):
    """Padded coefficients for `solve_continuity`."""

    thickness: Array
    to_bottom: Array
    per_sigma: Array
    is_level: Array
    is_above_ground: Array  # of the interface below

    @classmethod
    def of(cls, vertical: Vertical, dtype: np.dtype) -> "Continuity":
        sigma, thickness, to_top, _ = vertical
        rows = (thickness, thickness - to_top, 1.0 / sigma, sigma > 0.0, sigma < sigma[-1])
        return cls._make(with_padding(row, dtype) for row in rows)


class Modes(NamedTuple):
    """Vertical modes of gravity waves in an isothermal atmosphere, fastest first."""

    speed_squared: Array
    to_levels: Array  # (mode, level)
    from_temperature: Array  # (level, mode): the P that a kelvin gives
    from_log_ps: Array


def vertical_modes(vertical: Vertical, temperature: float) -> Modes:
    """Diagonalise the matrix C of (145), through which divergence changes P."""
    count = len(vertical.sigma)
    layer_sum = np.eye(count) + np.eye(count, k=1)
    hydrostatic = np.triu(np.ones((count, count))) @ (vertical.rise[:, None] * layer_sum)
    above = np.tril(np.tile(vertical.thickness, (count, 1)), -1) + np.diag(vertical.to_top)
    compression = KAPPA * above / vertical.sigma[:, None]
    values, vectors = np.linalg.eig(
        temperature * (R_DRY * vertical.thickness + hydrostatic @ compression)
    )
    # NumPy may give complex arrays even for real modes, so judge by the imaginary parts.
    if abs(values.imag).max() > 1e-12 * abs(values).max() or values.real.min() <= 0.0:
        raise InputError(
            "levels: these layers change thickness too abruptly to carry gravity waves soundly. "
            "Choose another levels.top or levels.family."
        )
    values, vectors = values.real, vectors.real
    order = np.argsort(-values)
    vectors = vectors[:, order] / abs(vectors[:, order]).max(axis=0)
    inverse = np.linalg.inv(vectors)
    from_log_ps = R_DRY * temperature * inverse.sum(axis=1)
    return Modes(values[order], vectors.T, (inverse @ hydrostatic).T, from_log_ps)


@inline
def integrate_height(vertical: Vertical, ground: float, temperature: Array, result: Array) -> None:
    """Integrate the hydrostatic equation upwards from the geopotential of the ground."""
    geopotential, below = ground, 0.0
    for k in range(len(vertical.rise) - 1, -1, -1):
        geopotential += vertical.rise[k] * (temperature[k] + below)
        result[k], below = geopotential, temperature[k]


@inline
def solve_continuity(
    layers: Continuity,
    weight: float,
    right_side: Array,
    divergence: Array,
    log_ps_rate: Array,
    sigma_dot: Array,
    omega_over_p: Array,
) -> float:
    """Solve ln ps + weight (D + ∂σ̇/∂σ) = right side on every level: (115)-(118).

    Return ln ps. Fill its rate of change along each level, σ̇ below each level, and ω/p.
    """
    base = right_side[0]  # taken out of the sums, so that float32 loses nothing
    mean = descent = 0.0 * load(divergence, (0,))
    for k in registers(divergence):
        left = load(right_side, (k,)) - base - weight * load(divergence, (k,))
        mean += load(layers.thickness, (k,)) * left
    rise, per_weight = total(mean, sigma_dot), 1.0 / weight
    for k in registers(divergence):
        rate = (rise - (load(right_side, (k,)) - base)) * per_weight * load(layers.is_level, (k,))
        outflow = rate + load(divergence, (k,))
        descent = running_sum(descent, -load(layers.thickness, (k,)) * outflow)
        at_level = descent + load(layers.to_bottom, (k,)) * outflow
        store(log_ps_rate, (k,), rate)
        store(sigma_dot, (k,), descent * load(layers.is_above_ground, (k,)))
        store(omega_over_p, (k,), rate + at_level * load(layers.per_sigma, (k,)))
    return base + rise
