"""Transport tests: a core's own advection of tracers, in a wind that is given."""

from collections.abc import Callable

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.cores import Core


class PrescribedFlow:
    mass_correction = 0.0

    def __init__(self, core: Core, set_wind: Callable[[State, float], None]) -> None:
        self.transport, self._set_wind = core.transport, set_wind

    def step(self, state: State, clock: Clock) -> None:
        self._set_wind(state, clock.elapsed + 0.5 * clock.step)
        self.transport(state, clock)
        self._set_wind(state, clock.elapsed + clock.step)

    def memory(self) -> dict[str, Kept]:
        return {}
