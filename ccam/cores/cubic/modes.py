"""Vertical modes of gravity waves in an isothermal atmosphere at rest, where ps = P0."""

from typing import NamedTuple

import numpy as np

from ccam.constants import KAPPA, R_DRY
from ccam.cores.cubic.helmholtz import GROUP
from ccam.cores.cubic.vertical import Vertical
from ccam.errors import InputError
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, store
from ccam.kernels.lanes import product, registers

_FAST = 50.0  # m/s: slower waves cross too few cells in a step to grow, even beside a vertex


class Modes(NamedTuple):
    """Fastest first."""

    speed_squared: Array
    to_levels: Array  # (mode, level)
    from_levels: Array  # (level, mode)
    from_temperature: Array  # (level, mode): the P that a kelvin gives
    from_log_ps: Array

    def off_centred(self, extra: float) -> "Modes":
        """Let the fast modes' change of pressure over a step act more strongly on the wind.

        That damps their waves. A steady flow has no such change, and so mountain waves are spared.
        """
        weight = 1.0 + extra / (1.0 + (_FAST**2 / self.speed_squared) ** 2)
        return self._replace(
            speed_squared=weight * self.speed_squared, to_levels=weight[:, None] * self.to_levels
        )

    def padded(self, sponge_levels: int, dtype: np.dtype) -> "Modes":
        """Return them as kernels take them. Only the sponge needs `from_levels`."""
        whole = Modes._make(
            with_padding(np.pad(each, (0, -len(each) % GROUP)), dtype) for each in self
        )
        rows = max(GROUP, sponge_levels + -sponge_levels % GROUP)
        return whole._replace(from_levels=whole.from_levels[:rows])


def height_matrix(vertical: Vertical) -> Array:
    """Return the geopotential on each level that a kelvin on each gives: (114)."""
    count = len(vertical.eta)
    means = sum(row[:, None] * np.eye(count, k=i - 1) for i, row in enumerate(vertical.quadrature))
    return R_DRY * np.triu(np.ones((count, count))) @ (vertical.span[:, None] * means)


def mass_above(vertical: Vertical) -> Array:
    """Return the share of each layer that lies above each level, times its thickness."""
    whole = np.tile(vertical.thickness, (len(vertical.eta), 1))
    return np.tril(whole, -1) + np.diag(vertical.to_top)


def wave_matrix(vertical: Vertical, temperature: float) -> Array:
    """Return C of (145), through which divergence changes P."""
    compression = KAPPA * mass_above(vertical) / vertical.eta[:, None]
    return temperature * (R_DRY * vertical.thickness + height_matrix(vertical) @ compression)


def vertical_modes(vertical: Vertical, temperature: float, added: Array | float = 0.0) -> Modes:
    """Diagonalise C, with what the sponge and vertical acceleration add to it: (147), (149)."""
    values: Array
    vectors: Array
    values, vectors = np.linalg.eig(wave_matrix(vertical, temperature) + added)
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
    from_temperature = inverse @ height_matrix(vertical)
    return Modes(values[order], vectors.T, inverse.T, from_temperature.T, from_log_ps)


@inline
def project(modes: Modes, log_ps: float, temperature: Array, p: Array, by_mode: Array) -> None:
    """Find each mode's share of the P that a column's ln ps and T give, plus the sponge's `p`."""
    for k in registers(temperature):
        share = log_ps * load(modes.from_log_ps, (k,)) + product(p, modes.from_levels, k)
        store(by_mode, (k,), share + product(temperature, modes.from_temperature, k))
