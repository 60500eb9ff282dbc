"""What every process of the suite has."""

from typing import Any, ClassVar, NamedTuple, TypeVar

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.process import Process
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import State
from ccam.physics.climate.air import WATER, air_of

Group = TypeVar("Group", bound=NamedTuple)


class Scheme(Process):
    tracers: ClassVar[tuple[str, ...]] = WATER
    level_family = "climate"
    sea_climatology = "oisst"

    def __init__(self, settings: Any, state: State, clock: Clock, sources: Sources) -> None:
        super().__init__(settings, state, clock, sources)
        self.air = sources.shared("air", lambda: air_of(state))
        declared = (name for name in (*self.reads, *self.reports) if name in state.diagnostics)
        self.fields = {name: state.diagnostics[name] for name in declared}
        """Those that it reads or reports, and no others."""

    def group(self, kind: type[Group]) -> Group:
        """Gather its carried and declared fields by name, as one argument for a kernel."""
        named = self.fields | self.carried
        return kind._make(named[name] for name in kind._fields)
