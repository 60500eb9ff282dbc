"""Mixing between neighbouring columns, by the eddies that a storm's own shear makes.

The diffusivity is Smagorinsky's (1963), from the horizontal deformation. Fluxes cross the faces
between cells, so every tracer and the total energy are conserved. They fade where a level rises by
more than its own depth from cell to cell, since there they would mix up and down a mountainside.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.constants import CP_DRY, R_DRY
from ccam.errors import InputError
from ccam.grid import sphere
from ccam.kernels.arrays import Array, Indices, aligned_zeros, padded
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import (
    Lanes,
    load,
    load_within,
    maximum,
    minimum,
    sqrt,
    store,
    store_within,
)
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.parallel.tiles import Tiles

SMAGORINSKY, PRANDTL = 0.2, 1.0 / 3.0
_MOST_EXCHANGED = 0.1  # of a cell, through one face in a step, which keeps tracers positive

# The fields that neighbours need: Cartesian wind, dry static energy over cp, the levels' height,
# the layers' depth and mass, and then the tracers.
_X, _Y, _Z, _ENERGY, _HEIGHT, _DEPTH, _MASS, _FIRST_TRACER = range(8)


class Cells(NamedTuple):
    neighbours: Indices
    axes: Array  # (column, 2, 3): unit vectors along the grid lines
    compass: Array  # (column, 2, 3): east and north
    area: Array
    ground: Array  # its height
    a_half: Array
    b_half: Array
    gravity: float


class Air(NamedTuple):
    u: Array
    v: Array
    temperature: Array
    tracers: Array
    surface_pressure: Array


class SidewaysMixing(Process):
    cost = Cost(nanoseconds=25, fields=14, compiling=3)
    least_viscosity = 0.0
    """In m²/s."""

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        tiles, levels, dtype = state.columns, state.levels, state.u.dtype
        if not isinstance(tiles, Tiles):
            raise InputError('physics.suite: this suite needs core = "conformal-cubic".')
        around = tiles.with_halo(tiles.position)[tiles.neighbours]
        axes = around[:, :2] - around[:, 2:]
        self._cells = Cells(
            tiles.neighbours,
            axes / np.sqrt(sphere.dot(axes, axes))[..., None],
            np.stack(sphere.east_north(tiles.lon, tiles.lat), axis=1),
            tiles.area,
            state.surface_height,
            levels.a_half,
            levels.b_half,
            float(state.planet.gravity),
        )
        count, depth = _FIRST_TRACER + len(state.tracers), padded(levels.count, dtype)
        self._fields = aligned_zeros((tiles.rows, count, depth), dtype)
        self._fields[:, [_DEPTH, _MASS]] = 1.0  # the padding divides
        self._diffusivity = aligned_zeros((tiles.rows, 2, depth), dtype)
        self._halos = [tiles.halo.exchange(each) for each in (self._fields, self._diffusivity)]

    @timed("turbulence")
    def apply(self, state: State, clock: Clock) -> None:
        air = Air(state.u, state.v, state.temperature, state.tracers.stack, state.surface_pressure)
        _lay_out(self._cells, air, self._fields)
        self._halos[0].run()
        step, least = float(clock.step), self.least_viscosity
        _find_diffusivity(self._cells, self._fields, step, least, self._diffusivity)
        self._halos[1].run()
        _mix(self._cells, self._fields, self._diffusivity, air)


@threaded
def _lay_out(part: Part, cells: Cells, air: Air, fields: Array) -> None:
    for c in share(part, len(cells.area)):
        floor, ps = cells.ground[c], air.surface_pressure[c]
        for k in range(air.u.shape[1] - 1, -1, -1):
            top = cells.a_half[k] + cells.b_half[k] * ps
            bottom = cells.a_half[k + 1] + cells.b_half[k + 1] * ps
            depth = R_DRY * air.temperature[c, k] * (bottom - top)
            depth /= 0.5 * cells.gravity * (bottom + top)
            fields[c, _HEIGHT, k], fields[c, _DEPTH, k] = floor + 0.5 * depth, depth
            fields[c, _MASS, k], floor = bottom - top, floor + depth
        for k in registers(fields):
            u, v = load_within(air.u, (c, k)), load_within(air.v, (c, k))
            for axis in range(3):
                along = cells.compass[c, 0, axis] * u + cells.compass[c, 1, axis] * v
                store(fields, (c, _X + axis, k), along)
            potential = cells.gravity / CP_DRY * load(fields, (c, _HEIGHT, k))
            store(fields, (c, _ENERGY, k), load_within(air.temperature, (c, k)) + potential)
            for tracer in range(len(air.tracers)):
                values = load_within(air.tracers, (tracer, c, k))
                store(fields, (c, _FIRST_TRACER + tracer, k), values)


@inline
def _difference(cells: Cells, fields: Array, c: int, part: int, line: int, k: int) -> Lanes:
    """Return how one part of the wind changes from the cell behind to that ahead, along a line."""
    ahead, behind = cells.neighbours[c, line], cells.neighbours[c, line + 2]
    change = 0.0 * load(fields, (c, _X, k))
    for axis in range(3):
        step = load(fields, (ahead, _X + axis, k)) - load(fields, (behind, _X + axis, k))
        change += cells.axes[c, part, axis] * step
    return change


@threaded
def _find_diffusivity(
    part: Part, cells: Cells, fields: Array, step: float, least: float, result: Array
) -> None:
    """Find K Δt of momentum, and the most mass that a cell may exchange through a face."""
    for c in share(part, len(cells.area)):
        scale = 0.5 * SMAGORINSKY**2 * np.sqrt(cells.area[c])
        for k in registers(fields):
            tension = _difference(cells, fields, c, 0, 0, k) - _difference(
                cells, fields, c, 1, 1, k
            )
            shear = _difference(cells, fields, c, 0, 1, k) + _difference(cells, fields, c, 1, 0, k)
            viscosity = maximum(scale * sqrt(tension * tension + shear * shear), least)
            store(result, (c, 0, k), step * viscosity)
            store(result, (c, 1, k), _MOST_EXCHANGED * cells.area[c] * load(fields, (c, _MASS, k)))


@inline
def _exchanged(fields: Array, diffusivity: Array, c: int, other: int, k: int) -> Lanes:
    """Return the mass that two cells swap for heat and tracers. It is the same seen from either."""
    depth = minimum(load(fields, (c, _DEPTH, k)), load(fields, (other, _DEPTH, k)))
    steepness = (load(fields, (other, _HEIGHT, k)) - load(fields, (c, _HEIGHT, k))) / depth
    mass = minimum(load(fields, (c, _MASS, k)), load(fields, (other, _MASS, k)))
    mean = 0.5 / PRANDTL * (load(diffusivity, (c, 0, k)) + load(diffusivity, (other, 0, k)))
    most = minimum(load(diffusivity, (c, 1, k)), load(diffusivity, (other, 1, k)))
    return minimum(mass * mean / (1.0 + steepness * steepness), most)


@inline
def _gain(fields: Array, rows: Indices, shares: tuple[Lanes, ...], c: int, f: int, k: int) -> Lanes:
    here = load(fields, (c, f, k))
    gain = 0.0 * here
    for face in range(4):
        gain += shares[face] * (load(fields, (rows[face], f, k)) - here)
    return gain


@threaded
def _mix(part: Part, cells: Cells, fields: Array, diffusivity: Array, air: Air) -> None:
    for c in share(part, len(cells.area)):
        rows = cells.neighbours[c]
        for k in registers(fields):
            per_mass = 1.0 / (cells.area[c] * load(fields, (c, _MASS, k)))
            shares = (
                per_mass * _exchanged(fields, diffusivity, c, rows[0], k),
                per_mass * _exchanged(fields, diffusivity, c, rows[1], k),
                per_mass * _exchanged(fields, diffusivity, c, rows[2], k),
                per_mass * _exchanged(fields, diffusivity, c, rows[3], k),
            )
            du = dv = 0.0 * per_mass
            for axis in range(3):
                gain = PRANDTL * _gain(fields, rows, shares, c, _X + axis, k)
                du += cells.compass[c, 0, axis] * gain
                dv += cells.compass[c, 1, axis] * gain
            u, v = load_within(air.u, (c, k)), load_within(air.v, (c, k))
            dissipated = -(du * (u + 0.5 * du) + dv * (v + 0.5 * dv))
            warming = _gain(fields, rows, shares, c, _ENERGY, k) + (1.0 / CP_DRY) * dissipated
            store_within(air.u, (c, k), u + du)
            store_within(air.v, (c, k), v + dv)
            store_within(air.temperature, (c, k), load_within(air.temperature, (c, k)) + warming)
            for tracer in range(len(air.tracers)):
                f = _FIRST_TRACER + tracer
                mixed = load(fields, (c, f, k)) + _gain(fields, rows, shares, c, f, k)
                store_within(air.tracers, (tracer, c, k), mixed)
