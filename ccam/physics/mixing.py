"""Vertical diffusion in one column by the backward Euler method, in three passes.

    Δp[k] (x⁺[k] - x[k]) = link[k+1] (x⁺[k+1] - x⁺[k]) - link[k] (x⁺[k] - x⁺[k-1])

`link` is given at the interfaces, and is zero at the top and the ground. After `eliminate`,
the lowest level holds its value for no surface flux. A flux F then adds gain[-1]·g·Δt·F, which
lets the surface be solved together with the air before `substitute` finishes.
"""

from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline


@inline
def factorise(link: Array, thickness: Array, gain: Array) -> None:
    passed_on = 0.0
    for k in range(len(thickness)):
        gain[k] = 1.0 / (thickness[k] + link[k + 1] + link[k] * (1.0 - passed_on))
        passed_on = link[k + 1] * gain[k]


@inline
def eliminate(link: Array, thickness: Array, gain: Array, values: Array) -> None:
    above = 0.0
    for k in range(len(values)):
        above = (thickness[k] * values[k] + link[k] * above) * gain[k]
        values[k] = above


@inline
def substitute(link: Array, gain: Array, source: float, values: Array) -> None:
    """`source` is g·Δt times the upward flux at the ground."""
    inflow = source
    for k in range(len(values) - 1, -1, -1):
        values[k] += gain[k] * inflow
        inflow = link[k] * values[k]


@inline
def mix(link: Array, thickness: Array, gain: Array, values: Array) -> None:
    """Mix with no flux at the ground."""
    eliminate(link, thickness, gain, values)
    substitute(link, gain, 0.0, values)
