"""The force on the wind, (1 + Q) [∇φ + R T ∇ln p + (∂ln(1 + Q)/∂ln π) ∇φ].

The first two terms go through the hydrostatic code, with the true pressure and density. Without Q
they are its own, so nothing is lost on a coarse grid. Condensate adds its weight.
"""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import CLOUD, HUMIDITY, PRECIPITATION, State
from ccam.constants import KAPPA, VIRTUAL
from ccam.cores.cubic.flow import Flow
from ccam.cores.cubic.nonhydrostatic.fields import (
    Pressures,
    below_less_above,
    lay_out,
    pressure_in,
)
from ccam.cores.cubic.operators import Operators
from ccam.cores.cubic.pressure_gradient import PressureGradient
from ccam.cores.cubic.vertical import Hydrostatic, MassField, integrate_height
from ccam.cores.cubic.workspace import Workspace
from ccam.kernels.arrays import Array, Indices
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, lane_count, load, load_within, scratch, store
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed

_LIGHTNESS = {HUMIDITY: VIRTUAL} | dict.fromkeys(CLOUD + PRECIPITATION, -1.0)


class Water(NamedTuple):
    tracers: Array
    lightness: Array  # by tracer: what it adds to Tv/T


class CompressibleGradient(PressureGradient):
    def __init__(self, operators: Operators, work: Workspace, excess: Array) -> None:
        super().__init__(operators, work)
        self._excess = excess
        self._pressures = Pressures.of(operators.vertical.levels, excess.dtype)

    def find(self, flow: Flow, state: State) -> None:
        super().find(flow, state)
        work, neighbours = self._work, self._tiles.neighbours
        with timed("pressure gradient"):
            fields = flow.log_ps, self._excess, work.mass, work.pressure_gradient
            _push_along_slopes(neighbours, self._pressures, *fields)

    def _find_mass(self, flow: Flow, state: State) -> None:
        lightness = np.array([_LIGHTNESS.get(name, 0.0) for name in state.tracers], float)
        water = Water(state.tracers.stack, lightness)
        _true_mass(self._levels, flow, water, self._excess, self._ground, self._work.mass)


@inline
def _power(excess: Lanes, exponent: float) -> Lanes:
    """Return (1 + Q) to this power. Q seldom reaches 0.01."""
    return 1.0 + exponent * excess * (1.0 + 0.5 * (exponent - 1.0) * excess)


@threaded
def _true_mass(
    part: Part, levels: Hydrostatic, flow: Flow, water: Water, excess: Array, ground: Array,
    mass: MassField,
) -> None:  # fmt: skip
    """The mass field gets the temperature π/Rρ, which gives the layers their true depths."""
    work = scratch((excess.shape[1] + lane_count(excess),), excess)
    for c in share(part, len(ground)):
        for k in registers(excess):
            virtual = load(flow.temperature, (c, k)) * _power(load(excess, (c, k)), KAPPA - 1.0)
            lighter = 0.0 * virtual
            for tracer in range(len(water.lightness)):
                lighter += water.lightness[tracer] * load_within(water.tracers, (tracer, c, k))
            store(mass.virtual_temperature, (c, k), virtual + virtual * lighter)
        integrate_height(levels, ground[c], flow.log_ps[c], c, mass, work)
        for k in registers(excess):
            q = load(excess, (c, k))
            store(mass.log_p, (c, k), load(mass.log_p, (c, k)) + q * (1.0 - 0.5 * q))


@threaded
def _push_along_slopes(
    part: Part, neighbours: Indices, pressures: Pressures, log_ps: Array, excess: Array,
    mass: MassField, gradient: Array,
) -> None:  # fmt: skip
    """Complete the covariant gradient, and give the mass field back its virtual temperature."""
    row = scratch((excess.shape[1] + 2 * lane_count(excess),), excess)
    for c in share(part, len(neighbours)):
        ps = np.exp(log_ps[c])
        lay_out(excess[c], pressures.levels, row)
        for k in registers(excess):
            q = load(excess, (c, k))
            per_log = pressure_in(pressures.level, ps, k) / pressure_in(pressures.span, ps, k)
            tilt = 0.5 * load(pressures.is_level, (k,)) * per_log * below_less_above(row, k)
            for line in range(2):
                ahead = load(mass.geopotential, (neighbours[c, line], k))
                rise = ahead - load(mass.geopotential, (neighbours[c, line + 2], k))
                store(
                    gradient, (line, c, k), (1.0 + q) * load(gradient, (line, c, k)) + tilt * rise
                )
            virtual = load(mass.virtual_temperature, (c, k)) * _power(q, 1.0 - KAPPA)
            store(mass.virtual_temperature, (c, k), virtual)
