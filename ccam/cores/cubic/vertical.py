"""Hybrid levels, p = A + B ps, and hydrostatic balance on them.

The paper's sigma levels are the case A = 0. Pressures are in units of P0, and η = A + B is a
level's pressure where ps = P0. Arrays are by level, top first.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.constants import GRAVITY, LAPSE_RATE, R_DRY
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, slide, store
from ccam.kernels.lanes import registers

_ABRUPT = 4.0  # a polynomial takes in no level beyond a span this much shorter than its own
# Over these spans in ln p the cubic gives way to the trapezoid. The heating by compression is not
# its adjoint, and across the deep top layers that mismatch feeds gravity waves.
_FINE, _COARSE = 0.2, 0.4


class Vertical(NamedTuple):
    """The levels where ps = P0. A level's span reaches in ln p to the next below, or the ground."""

    levels: Levels
    eta: Array
    thickness: Array
    to_top: Array  # from a level to the top of its layer
    span: Array
    quadrature: Array  # (4, level): the weights of levels k - 1 to k + 2 in the mean over span k

    @classmethod
    def of(cls, levels: Levels, integral: str = "cubic") -> "Vertical":
        eta, half = levels.eta, levels.eta_half
        span = np.diff(np.log(eta), append=0.0)
        quadrature = _linear_means(span)
        if integral == "cubic":
            share = np.clip((_COARSE - span) / (_COARSE - _FINE), 0.0, 1.0)
            quadrature += share * (_cubic_means(span) - quadrature)
        return cls(levels, eta, np.diff(half), eta - half[:-1], span, quadrature)

    @property
    def following(self) -> Array:
        """β = ∂ln p/∂ln ps: one where a level follows the ground, and zero where it is isobaric."""
        return self.levels.b_full / self.eta


def _linear_means(span: Array) -> Array:
    """The paper's trapezoids, (111), and its standard lapse rate below the lowest level, (112)."""
    weights, power = np.zeros((4, len(span))), span[-1] * LAPSE_RATE * R_DRY / GRAVITY
    weights[1:3, :-1], weights[1, -1] = 0.5, np.expm1(power) / power
    return weights


def _cubic_means(span: Array) -> Array:
    """Average the polynomial through the nearest levels, by Gauss's two-point rule."""
    weights, log_p, last = _linear_means(span), np.cumsum(span) - span, len(span) - 1
    for k in range(len(span)):
        has_above = k > 0 and _ABRUPT * span[k - 1] > span[k]
        has_below = k + 1 < last and _ABRUPT * span[k + 1] > span[k]
        nodes = range(k - has_above, min(k + 1, last) + has_below + 1)
        points = log_p[k] + span[k] * (0.5 + np.array([-0.5, 0.5]) / math.sqrt(3.0))
        for j in nodes:
            factors = [(points - log_p[i]) / (log_p[j] - log_p[i]) for i in nodes if i != j]
            weights[j - k + 1, k] = np.mean(np.prod(factors, axis=0))
    return weights


class Hydrostatic(NamedTuple):
    """Padded coefficients for `integrate_height`."""

    levels: int
    span: Array
    quadrature: Array
    following: Array
    following_step: Array  # over the span

    @classmethod
    def of(cls, vertical: Vertical, dtype: np.dtype) -> "Hydrostatic":
        beta = vertical.following
        rows = (vertical.span, vertical.quadrature, beta, np.diff(beta, append=1.0))
        return cls(len(beta), *(with_padding(row, dtype) for row in rows))


class MassField(NamedTuple):
    """What hydrostatic balance gives, shaped (row, level)."""

    geopotential: Array
    virtual_temperature: Array
    log_p: Array  # ln(p/η)
    effective_temperature: Array  # the pressure gradient's part in R ∇ln ps; Tv on sigma levels


@inline
def integrate_height(
    spans: Hydrostatic, ground: float, log_ps: float, c: int, mass: MassField, work: Array
) -> None:
    """Fill a column from its virtual temperature, upwards from the ground's geopotential: (113).

    Heights and pressures come from the same steps in ln p, so their gradients cancel exactly in
    resting air whose temperature is linear in ln p. `work` has a register more than the levels.
    """
    geopotential, virtual, log_p, effective = mass
    excess_ps = math.exp(log_ps) - 1.0
    for k in registers(virtual):
        store(work, (k,), load(virtual, (c, k)))
    here = load(work, (0,))
    for k in registers(virtual):
        earlier, here = here, load(work, (k,))
        mean = load(spans.quadrature, (0, k)) * slide(earlier, here)
        mean += load(spans.quadrature, (1, k)) * here
        mean += load(spans.quadrature, (2, k)) * load(work, (k + 1,))
        mean += load(spans.quadrature, (3, k)) * load(work, (k + 2,))
        stretching = _stretching(spans, excess_ps, k)
        store(geopotential, (c, k), R_DRY * mean * (load(spans.span, (k,)) + stretching))
        store(log_p, (c, k), -stretching)
        store(effective, (c, k), mean * load(spans.following_step, (k,)))

    sums = (ground, log_ps, 0.0)  # of those steps over the spans
    for level in range(spans.levels - 1, -1, -1):
        at = np.uint64(level)
        sums = (sums[0] + geopotential[c, at], sums[1] + log_p[c, at], sums[2] + effective[c, at])
        geopotential[c, at], log_p[c, at] = sums[0], sums[1]
        effective[c, at] = sums[2] + spans.following[at] * virtual[c, at]


@inline
def _stretching(spans: Hydrostatic, excess_ps: float, k: int) -> Lanes:
    """Return how much further ln p rises to the next level than ln η does: 2 artanh x."""
    step = excess_ps * load(spans.following_step, (k,))
    x = step / (2.0 + 2.0 * excess_ps * load(spans.following, (k,)) + step)
    return x * (2.0 + x * x * (2.0 / 3.0 + x * x * 0.4))
