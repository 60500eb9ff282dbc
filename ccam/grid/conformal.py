"""The conformal map between a square and one panel of the sphere.

The square is [-1, 1]². Points on the sphere have components (normal, a, b): along the panel's
outward normal and its two axes. By symmetry only the quarter next to the vertex (1, 1, 1) is
needed. There, let s be the stereographic coordinate about the vertex and ζ the offset from the
square's corner, both real towards the panel's centre. The map has a branch point at each
vertex of the cube, so

    dζ/ds ∝ [s (1 + √8 s³)(1 − s³/√8)]^(−1/4),    and    ζ = s^(3/4) f(s³).

The power series f converges over the whole quarter, and is exact at the vertex, where a table
would be at its worst.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ccam.grid.sphere import combine
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, maximum, sqrt, store, where_positive

ROOT2, ROOT3, ROOT6 = math.sqrt(2.0), math.sqrt(3.0), math.sqrt(6.0)

# Towards the panel's centre, across that line, and out through the vertex.
_VERTEX_AXES = np.array([[2, -1, -1], [0, -1, 1], [1, 1, 1]]) / [[ROOT6], [ROOT2], [ROOT3]]


def _vertex_series(terms: int = 40) -> Polynomial:
    k = np.arange(terms)
    binomial = np.cumprod(np.r_[1.0, (-0.25 - k[:-1]) / k[1:]])
    slope = np.convolve(binomial * 8.0 ** (k / 2), binomial * (-(8.0**-0.5)) ** k)[:terms]
    series = Polynomial(slope / (3 * k + 0.75))
    centre = ROOT2 / (1.0 + ROOT3)
    return series * ROOT2 / (centre**0.75 * series(centre**3))


_SERIES = _vertex_series()

# About the middle of the range of s³, twelve terms place a point to 1e-10 of a panel.
_MIDDLE = 0.055
_SHORT_SERIES = tuple(_SERIES(Polynomial([_MIDDLE, 1.0])).coef[11::-1].tolist())


def square_to_sphere(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the points on the panel, and their derivatives with respect to x."""
    # NumPy may swap the factors of a product of large arrays, which changes its rounding.
    pieces = (np.array_split(each, len(x) // 4096 + 1) for each in (x, y))
    points, tangents = zip(*map(_square_to_sphere, *pieces), strict=True)
    return np.concatenate(points), np.concatenate(tangents)


def _square_to_sphere(x: Array, y: Array) -> tuple[Array, Array]:
    zeta = ((2.0 - abs(x) - abs(y)) + 1j * (abs(y) - abs(x))) / ROOT2

    # Newton's method on root = s^(3/4), in which the map is nearly linear.
    root = zeta / _SERIES.coef[0]
    derivative = _SERIES.deriv()
    for _ in range(6):
        cube = root**4
        value = _SERIES(cube)
        slope = value + 4.0 * cube * derivative(cube)
        root = root - (root * value - zeta) / slope
    third = np.cbrt(abs(root)) * np.exp(1j * np.angle(root) / 3.0)
    s = root * third
    ds = (4.0 / 3.0) * third / slope * (-1.0 - 1j) / ROOT2

    scale = (2.0 / (1.0 + abs(s) ** 2))[..., None]
    lifted = np.stack([s.real, s.imag, np.ones_like(x)], axis=-1) * scale
    flat = np.stack([ds.real, ds.imag, np.zeros_like(x)], axis=-1)
    point = combine(lifted - [0.0, 0.0, 1.0], _VERTEX_AXES)
    tangent = combine(scale * (flat - (s.conj() * ds).real[..., None] * lifted), _VERTEX_AXES)

    mirror = np.copysign(1.0, np.stack([np.ones_like(x), x, y], axis=-1))
    return point * mirror, tangent * mirror * mirror[..., 1:2]


@inline
def sphere_to_square(work: Array, count: int) -> None:
    """Turn rows (normal, a, b, length) of directions within the panel into (any, x, y, any).

    `work` has two more rows. Short loops let the processor overlap their square roots.
    """
    for p in range(0, count, lane_count(work)):
        normal, a, b = load(work, (0, p)), abs(load(work, (1, p))), abs(load(work, (2, p)))
        scale = 1.0 / (load(work, (3, p)) + (normal + a + b) * (1.0 / ROOT3))
        # The lower bound keeps the vertex itself from giving 0/0.
        s_re = maximum((2.0 * normal - a - b) * (1.0 / ROOT6) * scale, 1e-18)
        s_im = (b - a) * (1.0 / ROOT2) * scale
        store(work, (0, p), sqrt(s_re * s_re + s_im * s_im))
        store(work, (4, p), s_re)
        store(work, (5, p), s_im)

    for p in range(0, count, lane_count(work)):
        modulus = load(work, (0, p))
        half_re, half_im = _complex_root(load(work, (4, p)), load(work, (5, p)), modulus)
        quarter_re, quarter_im = _complex_root(half_re, half_im, sqrt(modulus))
        store(work, (0, p), half_re * quarter_re - half_im * quarter_im)
        store(work, (3, p), half_re * quarter_im + half_im * quarter_re)

    for p in range(0, count, lane_count(work)):
        f_re, f_im = _short_series(load(work, (4, p)), load(work, (5, p)))
        root_re, root_im = load(work, (0, p)), load(work, (3, p))
        zeta_re = (root_re * f_re - root_im * f_im) * (1.0 / ROOT2)
        zeta_im = (root_re * f_im + root_im * f_re) * (1.0 / ROOT2)
        x, y = 1.0 - zeta_re - zeta_im, 1.0 - zeta_re + zeta_im
        store(work, (1, p), where_positive(load(work, (1, p)), x, -x))
        store(work, (2, p), where_positive(load(work, (2, p)), y, -y))


@inline
def _short_series(s_re: Lanes, s_im: Lanes) -> tuple[Lanes, Lanes]:
    """Return f(s³)."""
    t_re = s_re * (s_re * s_re - 3.0 * s_im * s_im) - _MIDDLE
    t_im = s_im * (3.0 * s_re * s_re - s_im * s_im)
    # Divide the real series by (z - t)(z - t̄): half the work of Horner's rule.
    trace, norm = 2.0 * t_re, t_re * t_re + t_im * t_im
    latest = earlier = 0.0 * trace
    for term in _SHORT_SERIES:
        latest, earlier = trace * latest + (term - norm * earlier), latest
    return latest - t_re * earlier, t_im * earlier


@inline
def _complex_root(re: Lanes, im: Lanes, modulus: Lanes) -> tuple[Lanes, Lanes]:
    """Return the square root of a number in the right half-plane."""
    root_re = sqrt(0.5 * (modulus + re))
    return root_re, 0.5 * im / root_re
