"""Monotonic cubic interpolation, of four fields at once."""

from typing import NamedTuple

import numpy as np

from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import FOUR, Lanes, load, maximum, minimum


class Axis(NamedTuple):
    """Uneven nodes, and for each interval the cubic through four nodes around it."""

    nodes: Array
    first: Indices  # of those four
    slopes: Array  # (interval, end, 4): weights of its slope at each end, times the interval

    @classmethod
    def of(cls, nodes: Array) -> "Axis":
        first = np.clip(np.arange(len(nodes) - 1) - 1, 0, len(nodes) - 4)
        place = (nodes[first[:, None] + np.arange(4)] - nodes[:-1, None]) / np.diff(nodes)[:, None]
        inverse = np.linalg.inv(place[..., None] ** np.arange(4))  # (3.c.20), (3.c.21)
        slopes = np.stack([inverse[:, 1], inverse[:, 1] + 2 * inverse[:, 2] + 3 * inverse[:, 3]], 1)
        slopes[0, 0] = slopes[-1, 1] = 0.0
        return cls(nodes, first, slopes)


@inline
def find_interval(nodes: Array, guess: int, position: float) -> tuple[int, float]:
    """Return the interval that holds a position, and the fraction of it. Both stop at the ends."""
    while guess > 0 and position < nodes[guess]:
        guess -= 1
    while guess < len(nodes) - 2 and position > nodes[guess + 1]:
        guess += 1
    return guess, min(max((position - nodes[guess]) / (nodes[guess + 1] - nodes[guess]), 0.0), 1.0)


@inline
def between(axis: Axis, interval: int, fraction: float, four: Array) -> Lanes:
    """Interpolate within an interval, given the values at its four nodes."""
    own = interval - axis.first[interval]
    left, right = load(four, (own, 0), FOUR), load(four, (own + 1, 0), FOUR)
    left_slope = right_slope = 0.0 * left
    for node in range(4):
        above_left = load(four, (node, 0), FOUR) - left
        left_slope += axis.slopes[interval, 0, node] * above_left  # (3.c.20)
        right_slope += axis.slopes[interval, 1, node] * above_left  # (3.c.21)
    return hermite(left, right, left_slope, right_slope, fraction)


@inline
def between_even(before: Lanes, left: Lanes, right: Lanes, after: Lanes, fraction: float) -> Lanes:
    """Interpolate between the middle two of four evenly spaced values."""
    rise = right - left
    left_slope = (1.0 / 6.0) * (2.0 * (left - before) + 5.0 * rise - (after - right))  # (3.c.20)
    right_slope = (1.0 / 6.0) * (2.0 * (after - right) + 5.0 * rise - (left - before))  # (3.c.21)
    return hermite(left, right, left_slope, right_slope, fraction)


@inline
def linear(left: Lanes, right: Lanes, fraction: float) -> Lanes:
    return _within(left + fraction * (right - left), left, right)


@inline
def hermite(left: Lanes, right: Lanes, left_slope: Lanes, right_slope: Lanes, s: float) -> Lanes:
    """Return the cubic (3.c.17), with slopes limited to keep it monotonic: (3.c.29)-(3.c.31)."""
    rise = right - left
    low, high = minimum(3.0 * rise, 0.0), maximum(3.0 * rise, 0.0)
    left_slope = minimum(maximum(left_slope, low), high)
    right_slope = minimum(maximum(right_slope, low), high)
    value = left + s * (
        rise + (1.0 - s) * ((1.0 - s) * (left_slope - rise) - s * (right_slope - rise))
    )
    return _within(value, left, right)


@inline
def _within(value: Lanes, left: Lanes, right: Lanes) -> Lanes:
    """Keep round-off from making a new extreme."""
    return minimum(maximum(value, minimum(left, right)), maximum(left, right))
