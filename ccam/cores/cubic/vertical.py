"""Operators within one column: hydrostatic balance, continuity and the vertical modes."""

from typing import NamedTuple

import numpy as np

from ccam.arrays import Array
from ccam.compiler import inline
from ccam.constants import GRAVITY, KAPPA, LAPSE_RATE, R_DRY
from ccam.errors import InputError
from ccam.grid.levels import Levels


class Vertical(NamedTuple):
    """Coefficients of the sigma levels, top first."""

    sigma: Array
    thickness: Array
    per_thickness: Array
    to_top: Array  # from a level to the top of its layer
    to_bottom: Array
    per_gap: Array  # by interface: one over the distance between the levels on either side
    rise: Array  # φ[k] - φ[k+1] = rise[k] (T[k] + T[k+1]); the last entry rises from the ground
    terrain_lapse: Array  # how temperature along a level falls with the ground's height

    @classmethod
    def of(cls, levels: Levels) -> "Vertical":
        sigma, half = levels.b_full, levels.b_half
        lowest = GRAVITY / LAPSE_RATE * (sigma[-1] ** (-LAPSE_RATE * R_DRY / GRAVITY) - 1.0)
        return cls(
            sigma=sigma,
            thickness=np.diff(half),
            per_thickness=1.0 / np.diff(half),
            to_top=sigma - half[:-1],
            to_bottom=half[1:] - sigma,
            per_gap=np.r_[0.0, 1.0 / np.diff(sigma), 0.0],
            rise=np.r_[0.5 * R_DRY * np.diff(np.log(sigma)), lowest],  # (111), (112)
            terrain_lapse=LAPSE_RATE * np.clip(5.0 * sigma - 1.0, 0.0, 1.0),  # (167)-(169)
        )


class Modes(NamedTuple):
    """Vertical modes of gravity waves in an isothermal atmosphere, fastest first."""

    speed_squared: Array
    to_levels: Array  # (mode, level)
    to_modes: Array  # (level, mode)


def vertical_modes(vertical: Vertical, temperature: float) -> Modes:
    """Diagonalise the matrix C of (145), through which divergence changes P."""
    count = len(vertical.sigma)
    layer_sum = np.eye(count) + np.eye(count, k=1)
    hydrostatic = np.triu(np.ones((count, count))) @ (vertical.rise[:, None] * layer_sum)
    above = np.tril(np.tile(vertical.thickness, (count, 1)), -1) + np.diag(vertical.to_top)
    warming = KAPPA * above / vertical.sigma[:, None]
    values, vectors = np.linalg.eig(
        temperature * (R_DRY * vertical.thickness + hydrostatic @ warming)
    )
    if np.iscomplexobj(values) or values.min() <= 0.0:
        raise InputError(
            "levels: these layers change thickness too abruptly to carry gravity waves soundly. "
            "Choose another levels.top or levels.family."
        )
    order = np.argsort(-values)
    vectors = vectors[:, order] / abs(vectors[:, order]).max(axis=0)
    return Modes(values[order], vectors.T.copy(), np.linalg.inv(vectors).T.copy())


@inline
def integrate_height(vertical: Vertical, ground: float, temperature: Array, result: Array) -> None:
    """Integrate the hydrostatic equation upwards from the geopotential of the ground."""
    geopotential, below = ground, 0.0
    for k in range(len(temperature) - 1, -1, -1):
        geopotential += vertical.rise[k] * (temperature[k] + below)
        result[k], below = geopotential, temperature[k]


@inline
def solve_continuity(
    vertical: Vertical,
    weight: float,
    right_side: Array,
    divergence: Array,
    log_ps_rate: Array,
    sigma_dot: Array,
    omega_over_p: Array,
) -> float:
    """Solve ln ps + weight (D + ∂σ̇/∂σ) = right side on every level: (115)-(118).

    Return ln ps. Fill its rate of change along each level, σ̇ at the interfaces, and ω/p.
    """
    log_ps = 0.0
    for k in range(len(divergence)):
        log_ps += vertical.thickness[k] * (right_side[k] - weight * divergence[k])
    descent, per_weight = 0.0, 1.0 / weight
    for k in range(len(divergence)):
        rate = (log_ps - right_side[k]) * per_weight
        outflow = rate + divergence[k]
        log_ps_rate[k], sigma_dot[k] = rate, descent
        omega_over_p[k] = rate + (descent - vertical.to_top[k] * outflow) / vertical.sigma[k]
        descent -= vertical.thickness[k] * outflow
    return log_ps
