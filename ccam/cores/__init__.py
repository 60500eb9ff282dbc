"""Dynamical cores. Each advances the same State, and nothing else knows which one runs."""

from typing import Protocol

from ccam.atmosphere.clock import Clock
from ccam.atmosphere.state import Kept, State
from ccam.config import DynamicsSettings, GridSettings
from ccam.grid.levels import Levels
from ccam.kernels.arrays import Array
from ccam.parallel.columns import Columns


class Core(Protocol):
    """Adiabatic dynamics."""

    mass_correction: float
    """The mean surface pressure, in pascals, that the mass fixer has removed so far."""

    def step(self, state: State, clock: Clock) -> None:
        """Advance the state from `clock.now` by one step.

        Whatever changed the state since the last call counts as forcing.
        """

    def transport(self, state: State, clock: Clock) -> None:
        """Carry the tracers along their levels for a step, in the state's wind. Change no more."""

    def memory(self) -> dict[str, Kept]:
        """Return the arrays on which the next step depends, besides the state.

        They are the core's own, so that a checkpoint can both save and refill them.
        """


class Setup(Protocol):
    """A core before it has a state: it says where the state must lie."""

    grid: GridSettings
    dynamics: DynamicsSettings
    """Both with the core's own defaults filled in."""
    levels: Levels
    longest_step: float
    notes: list[str]

    @property
    def columns(self) -> Columns: ...

    def fit_terrain(self, height: Array) -> Array:
        """Return the nearest terrain that the core can carry."""

    def build(self, state: State, seconds: int, dynamics: DynamicsSettings) -> Core:
        """Return the core for an initial state, which it may diagnose and fit to itself."""
