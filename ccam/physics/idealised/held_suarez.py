"""The forcing of Held and Suarez (1994): relaxation of temperature, and drag near the ground."""

import math

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Cost, Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.constants import DAY, KAPPA, P0
from ccam.kernels.arrays import Array
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed
from ccam.physics.suites import define_suite


class HeldSuarez(Process):
    cost = Cost(nanoseconds=15)

    equator, contrast = 315.0, 60.0
    """The equilibrium temperature at the equator's surface, and its fall to the poles."""

    def __init__(self, settings: None, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self._cos_squared = np.cos(np.radians(state.columns.lat)) ** 2
        self._surface = self.equator - self.contrast * (1.0 - self._cos_squared)

    @timed("physics")
    def apply(self, state: State, clock: Clock) -> None:
        air = (state.surface_pressure, state.u, state.v, state.temperature)
        levels = (state.levels.a_full, state.levels.b_full)
        _force(*levels, self._cos_squared, self._surface, clock.step / DAY, *air)


@threaded
def _force(
    part: Part,
    a: Array,
    b: Array,
    cos_squared: Array,
    surface: Array,
    days: float,
    surface_pressure: Array,
    u: Array,
    v: Array,
    temperature: Array,
) -> None:
    # Forward steps, with the core's coupling, give a balance that does not depend on their length.
    for c in share(part, len(surface)):
        for k in range(len(a)):
            sigma = a[k] / surface_pressure[c] + b[k]
            log_p = math.log(sigma * surface_pressure[c] / P0)
            target = (surface[c] - 10.0 * log_p * cos_squared[c]) * math.exp(KAPPA * log_p)
            low = max(0.0, (sigma - 0.7) / 0.3)
            rate = 1.0 / 40.0 + (1.0 / 4.0 - 1.0 / 40.0) * low * cos_squared[c] ** 2
            temperature[c, k] -= rate * days * (temperature[c, k] - max(200.0, target))
            u[c, k] -= low * days * u[c, k]
            v[c, k] -= low * days * v[c, k]


define_suite("held-suarez", HeldSuarez)
