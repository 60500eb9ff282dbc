"""The forcing of Held and Suarez (1994): relaxation of temperature, and drag near the ground."""

import math
from typing import NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.constants import DAY, KAPPA, P0
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.suites import define_suite


class _Places(NamedTuple):
    a: Array
    b: Array
    cos_squared: Array  # of latitude
    surface_temperature: Array  # at equilibrium


class _Air(NamedTuple):
    surface_pressure: Array
    u: Array
    v: Array
    temperature: Array


class HeldSuarez(Process):
    cost = Cost(nanoseconds=15)

    equator, contrast = 315.0, 60.0
    """The equilibrium temperature at the equator's surface, and its fall to the poles."""

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        cos_squared = np.cos(np.radians(state.columns.lat)) ** 2
        surface = self.equator - self.contrast * (1.0 - cos_squared)
        self._places = _Places(state.levels.a_full, state.levels.b_full, cos_squared, surface)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        air = _Air(state.surface_pressure, state.u, state.v, state.temperature)
        _force(self._places, clock.step / DAY, air)


@threaded
def _force(part: Part, places: _Places, days: float, air: _Air) -> None:
    # Forward steps, with the core's coupling, give a balance that does not depend on their length.
    for c in share(part, len(air.u)):
        for k in range(len(places.a)):
            sigma = places.a[k] / air.surface_pressure[c] + places.b[k]
            drag = max(0.0, (sigma - 0.7) / 0.3)  # per day, as is the relaxation
            relaxation = 1.0 / 40.0 + (1.0 / 4.0 - 1.0 / 40.0) * drag * places.cos_squared[c] ** 2
            target = _equilibrium_temperature(places, c, sigma * air.surface_pressure[c])
            air.temperature[c, k] -= relaxation * days * (air.temperature[c, k] - target)
            air.u[c, k] -= drag * days * air.u[c, k]
            air.v[c, k] -= drag * days * air.v[c, k]


@inline
def _equilibrium_temperature(places: _Places, c: int, pressure: float) -> float:
    log_p = math.log(pressure / P0)
    potential = places.surface_temperature[c] - 10.0 * log_p * places.cos_squared[c]
    return max(200.0, potential * math.exp(KAPPA * log_p))


define_suite("held-suarez", HeldSuarez)
