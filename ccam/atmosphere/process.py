"""What changes the state between steps of the core: physics, nudging, or a user's forcing.

A process declares, as class attributes, all that the rest of the model must know of it. Settings,
checkpoints, output, the reference pages and the estimate of cost follow from them.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.sources import Sources
from ccam.atmosphere.state import Kept, State
from ccam.atmosphere.variables import Variable

if TYPE_CHECKING:
    from ccam.config.section import Section


class Carried(NamedTuple):
    """A field that lasts from step to step: one value in each column, or one on each level."""

    on_levels: bool = False
    shape: tuple[int, ...] = ()
    """Or an array of this shape in each column, such as the layers of the soil."""


class Cost(NamedTuple):
    """What a process needs, on the machine that `driver/run_time.py` takes as its standard."""

    nanoseconds: float = 0.0
    """For each cell of the atmosphere, in each step."""
    fields: float = 0.0
    """Of memory, counted in three-dimensional fields."""
    compiling: float = 0.0
    """Seconds, the first time that it runs."""


class Process(ABC):
    section: ClassVar["tuple[str, type[Section]] | None"] = None
    """The name and the model of its own table of settings, under `[physics]`."""
    carries: ClassVar[Mapping[str, Carried]] = {}
    """They start as zeros in `carried`, and checkpoints hold them."""
    reports: ClassVar[Mapping[str, Variable]] = {}
    """They start as zeros in `state.diagnostics`, and can be written to output."""
    reads: ClassVar[Mapping[str, Variable]] = {}
    """Diagnostics that other processes report. Without those processes they stay zero."""
    inputs: ClassVar[tuple[str, ...]] = ()
    """The data that it finds in `sources.inputs`. `driver/inputs.py` opens them."""
    tracers: ClassVar[tuple[str, ...]] = ()
    """Those that it needs the core to transport."""
    level_family: ClassVar[str | None] = None
    """The levels that it was made for, which a run takes unless the settings name others."""
    is_mountain_drag: ClassVar[bool] = False
    uses_sea: ClassVar[bool] = False
    sea_climatology: ClassVar[str | None] = None
    """The default of `physics.sea.climatology`."""
    cost: ClassVar[Cost] = Cost()

    def __init__(self, settings: Any, state: State, clock: Clock, sources: Sources) -> None:
        """`settings` is its own section. Change carried fields and diagnostics only in place."""
        self.settings = settings
        self.carried = {name: _zeros(state, *each) for name, each in self.carries.items()}
        state.carried.update(self.carried)
        self._memory = state.kept(self.carried)

    @classmethod
    def declare(cls, state: State) -> None:
        """Add its diagnostics to a state, and stand-ins for what it will carry."""
        state.carried |= {name: _zeros(state, *each) for name, each in cls.carries.items()}
        for name, variable in {**cls.reads, **cls.reports}.items():
            state.variables[name] = variable
            if variable.source is None and variable.from_state is None:
                state.diagnostics[name] = _zeros(state, variable.on_levels)

    @classmethod
    def needs_real_sea(cls, is_real_weather: bool) -> bool:
        """Whether it gets the Earth's sea when the settings name none."""
        return cls.uses_sea

    @classmethod
    def in_storms(cls) -> "tuple[type[Process], ...]":
        """Return the processes that take its place in a non-hydrostatic run."""
        return (cls,)

    def begin(self, state: State, clock: Clock) -> None:  # noqa: B027
        """Report for the first record, once every other process has been built."""

    @abstractmethod
    def apply(self, state: State, clock: Clock) -> None:
        """Act for the `clock.step` seconds that end at `clock.now`."""

    def memory(self) -> dict[str, Kept]:
        return self._memory


def _zeros(state: State, on_levels: bool, shape: tuple[int, ...] = ()) -> np.ndarray:
    return np.zeros_like(state.temperature) if on_levels else np.zeros((state.columns.size, *shape))
