"""Vertical acceleration and compression, implicit in each column with its own temperatures.

So vertical sound waves are stable at any step, and need no cold reference temperature.
"""

from typing import NamedTuple

from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.nonhydrostatic.fields import (
    CARRIED_EXCESS,
    CARRIED_W,
    GAMMA,
    Acoustic,
    Pressures,
    Terms,
)
from ccam.kernels.arrays import Array
from ccam.kernels.blocks import Profile, blocks, gather, new_profiles, read, write
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes
from ccam.kernels.threads import Part, threaded


class Stepping(NamedTuple):
    """The seconds for which tendencies act at each end of a trajectory, those of w times g."""

    pressures: Pressures
    excess_departure: Array  # by column
    excess_arrival: Array
    w_departure: float
    w_arrival: float
    kept: Array  # by interface: the share of w that the sponge leaves, and none at a lid


class Block(NamedTuple):
    w: Profile  # with one more row, for the ground
    excess: Profile
    rate: Profile
    mean: Profile  # of w, on the levels
    depth: Profile
    divergence: Profile
    omega_over_p: Profile
    # From the downward sweep: w = free_w + admittance πQ, and πQ = free_push + impedance w below.
    admittance: Profile
    free_push: Profile
    impedance: Profile


@inline
def _pressure(coefficients: Array, ps: Lanes, k: int) -> Lanes:
    return coefficients[0, k] + coefficients[1, k] * ps


@inline
def _at_interface(mean: Profile, k: int) -> Lanes:
    return 0.5 * (mean[max(k - 1, 0)] + mean[k])


@threaded
def form_brackets(
    part: Part, stepping: Stepping, old: Acoustic, terms: Terms, carried: Array
) -> None:
    """Trajectories follow the levels, so they carry w's means there, and the rest stays behind."""
    pressures, count = stepping.pressures, stepping.pressures.levels
    block = new_profiles(Block, old.w.shape[1] + 1, old.w)
    for first in blocks(part, len(old.w)):
        read(old.w, first, block.w)
        read(old.excess, first, block.excess)
        read(old.excess_rate, first, block.rate)
        ps = gather(terms.ps, first, old.w)
        early = gather(stepping.excess_departure, first, old.w)
        above = gain = 0.0 * ps
        for k in range(count):
            push = _pressure(pressures.level, ps, k) * block.excess[k]
            gain = stepping.w_departure * (push - above) / _pressure(pressures.gap, ps, k)
            block.w[k] += gain * (1.0 if stepping.kept[k] else 0.0)
            block.excess[k] += early * block.rate[k]
            above = push
        block.w[count] = gather(terms.ground_w, first, old.w) + gain
        for k in range(count):
            block.mean[k] = 0.5 * (block.w[k] + block.w[k + 1])
            block.w[k] -= _at_interface(block.mean, k)
        write(block.w, terms.w_side, first)
        write(block.mean, carried[CARRIED_W], first)
        write(block.excess, carried[CARRIED_EXCESS], first)


@threaded
def predict(part: Part, stepping: Stepping, terms: Terms, carried: Array) -> None:
    """Find Q at τ + 1 as it would be were the divergence to last."""
    block = new_profiles(Block, terms.depth.shape[1] + 1, carried)
    for first in blocks(part, len(terms.depth)):
        read(terms.prediction, first, block.rate)
        _solve(stepping, terms, carried, first, block)
        write(block.excess, terms.prediction, first)


@threaded
def finish(
    part: Part, stepping: Stepping, flow: Flow, new: Acoustic, terms: Terms, carried: Array
) -> None:
    """Find w and Q from the divergence at τ + 1."""
    count = stepping.pressures.levels
    block = new_profiles(Block, new.w.shape[1] + 1, new.w)
    for first in blocks(part, len(new.w)):
        read(terms.source, first, block.rate)
        read(flow.divergence, first, block.divergence)
        read(flow.omega_over_p, first, block.omega_over_p)
        for k in range(count):
            block.rate[k] -= GAMMA * block.divergence[k] + block.omega_over_p[k]
        _solve(stepping, terms, carried, first, block)
        for k in range(count):
            block.mean[k] = 0.5 * (block.w[k] + block.w[k + 1])
        block.w[count] = 0.0
        write(block.w, new.w, first)
        write(block.excess, new.excess, first)
        write(block.rate, new.excess_rate, first)
        write(block.mean, new.level_w, first)


@inline
def _solve(stepping: Stepping, terms: Terms, carried: Array, first: int, block: Block) -> None:
    """Fill in w, Q and its rate. The block comes with all of that rate but ∂w/∂z.

    The system is tridiagonal. No pivot here is a difference, so float32 is enough.
    """
    pressures, seconds = stepping.pressures, gather(stepping.excess_arrival, first, carried)
    read(terms.w_side, first, block.w)
    read(carried[CARRIED_W], first, block.mean)
    read(carried[CARRIED_EXCESS], first, block.excess)
    read(terms.depth, first, block.depth)
    ps = gather(terms.ps, first, carried)
    free_push = impedance = 0.0 * ps  # of the layer above
    for k in range(pressures.levels):
        yielding = stepping.kept[k] * stepping.w_arrival / _pressure(pressures.gap, ps, k)
        share = 1.0 / (1.0 + yielding * impedance)
        known_w = stepping.kept[k] * (block.w[k] + _at_interface(block.mean, k))
        free_w = block.w[k] = share * (known_w - yielding * free_push)
        admittance = block.admittance[k] = share * yielding

        pressure = _pressure(pressures.level, ps, k)
        stiffness = seconds * GAMMA * pressure / block.depth[k]
        known_excess = block.excess[k] + seconds * block.rate[k]
        share = 1.0 / (1.0 + stiffness * admittance)
        free_push = share * (pressure * known_excess - stiffness * free_w)
        impedance = share * stiffness
        block.free_push[k], block.impedance[k] = free_push, impedance

    block.w[pressures.levels] = gather(terms.ground_w, first, carried)
    for k in range(pressures.levels - 1, -1, -1):
        push = block.free_push[k] + block.impedance[k] * block.w[k + 1]
        block.w[k] += block.admittance[k] * push
        excess = push / _pressure(pressures.level, ps, k)
        block.rate[k], block.excess[k] = (excess - block.excess[k]) / seconds, excess
